// The interval's status, and the headline figures of the plan on show.

import { byId, fill, html, say } from "./dom.js";
import { bitRate, clockTime, count, duration, figure, linkName, name, percent, queueText, STATUS } from "./format.js";

const NO_FIGURES = ["Sum rate", "Upper bound", "Gap", "Solve time"].map((title) => [title, "–"]);

export const isWeighted = ({ objective, sum_rate }) => Math.abs(objective - sum_rate) > 1e-6 * sum_rate;

export const objectiveName = ({ options }) =>
  options.objective === "max_min" ? "Least rate ÷ weight" : "Weighted sum";

export function showOverview({ interval, setup }, planned) {
  const { sign, word } = STATUS[interval.status];
  const isOlder = planned && planned.interval.interval !== interval.interval;
  fill(
    byId("status"),
    html("span", {}, `Interval ${interval.interval} · ${interval.reported.length} of ${setup.nodes.length} reported`),
    html("strong", { class: interval.status }, html("span", { "aria-hidden": "true" }, sign), ` ${word}`),
    html("small", {}, isOlder ? `Showing the plan of ${planned.interval.interval}` : timeText(interval)),
  );
  say(byId("error"), interval.error);
  showFigures(byId("figures"), planned ? planFigures(planned) : NO_FIGURES);
}

/** Each figure is a title, a value, a note, and whether it calls for attention. */
export function showFigures(list, figures) {
  const drawn = JSON.stringify(figures);
  if (list.dataset.drawn === drawn) return;
  list.dataset.drawn = drawn;
  const entry = ([title, value, note, isAlarming]) => {
    const shown = html("strong", { class: isAlarming ? "late" : null }, value);
    return html("div", {}, html("dt", {}, title), html("dd", {}, shown, html("small", {}, note)));
  };
  fill(list, figures.map(entry));
}

/** The figures that only some plans have: a frame's worst delay and queue, and how far the minimums are met. */
export function serviceFigures({ rates, queues, min_rate_share }) {
  const [slowest] = rates.filter((rate) => rate.delay_slots != null).sort((a, b) => b.delay_slots - a.delay_slots);
  const [fullest] = (queues ?? []).toSorted((a, b) => b.backlog - a.backlog);
  const isShort = min_rate_share < 1;
  return [
    slowest && delayFigure(slowest),
    fullest && queueFigure(fullest),
    min_rate_share != null && [
      "Minimum rates",
      isShort ? percent(Math.min(min_rate_share, 0.99)) : "Met",
      isShort && "of each is met",
      isShort,
    ],
  ].filter(Boolean);
}

function delayFigure({ source, destination, delay_slots, delay_s }) {
  const [slots, ends] = [count(delay_slots, "slot"), linkName({ tx: source, rx: destination })];
  return delay_s == null ? ["Worst delay", slots, ends] : ["Worst delay", duration(delay_s), `${slots}, ${ends}`];
}

function queueFigure(queue) {
  const where = `at ${name(queue.node)}`;
  if (queue.bits == null) return ["Largest queue", figure(queue.backlog), `b/s/Hz × slots, ${where}`];
  return ["Largest queue", queueText(queue), where];
}

function timeText({ status, deadline, opened_at }) {
  return status === "collecting" ? `until ${clockTime(deadline)}` : `opened at ${clockTime(opened_at)}`;
}

function planFigures({ interval, setup }) {
  const { sum_rate, objective, upper_bound, gap, solve_seconds, plan } = interval;
  const bandwidth = setup.subcarrier_bandwidth_hz;
  const isProven = upper_bound != null;
  const stop = plan.solver.stop_reason.replaceAll("_", " ");
  return [
    ["Sum rate", figure(sum_rate, 4), bandwidth ? `b/s/Hz, or ${bitRate(sum_rate * bandwidth)}` : "b/s/Hz"],
    isWeighted(interval) && [objectiveName(setup), figure(objective, 4), "the objective"],
    ["Upper bound", ...(isProven ? [figure(upper_bound, 4), "no plan can beat it"] : ["–", "certify is off"])],
    ["Gap", ...(isProven ? [percent(Math.max(gap, 0), 2), "below the bound"] : ["–"])],
    ["Solve time", duration(solve_seconds), `${stop}, ${count(plan.solver.iterations, plan.frame ? "round" : "GP")}`],
  ].filter(Boolean);
}
