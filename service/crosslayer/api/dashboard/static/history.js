// Rate, bound and solve time over the intervals.

import { addressOf, goTo } from "./address.js";
import { canvas, html, svg, table, tooltip } from "./dom.js";
import { duration, figure, hasEnded, percent, roundUp, STATUS, tickText } from "./format.js";
import { isWeighted, objectiveName } from "./overview.js";
import { message, Panel } from "./panel.js";

const MARGIN = { left: 58, right: 6, top: 7, between: 20, bottom: 19 };
const COLUMNS = { least: 12, most: 60 };

/** The intervals up to the newest, or around the marked one where that is further back. */
function windowOf({ summaries, marked }) {
  const place = summaries.findIndex(({ interval }) => interval >= marked);
  const end = place < 0 ? summaries.length : Math.min(summaries.length, place + COLUMNS.most - 10);
  return summaries.slice(Math.max(0, end - COLUMNS.most), end);
}

/** Round ticks that enclose the values, and the height at which a value is drawn. */
function scale(values, top, bottom, steps) {
  if (!values.length) return { ticks: [0], top, bottom, at: () => bottom };
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const step = roundUp(Math.max(most - least, most / 20) / steps || 1);
  const first = Math.floor(least / step);
  const last = Math.max(first + 1, Math.ceil(most / step));
  const ticks = Array.from({ length: last - first + 1 }, (_, place) => (first + place) * step);
  return { ticks, top, bottom, at: (value) => bottom - ((value / step - first) / (last - first)) * (bottom - top) };
}

function axis({ ticks, at, top, bottom }, width, unit, perUnit = 1) {
  return svg(
    "g",
    { class: "axis" },
    svg("text", { transform: `translate(7 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, unit),
    ticks.map((tick) => [
      svg("path", { d: `M${MARGIN.left} ${at(tick)}H${width - MARGIN.right}` }),
      svg("text", { x: MARGIN.left - 7, y: at(tick), "text-anchor": "end" }, tickText(tick * perUnit)),
    ]),
  );
}

/** Broken where an interval has no value. */
function line(shown, field, across, at) {
  const steps = shown.map((summary, place) => {
    if (summary[field] == null) return "";
    return `${shown[place - 1]?.[field] == null ? "M" : "L"}${across(place)} ${at(summary[field])}h0`;
  });
  return svg("path", { class: `series ${field}`, d: steps.join("") });
}

function describe(summary) {
  const { interval, status, sum_rate, upper_bound, objective, solve_seconds, error } = summary;
  if (status !== "succeeded") return `Interval ${interval}: ${STATUS[status].word}\n${error ?? ""}`;
  return [
    `Interval ${interval}: ${figure(sum_rate, 4)} b/s/Hz in ${duration(solve_seconds)}`,
    summary.late && "The plan was late",
    summary.loss != null && `${percent(summary.loss, 1)} of the traffic of the plan before it would be lost`,
    isWeighted(summary) && `Objective ${figure(objective, 4)}`,
    upper_bound != null && `Upper bound ${figure(upper_bound, 4)}`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** What stands above one interval's number. */
function marks(summary, x, pitch, rates, times) {
  const { status, objective, upper_bound, solve_seconds, late } = summary;
  if (status !== "succeeded") {
    return hasEnded(summary) && svg("text", { class: `sign ${status}`, x, y: times.bottom - 7 }, STATUS[status].sign);
  }
  const half = Math.min(9, 0.36 * pitch);
  const top = times.at(solve_seconds);
  const bound = upper_bound != null && `M${x - half} ${rates.at(upper_bound)}h${2 * half}`;
  return [
    svg("rect", {
      class: late ? "time late" : "time",
      x: x - half,
      y: top,
      width: 2 * half,
      height: times.bottom - top,
    }),
    late && svg("text", { class: "sign late", x, y: top - 7 }, "!"),
    bound && svg("path", { class: "series bound", d: bound }),
    svg("circle", { class: "dot", cx: x, cy: rates.at(objective), r: Math.min(3, pitch / 4) }),
  ];
}

/** It answers to pointerdown, because a live chart may be redrawn between press and release. */
function column(summary, { network, marked }, x, pitch, { rates, times }) {
  const { interval } = summary;
  return svg(
    "g",
    { class: interval === marked ? "column marked" : "column", onpointerdown: () => goTo(network, interval) },
    tooltip(describe(summary)),
    svg("rect", { class: "band", x: x - pitch / 2, y: 0, width: pitch, height: times.bottom }),
    marks(summary, x, pitch, rates, times),
  );
}

/** The rates go above the solve times. `good` are the intervals that have a plan. */
function scalesOf(good, room) {
  const bottom = room.height - MARGIN.bottom;
  const split = 0.62 * bottom;
  const rates = good.flatMap(({ objective, sum_rate, upper_bound }) => [objective, sum_rate, upper_bound ?? objective]);
  const seconds = good.flatMap(({ solve_seconds }) => [0, solve_seconds]);
  return { rates: scale(rates, MARGIN.top, split, 3), times: scale(seconds, split + MARGIN.between, bottom, 2) };
}

function chart(data, room) {
  const shown = windowOf(data);
  if (!shown.some(hasEnded)) return { body: message("No interval has ended yet.") };
  const good = shown.filter(({ status }) => status === "succeeded");
  const weighted = good.some(isWeighted);
  const { rates, times } = scalesOf(good, room);
  const pitch = (room.width - MARGIN.left - MARGIN.right) / Math.max(COLUMNS.least, shown.length);
  const across = (place) => MARGIN.left + (place + 0.5) * pitch;
  const every = roundUp(Math.max(1, (14 + 8 * String(shown.at(-1).interval).length) / pitch));
  const tick = ({ interval }, place) =>
    (shown[0].interval + place) % every === 0 &&
    svg("text", { class: "tick", x: across(place), y: times.bottom + 11 }, String(interval));
  const body = canvas(
    room,
    "Rate, bound and solve time by interval. The table gives every value.",
    axis(rates, room.width, "b/s/Hz"),
    axis(times, room.width, ...(times.ticks.at(-1) <= 1 ? ["ms", 1000] : ["s"])),
    shown.map(tick),
    shown.map((summary, place) => column(summary, data, across(place), pitch, { rates, times })),
    line(shown, "objective", across, rates.at),
    weighted && line(shown, "sum_rate", across, rates.at),
  );
  return { body, legend: legend(shown, weighted && objectiveName(data.setup).toLowerCase()) };
}

function legend(shown, objective) {
  const key = (text, ...shapes) =>
    html("span", {}, svg("svg", { width: 22, height: 12, "aria-hidden": "true" }, shapes), text);
  const stroke = (kind, d = "M1 6H21") => svg("path", { class: `series ${kind}`, d });
  return [
    key(objective || "sum rate", stroke("objective"), svg("circle", { class: "dot", cx: 11, cy: 6, r: 3 })),
    key("upper bound", stroke("bound", "M4 6H18")),
    objective && key("sum rate", stroke("sum_rate")),
    key("solve time", svg("rect", { class: "time", x: 7, y: 0, width: 8, height: 12 })),
    shown.some(({ late }) => late) && html("span", {}, html("b", { class: "late" }, "!"), "late"),
    ["failed", "cancelled"]
      .filter((status) => shown.some((summary) => summary.status === status))
      .map((status) => html("span", {}, html("b", { class: status }, STATUS[status].sign), status)),
  ];
}

function summaryTable(data) {
  const given = (value, text) => (value == null ? "–" : text(value));
  const rate = (value) => given(value, () => figure(value, 4));
  const link = (number) => html("a", { href: addressOf(data.network, number), "data-key": number }, String(number));
  const rows = windowOf(data)
    .toReversed()
    .map((summary) => [
      link(summary.interval),
      STATUS[summary.status].word + (summary.late ? " late" : ""),
      ...[summary.sum_rate, summary.objective, summary.upper_bound].map(rate),
      given(summary.gap, (gap) => percent(Math.max(gap, 0), 2)),
      given(summary.solve_seconds, duration),
    ]);
  return { body: table([">Interval", "Status", ">Sum rate", ">Objective", ">Bound", ">Gap", ">Solve time"], rows) };
}

export const historyPanel = new Panel("history", { Chart: chart, Table: summaryTable });
