// A network's clock: which plan holds, when the next one starts, and how many were late.

import { byId } from "./dom.js";
import { clockTime, count } from "./format.js";
import { showFigures } from "./overview.js";

const TICK_MS = 100; // Shorter makes the countdown smoother, and redraws it more often.
const RECENT = 60; // How many plans the count of late ones looks back over.

let view = null;

/** @param {import("./watch.js").View} shown */
export function showClock(shown) {
  view = shown;
  draw();
}

/** A clock has started this interval's plan, or will. */
const isTimed = ({ status, starts_at }) => status === "succeeded" && starts_at != null;

function draw() {
  const period = view?.setup.period_s;
  byId("clock").hidden = !period;
  if (!period) return;
  const plans = view.summaries.filter(isTimed);
  const recent = plans.slice(-RECENT);
  const late = recent.filter((summary) => summary.late).length;
  showFigures(byId("clock"), [
    view.pinned ? startOf(view.current?.interval) : nextStart(plans, period),
    ["Late plans", String(late), `of the last ${count(recent.length, "plan")}`, late > 0],
  ]);
}

function startOf(interval) {
  if (!interval || !isTimed(interval)) return ["Start", "–", "it has no plan"];
  return ["Start", clockTime(interval.starts_at), interval.late ? "the plan was late" : "on time", interval.late];
}

/** Plans start only when an interval opens. The wait is by the controller's clock, as the browser's may be wrong. */
function nextStart(plans, period) {
  const wait = (time) => (Date.parse(time) - Date.now() - view.clockAheadMs) / 1000;
  const holding = plans.findLast(({ starts_at }) => wait(starts_at) <= 0);
  const coming = plans.find(({ starts_at }) => wait(starts_at) > 0);
  const note = [holding ? `plan ${holding.interval} holds` : "none holds", coming && `${coming.interval} is ready`];
  const opening = view.current?.interval.starts_at ?? view.current?.interval.opened_at;
  if (!opening) return ["Next start", "–", note[0]];
  const seconds = ((wait(opening) % period) + period) % period;
  return ["Next start", `in ${seconds.toFixed(seconds < 10 ? 1 : 0)} s`, note.filter(Boolean).join(", ")];
}

setInterval(() => document.hidden || byId("network").hidden || draw(), TICK_MS);
