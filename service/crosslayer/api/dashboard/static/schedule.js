// The schedule as subcarriers against time.

import { canvas, html, svg, table } from "./dom.js";
import { percent, roundUp, shortener, sum } from "./format.js";
import { message, Panel } from "./panel.js";
import { drawSlot, hatching, isReuse, LABEL_PX, sentText } from "./slots.js";

const MARGIN = { title: 16, numbers: 30, top: 20 };
const LANE_PX = 19;
const LEAST_ROW_PX = 4;
const LEAST_COLUMN_PX = 125;

const inOrder = (plan) => plan.schedule.toSorted((a, b) => a.subcarrier - b.subcarrier || a.start - b.start);

/** Tells whether a transmission in a slot carries traffic for the picked destination. With none picked, all do. */
function carrier(plan, destination) {
  const wanted = plan.flows.filter((flow) => flow.destination === destination);
  const keys = new Set(wanted.map(({ link, subcarrier }) => `${link} ${subcarrier}`));
  return (slot) => (sent) => destination === null || keys.has(`${sent.link} ${slot.subcarrier}`);
}

/** A box for each subcarrier, down one column after another. A pitch is a row's height with the gap below it. */
function rowsOf(pitches, columns, room) {
  const [perColumn, width] = [Math.ceil(pitches.length / columns), (room.width - MARGIN.title) / columns];
  let bottom;
  return pitches.map((pitch, place) => {
    bottom = (place % perColumn ? bottom : MARGIN.top) + pitch;
    const x = MARGIN.title + Math.floor(place / perColumn) * width + MARGIN.numbers;
    return { x, y: bottom - pitch, width: width - MARGIN.numbers, height: pitch - Math.min(6, Math.floor(pitch / 17)) };
  });
}

function timeAxis({ x, width }) {
  return (width > 260 ? [0, 0.25, 0.5, 0.75, 1] : [0, 1]).map((time) => {
    const anchor = { 0: "start", 1: "end" }[time] ?? "middle";
    return svg("text", { x: x + time * width, y: 8, "text-anchor": anchor }, percent(time));
  });
}

function axes(rows, room) {
  const every = roundUp(Math.max(1, LABEL_PX / rows[0].height));
  const upright = { transform: `translate(7 ${(room.height + MARGIN.top) / 2}) rotate(-90)`, "text-anchor": "middle" };
  const number = ({ x, y, height }, place) =>
    (place + 1) % every === 0 && svg("text", { x: x - 5, y: y + height / 2, "text-anchor": "end" }, String(place + 1));
  return svg(
    "g",
    { class: "axis" },
    svg("text", upright, "subcarrier"),
    rows.filter(({ y }) => y === rows[0].y).map(timeAxis),
    rows.map((row) => svg("rect", { class: "idle", ...row })),
    rows.map(number),
  );
}

function chart({ setup, plan, destination }, room, rows) {
  const boxOf = ({ subcarrier, start, share }) => {
    const row = rows[subcarrier - 1];
    return { ...row, x: row.x + start * row.width, width: share * row.width };
  };
  const [carries, short] = [carrier(plan, destination), shortener(setup)];
  return canvas(
    { width: room.width, height: Math.round(Math.max(...rows.map(({ y, height }) => y + height))) },
    "Subcarriers against time. The table gives every slot.",
    hatching(),
    axes(rows, room),
    inOrder(plan).map((slot) => drawSlot(slot, boxOf(slot), carries(slot), short)),
  );
}

/** All subcarriers at once, in as many columns as it takes to label them, if that many fit. */
function overview(data, room) {
  const { subcarriers } = data.setup;
  const height = room.height - MARGIN.top;
  const wanted = Math.ceil(subcarriers / Math.floor(height / (LABEL_PX + 1)));
  const columns = Math.max(1, Math.min(wanted, Math.floor((room.width - MARGIN.title) / LEAST_COLUMN_PX)));
  const pitch = Math.max(LEAST_ROW_PX, height / Math.ceil(subcarriers / columns));
  return chart(data, room, rowsOf(Array(subcarriers).fill(pitch), columns, room));
}

/** Every link has a lane that is high enough for its label, and the panel scrolls. */
function zoomed(data, room) {
  const lanes = Array(data.setup.subcarriers).fill(1);
  for (const { subcarrier, transmissions } of data.plan.schedule) {
    lanes[subcarrier - 1] = Math.max(lanes[subcarrier - 1], transmissions.length);
  }
  const lanePx = Math.max(LANE_PX, (room.height - MARGIN.top) / sum(lanes));
  return chart(data, room, rowsOf(lanes.map((number) => number * lanePx), 1, room));
}

function slotTable({ plan }) {
  const rows = inOrder(plan).map(({ subcarrier, start, share, transmissions }) => [
    String(subcarrier),
    percent(start, 1),
    percent(share, 1),
    transmissions.map((sent) => html("div", {}, sentText(sent))),
  ]);
  return table([">Subcarrier", ">Start", ">Share", "Links that are on"], rows);
}

const swatch = (kind, text) => html("span", {}, html("i", { class: `swatch ${kind}` }), text);

const framed = (body) => (data, room) => {
  const { plan, setup, lack } = data;
  if (!plan?.schedule.length) return { body: message(lack ?? "No link is on in this plan.") };
  const reused = sum(plan.schedule.filter(isReuse).map(({ share }) => share)) / setup.subcarriers;
  return {
    note: reused ? `${percent(reused, reused < 0.01 ? 2 : 0)} of the airtime is reused` : "no subcarrier is reused",
    body: body(data, room),
    legend: body !== slotTable && [
      swatch("single", "one link"),
      swatch("reuse", "reuse: links on at once"),
      swatch("idle", "idle"),
      html("span", { class: "aside" }, "time in the interval →"),
    ],
  };
};

export const schedulePanel = new Panel("schedule", {
  Chart: framed(overview),
  Zoom: framed(zoomed),
  Table: framed(slotTable),
});
