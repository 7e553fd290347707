// The screen of one network: hands each part of a View to the panel that shows it.

import { showClock } from "./clock.js";
import { byId, say } from "./dom.js";
import { count, duration } from "./format.js";
import { historyPanel } from "./history.js";
import { isLarge } from "./map.js";
import { lossFigure, marginsPanel } from "./margins.js";
import { serviceFigures, showFigures, showOverview } from "./overview.js";
import { powerPanel } from "./power.js";
import { reportsPanel } from "./reports.js";
import { routesPanel } from "./routes.js";
import { schedulePanel } from "./schedule.js";
import { showStepper } from "./stepper.js";

const NO_PLAN = {
  collecting: "The plan comes once the nodes have reported.",
  queued: "The plan comes once a worker is free.",
  running: "A worker is designing the plan.",
  failed: "This interval failed, so it has no plan.",
  cancelled: "This interval was cancelled, so it has no plan.",
};

/** The destination whose traffic is picked out, and the network in which it was chosen. */
let picked = {};
let shown = null;

function pick(destination) {
  picked = { network: shown.network, destination };
  showNetwork(shown.network, shown.view);
}

/** @param {import("./watch.js").View} view */
export function showNetwork(network, view) {
  shown = { network, view };
  const { current, planned, summaries } = view;
  document.title = `${network} · Crosslayer`;
  say(byId("name"), network);
  say(byId("design"), designText(view.setup));
  say(byId("absent"), view.absence);
  showStepper(view);
  byId("interval").hidden = !current;
  if (!current) return;

  const plan = planned?.interval.plan;
  const { setup } = planned ?? current;
  const lack = plan ? null : NO_PLAN[current.interval.status];
  const isServed = picked.network === network && plan?.rates.some((rate) => rate.destination === picked.destination);
  const destination = isServed ? picked.destination : null;
  byId("interval").classList.toggle("large", isLarge(setup));
  byId("interval").classList.toggle("learns", Boolean(setup.target_loss));
  byId("margins").hidden = !setup.target_loss;
  showOverview(current, planned);
  showService(view, setup, plan);
  if (setup.target_loss) marginsPanel.show({ setup, interval: planned?.interval, lack });
  routesPanel.show({ setup, plan, lack, destination, pick });
  schedulePanel.show({ setup, plan, lack, destination });
  powerPanel.show({ setup, plan, lack });
  reportsPanel.show({ setup: current.setup, interval: current.interval });
  historyPanel.show({ network, setup, summaries, marked: current.interval.interval });
}

/** The second row of figures, which a network without a frame, minimums or a clock does not have. */
function showService(view, setup, plan) {
  const figures = [
    ...(plan ? serviceFigures(plan) : []),
    ...(setup.target_loss ? [lossFigure({ ...view, setup })] : []),
  ];
  showFigures(byId("service"), figures);
  showClock(view);
  byId("service").hidden = !figures.length;
  byId("more").hidden = !figures.length && !view.setup.period_s;
}

function frameText({ slots, slot_s, mcs }) {
  const length = slot_s ? ` of ${duration(slot_s)}` : "";
  const rates = typeof mcs === "string" ? `${mcs} rates` : mcs ? count(mcs.length, "MCS row") : "Shannon rates";
  return `${slots ? count(slots, "slot") + length : "a frame"} · ${rates}`;
}

function designText({ nodes, subcarriers, options, fairness, period_s }) {
  const most = options.max_concurrent_links;
  return [
    `${nodes.length} nodes`,
    count(subcarriers, "subcarrier"),
    options.frame ? frameText(options.frame) : `${options.time_sharing ? "" : "no "}time-sharing`,
    most === 1 ? "no reuse" : `reuse by ${most ? `up to ${most}` : "any number of"} links`,
    options.objective === "max_min" && "max-min rates",
    fairness === "proportional" && "proportional fairness",
    !options.frame && `method ${options.method}`,
    period_s && `a period of ${duration(period_s)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
