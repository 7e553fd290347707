// The schedule as subcarriers against time.

import { canvas, html, svg, table } from "./dom.js";
import { percent, roundUp, shortener, sum } from "./format.js";
import { message, Panel } from "./panel.js";
import { drawSlot, hatching, isReuse, LABEL_PX, sentText } from "./slots.js";
import { slotLines, timeAxis } from "./time-axis.js";
import { drawTurns } from "./turns.js";

const MARGIN = { title: 16, numbers: 30, top: 20 };
const SCROLL_BAR_PX = 12;
const LANE_PX = 19;
const LEAST_ROW_PX = 4;
const LEAST_COLUMN_PX = 125;
const ZOOMED_PX = { entry: 76, most: 30_000 }; // For a frame's shortest entry, so that its label fits; and in all.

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

function axes(rows, room, slots) {
  const every = roundUp(Math.max(1, LABEL_PX / rows[0].height));
  const upright = { transform: `translate(7 ${(room.height + MARGIN.top) / 2}) rotate(-90)`, "text-anchor": "middle" };
  const number = ({ x, y, height }, place) =>
    (place + 1) % every === 0 && svg("text", { x: x - 5, y: y + height / 2, "text-anchor": "end" }, String(place + 1));
  return svg(
    "g",
    { class: "axis" },
    svg("text", upright, "subcarrier"),
    rows.filter(({ y }) => y === rows[0].y).map((row) => timeAxis(row, slots)),
    rows.map((row) => [svg("rect", { class: "idle", ...row }), slotLines(row, slots)]),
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
    axes(rows, room, plan.frame?.slots),
    inOrder(plan).map((slot) => drawSlot(slot, boxOf(slot), carries(slot), short)),
  );
}

/** All subcarriers at once, in as many columns as it takes to label them, if that many fit. A frame keeps one
 * column, so that what happens in one slot lines up. */
function overview(data, room) {
  const { subcarriers } = data.setup;
  const height = room.height - MARGIN.top;
  const wanted = Math.ceil(subcarriers / Math.floor(height / (LABEL_PX + 1)));
  const columns = data.plan.frame
    ? 1
    : Math.max(1, Math.min(wanted, Math.floor((room.width - MARGIN.title) / LEAST_COLUMN_PX)));
  const pitch = Math.max(LEAST_ROW_PX, height / Math.ceil(subcarriers / columns));
  return chart(data, room, rowsOf(Array(subcarriers).fill(pitch), columns, room));
}

/** Every link has a lane that is high enough for its label, and the panel scrolls. Whole slots are widened too. */
function zoomed(data, room) {
  const lanes = Array(data.setup.subcarriers).fill(1);
  for (const { subcarrier, transmissions } of data.plan.schedule) {
    lanes[subcarrier - 1] = Math.max(lanes[subcarrier - 1], transmissions.length);
  }
  const lanePx = Math.max(LANE_PX, (room.height - MARGIN.top - SCROLL_BAR_PX) / sum(lanes));
  const pitches = lanes.map((number) => number * lanePx);
  if (!data.plan.frame?.slots) return chart(data, room, rowsOf(pitches, 1, room));
  const shortest = data.plan.schedule.reduce((least, { share }) => Math.min(least, share), 1);
  const wide = {
    ...room,
    width: Math.max(room.width, Math.min(ZOOMED_PX.most, Math.ceil(ZOOMED_PX.entry / shortest))),
  };
  return html("div", { class: "wide" }, chart(data, wide, rowsOf(pitches, 1, wide)));
}

const byNode = (data, room) => drawTurns(data, room, carrier(data.plan, data.destination));

/** A frame's rows are in the order of time, as its nodes meet them. */
function slotTable({ plan }) {
  const isSlotted = Boolean(plan.frame?.slots);
  const entries = isSlotted ? inOrder(plan).sort((a, b) => a.start - b.start) : inOrder(plan);
  const rows = entries.map(({ subcarrier, start, share, first_slot, slot_count, transmissions }) => [
    String(subcarrier),
    isSlotted ? String(first_slot) : percent(start, 1),
    isSlotted ? String(slot_count) : percent(share, 1),
    transmissions.map((sent) => html("div", {}, sentText(sent))),
  ]);
  return table(
    [">Subcarrier", ...(isSlotted ? [">First slot", ">Slots"] : [">Start", ">Share"]), "Links that are on"],
    rows,
  );
}

const SUBCARRIER_KEY = { single: "one link", reuse: "reuse: links on at once", idle: "idle" };
const NODE_KEY = { sends: "→ sends to", listens: "← listens to", idle: "sleeps" };

function legend(key, { frame }) {
  const swatch = ([kind, text]) => html("span", {}, html("i", { class: `swatch ${kind}` }), text);
  const time = frame?.slots ? "slot" : `time in the ${frame ? "frame" : "interval"}`;
  return [Object.entries(key).map(swatch), html("span", { class: "aside" }, `${time} →`)];
}

const framed = (body, key) => (data, room) => {
  const { plan, setup, lack } = data;
  if (!plan?.schedule.length) return { body: message(lack ?? "No link is on in this plan.") };
  const reused = sum(plan.schedule.filter(isReuse).map(({ share }) => share)) / setup.subcarriers;
  return {
    note: reused ? `${percent(reused, reused < 0.01 ? 2 : 0)} of the airtime is reused` : "no subcarrier is reused",
    body: body(data, room),
    legend: key && legend(key, plan),
  };
};

export const schedulePanel = new Panel("schedule", {
  Chart: framed(overview, SUBCARRIER_KEY),
  Zoom: framed(zoomed, SUBCARRIER_KEY),
  Nodes: framed(byNode, NODE_KEY),
  Table: framed(slotTable),
});
