// Who has reported, and what the plan warns of.

import { html } from "./dom.js";
import { name, shortener } from "./format.js";
import { Panel } from "./panel.js";

const STATES = {
  reported: { sign: "✓", word: "reported" },
  awaited: { sign: "⋯", word: "awaited" },
  stale: { sign: "↺", word: "last report reused" },
  absent: { sign: "✕", word: "left out" },
};

function stateOf(id, { reported, stale, status }) {
  if (reported.includes(id)) return "reported";
  if (status === "collecting") return "awaited";
  return stale.includes(id) ? "stale" : "absent";
}

const sign = (state) => html("span", { class: "sign", "aria-hidden": "true" }, STATES[state].sign);

function draw({ setup, interval }) {
  const states = setup.nodes.map(({ id }) => stateOf(id, interval));
  const isMany = setup.nodes.length > 16;
  const shown = isMany ? shortener(setup) : String;
  const chips = setup.nodes.map(({ id }, place) => {
    const state = states[place];
    const { word } = STATES[state];
    const words = [html("span", { class: "id" }, shown(id)), html("span", { class: "unseen" }, ` ${word}`)];
    return html("li", { class: state, title: `${name(id)}: ${word}` }, sign(state), words);
  });
  const warnings = interval.plan?.warnings ?? [];
  const tally = (state) => states.filter((other) => other === state).length;
  return {
    note: `${interval.reported.length} of ${setup.nodes.length} nodes`,
    body: [
      html("ul", { class: isMany ? "chips many" : "chips" }, chips),
      warnings.length > 0 &&
        html(
          "ul",
          { class: "warnings" },
          warnings.map((text) => html("li", {}, text)),
        ),
    ],
    legend: Object.keys(STATES)
      .filter(tally)
      .map((state) => html("span", { class: state }, sign(state), `${tally(state)} ${STATES[state].word}`)),
  };
}

export const reportsPanel = new Panel("reports", { Nodes: draw });
