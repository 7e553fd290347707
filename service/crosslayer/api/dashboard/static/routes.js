// Each destination's routes and rates: on the map, and as a table.

import { html, svg, table } from "./dom.js";
import { count, duration, figure, linkName, name, queueText, shortener, sum } from "./format.js";
import { drawMap, stroke } from "./map.js";
import { message, Panel } from "./panel.js";

const MOST_SOURCES_NAMED = 3;

/**
 * The destinations in the order of the nodes, each with its demands' rates and its hops, fullest first.
 * A hop is what a link carries for the destination, summed over subcarriers.
 */
function trafficOf(setup, plan) {
  const wanted = setup.nodes.filter(({ id }) => plan.rates.some((rate) => rate.destination === id));
  return wanted.map(({ id }, style) => {
    const hops = new Map();
    for (const { link, tx, rx, rate, subcarrier } of plan.flows.filter((flow) => flow.destination === id)) {
      if (!hops.has(link)) hops.set(link, { tx, rx, rate: 0, subcarriers: [] });
      hops.get(link).rate += rate;
      hops.get(link).subcarriers.push(subcarrier);
    }
    const rates = plan.rates.filter((rate) => rate.destination === id);
    return { id, style, rates, hops: [...hops.values()].sort((a, b) => b.rate - a.rate) };
  });
}

function destinationButton({ id, style, rates }, { setup, destination, pick }) {
  const short = shortener(setup);
  const sources = rates.map(({ source }) => short(source));
  const from = sources.length > MOST_SOURCES_NAMED ? `${sources.length} sources` : sources.join(", ");
  const attributes = {
    type: "button",
    "data-key": id,
    "aria-pressed": String(id === destination),
    title: rates.map((rate) => `${linkName({ tx: rate.source, rx: id })}: ${figure(rate.rate)} b/s/Hz`).join("\n"),
    onclick: () => pick(id === destination ? null : id),
  };
  return html(
    "button",
    attributes,
    svg("svg", { width: 30, height: 8, "aria-hidden": "true" }, stroke("M0 4H30", style, 3)),
    `${from} → ${short(id)} `,
    html("b", {}, figure(sum(rates.map(({ rate }) => rate)))),
  );
}

function delayText({ delay_slots, delay_s }) {
  if (delay_slots == null) return "–";
  return count(delay_slots, "slot") + (delay_s == null ? "" : `, ${duration(delay_s)}`);
}

function tables(traffic, { frame, queues }) {
  const ifSlotted = (cell) => (frame?.slots ? [cell] : []);
  const demands = traffic.flatMap(({ id, rates }) =>
    rates.map((rate) => [name(id), name(rate.source), figure(rate.rate), ...ifSlotted(delayText(rate))]),
  );
  const hops = traffic.flatMap(({ id, hops }) =>
    hops.map((hop) => [name(id), linkName(hop), hop.subcarriers.sort((a, b) => a - b).join(", "), figure(hop.rate)]),
  );
  return [
    table(["Destination", "Source", ">End to end", ...ifSlotted(">Worst delay")], demands),
    table(["Destination", "Hop", "Subcarriers", ">Rate"], hops),
    queues?.length > 0 &&
      table(
        ["Relay", ">Queue"],
        queues.map((queue) => [name(queue.node), queueText(queue)]),
      ),
  ];
}

const framed = (body) => (data, room) => {
  const traffic = data.plan ? trafficOf(data.setup, data.plan) : [];
  const lack = data.lack ?? (traffic.length ? null : "No node has anything to send.");
  return {
    note: lack ? null : `rates in b/s/Hz${traffic.length > 1 ? " · pick a destination to see it alone" : ""}`,
    body: body({ ...data, traffic, lack }, room),
    legend: lack ? html("span", {}, lack) : traffic.map((one) => destinationButton(one, data)),
  };
};

export const routesPanel = new Panel("routes", {
  Map: framed(drawMap),
  Table: framed(({ traffic, destination, lack, plan }) =>
    lack
      ? message("No routes")
      : tables(
          traffic.filter(({ id }) => destination === null || id === destination),
          plan,
        ),
  ),
});
