// The schedule as subcarriers against time. Links that reuse a subcarrier are stacked in one hatched block.

import { canvas, html, svg, table, textWidth, tooltip } from "./dom.js";
import { figure, linkName, percent, roundUp, shortName, sum } from "./format.js";
import { message, Panel } from "./panel.js";

const MARGIN = { left: 46, right: 2, top: 20 };
const LABEL_PX = 13;
const LANE_PX = 19;
const ROW_PX = { least: 3, most: 130 };

const isReuse = (slot) => slot.transmissions.length > 1;
const inOrder = (plan) => plan.schedule.toSorted((a, b) => a.subcarrier - b.subcarrier || a.start - b.start);
const sentText = (sent) => `${linkName(sent)} at ${figure(sent.power_mw)} mW`;

/** Tells whether a transmission carries traffic for the picked destination. With none picked, all do. */
function carrier(plan, destination) {
  const wanted = plan.flows.filter((flow) => flow.destination === destination);
  const keys = new Set(wanted.map(({ link, subcarrier }) => `${link} ${subcarrier}`));
  return (slot, sent) => destination === null || keys.has(`${sent.link} ${slot.subcarrier}`);
}

/** The most that fits: the link above its power, both on a line, the link alone, or nothing. */
function labelLines({ tx, rx, power_mw }, width, height) {
  const power = `${figure(power_mw)} mW`;
  const [roomy, tight] = [`${shortName(tx)} → ${shortName(rx)}`, `${shortName(tx, 7)}→${shortName(rx, 7)}`];
  const fits = (lines) => lines.length * LABEL_PX <= height && lines.every((line) => textWidth(line) + 6 <= width);
  return [[roomy, power], [`${roomy}, ${power}`], [roomy], [tight]].find(fits) ?? [];
}

function lane(sent, { x, y, width, height }, isCarrying) {
  const lines = labelLines(sent, width, height);
  const top = y + height / 2 - ((lines.length - 1) * (LABEL_PX + 1)) / 2;
  return svg(
    "g",
    { class: isCarrying ? "lane" : "lane faded" },
    svg("rect", { x, y, width, height }),
    lines.map((line, place) => svg("text", { x: x + width / 2, y: top + place * (LABEL_PX + 1) }, line)),
  );
}

function block(slot, box, carries) {
  const { subcarrier, start, share, transmissions } = slot;
  const height = box.height / transmissions.length;
  const when = `Subcarrier ${subcarrier}, from ${percent(start, 1)} to ${percent(start + share, 1)} of the interval`;
  return svg(
    "g",
    { class: isReuse(slot) ? "slot reuse" : "slot" },
    tooltip([when, ...transmissions.map(sentText)].join("\n")),
    transmissions.map((sent, place) => lane(sent, { ...box, y: box.y + place * height, height }, carries(slot, sent))),
  );
}

function hatching() {
  const tile = { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return svg("defs", {}, svg("pattern", tile, svg("rect", { width: 6, height: 6 }), svg("path", { d: "M3 0V6" })));
}

function axes(rows, across, height) {
  const every = roundUp(Math.max(1, 15 / rows[0].height));
  const middle = (row) => row.y + row.height / 2;
  const anchor = (time) => ({ 0: "start", 1: "end" })[time] ?? "middle";
  return svg(
    "g",
    { class: "axis" },
    [0, 0.25, 0.5, 0.75, 1].map((t) => svg("text", { x: across(t), y: 8, "text-anchor": anchor(t) }, percent(t))),
    svg("text", { transform: `translate(7 ${(height + MARGIN.top) / 2}) rotate(-90)`, "text-anchor": "middle" }, "subcarrier"),
    rows.map((row, place) => [
      svg("rect", { class: "idle", x: across(0), y: row.y, width: across(1) - across(0), height: row.height }),
      (place + 1) % every === 0 &&
        svg("text", { x: MARGIN.left - 7, y: middle(row), "text-anchor": "end" }, String(place + 1)),
    ]),
  );
}

/** `pitches` are the heights of the rows, with the gaps between them. */
function chart({ plan, destination }, room, pitches) {
  let bottom = MARGIN.top;
  const rows = pitches.map((pitch) => {
    bottom += pitch;
    return { y: bottom - pitch, height: pitch - Math.min(6, Math.floor(pitch / 9)) };
  });
  const across = (time) => MARGIN.left + time * (room.width - MARGIN.left - MARGIN.right);
  const boxOf = ({ subcarrier, start, share }) => ({
    ...rows[subcarrier - 1],
    x: across(start),
    width: across(share) - across(0),
  });
  const carries = carrier(plan, destination);
  const drawing = canvas(
    { width: room.width, height: Math.floor(bottom + 1e-6) },
    "Subcarriers against time. The table gives every slot.",
    hatching(),
    axes(rows, across, Math.min(bottom, room.height)),
    inOrder(plan).map((slot) => block(slot, boxOf(slot), carries)),
  );
  drawing.classList.toggle("dense", rows[0].height < LABEL_PX);
  return drawing;
}

/** All subcarriers at once. */
function overview(data, room) {
  const pitch = (room.height - MARGIN.top) / data.setup.subcarriers;
  return chart(data, room, Array(data.setup.subcarriers).fill(Math.min(ROW_PX.most, Math.max(ROW_PX.least, pitch))));
}

/** Every lane is high enough for its label, and the panel scrolls. */
function zoomed(data, room) {
  const lanes = Array(data.setup.subcarriers).fill(1);
  for (const { subcarrier, transmissions } of data.plan.schedule) {
    lanes[subcarrier - 1] = Math.max(lanes[subcarrier - 1], transmissions.length);
  }
  const lanePx = Math.max(LANE_PX, (room.height - MARGIN.top) / sum(lanes));
  return chart(data, room, lanes.map((number) => number * lanePx));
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
      html("span", { class: "aside" }, "time, as a share of the interval →"),
    ],
  };
};

export const schedulePanel = new Panel("schedule", {
  Chart: framed(overview),
  Zoom: framed(zoomed),
  Table: framed(slotTable),
});
