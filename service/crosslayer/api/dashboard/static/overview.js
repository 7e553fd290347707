// The interval's status, and the headline figures of the plan on show.

import { byId, fill, html, say } from "./dom.js";
import { bitRate, clockTime, count, duration, figure, percent, STATUS } from "./format.js";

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
  const figures = planned ? planFigures(planned) : NO_FIGURES;
  fill(
    byId("figures"),
    figures.map(([title, value, note]) =>
      html("div", {}, html("dt", {}, title), html("dd", {}, html("strong", {}, value), html("small", {}, note))),
    ),
  );
}

function timeText({ status, deadline, opened_at }) {
  return status === "collecting" ? `until ${clockTime(deadline)}` : `opened at ${clockTime(opened_at)}`;
}

/** Each is a title, a value and a note. */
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
    ["Solve time", duration(solve_seconds), `${stop}, ${count(plan.solver.iterations, "GP")}`],
  ].filter(Boolean);
}
