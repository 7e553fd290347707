// The screen of one network: hands each part of a View to the panel that shows it.

import { byId, say } from "./dom.js";
import { count } from "./format.js";
import { historyPanel } from "./history.js";
import { isLarge } from "./map.js";
import { showOverview } from "./overview.js";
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
  showOverview(current, planned);
  routesPanel.show({ setup, plan, lack, destination, pick });
  schedulePanel.show({ setup, plan, lack, destination });
  powerPanel.show({ setup, plan, lack });
  reportsPanel.show({ setup: current.setup, interval: current.interval });
  historyPanel.show({ network, setup, summaries, marked: current.interval.interval });
}

function designText({ nodes, subcarriers, options, fairness }) {
  const most = options.max_concurrent_links;
  return [
    `${nodes.length} nodes`,
    count(subcarriers, "subcarrier"),
    options.time_sharing ? "time-sharing" : "no time-sharing",
    most === 1 ? "no reuse" : `reuse by ${most ? `up to ${most}` : "any number of"} links`,
    options.objective === "max_min" && "max-min rates",
    fairness === "proportional" && "proportional fairness",
    `method ${options.method}`,
  ].filter(Boolean).join(" · ");
}
