// Each node's power, summed over subcarriers and averaged over the interval, against its budget.

import { html } from "./dom.js";
import { figure, name, percent, shortName } from "./format.js";
import { message, Panel } from "./panel.js";

const MOST_IN_ORDER = 7; // With more nodes than fit, those that send come first.

function meanPowers(setup, plan) {
  const spent = new Map(setup.nodes.map(({ id }) => [id, 0]));
  for (const { share, transmissions } of plan.schedule) {
    for (const { tx, power_mw } of transmissions) spent.set(tx, spent.get(tx) + share * power_mw);
  }
  return setup.nodes.map(({ id, power_budget_dbm }) => ({ id, mw: spent.get(id), budget: 10 ** (power_budget_dbm / 10) }));
}

function row({ id, mw, budget }) {
  const bar = html("div", { class: "meter" }, html("div", { style: { width: percent(Math.min(mw / budget, 1), 2) } }));
  return html(
    "tr",
    { class: mw ? null : "silent" },
    html("th", { scope: "row", title: name(id) }, shortName(id)),
    html("td", { class: "wide", "aria-hidden": "true" }, bar),
    html("td", { class: "number" }, `${figure(mw)} of ${Number(figure(budget))} mW`),
  );
}

function draw({ setup, plan, lack }) {
  if (!plan) return { body: message(lack) };
  const nodes = meanPowers(setup, plan);
  const [sending, silent] = [nodes.filter(({ mw }) => mw > 0), nodes.filter(({ mw }) => mw === 0)];
  const ordered = nodes.length > MOST_IN_ORDER ? [...sending, ...silent] : nodes;
  return {
    note: `mean against budget, ${sending.length} of ${nodes.length} send`,
    body: html("table", { class: "meters" }, html("tbody", {}, ordered.map(row))),
  };
}

export const powerPanel = new Panel("power", { Bars: draw });
