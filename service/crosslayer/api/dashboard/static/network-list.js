// The list of networks at the side.

import { addressOf } from "./address.js";
import { byId, fill, html } from "./dom.js";
import { count } from "./format.js";

const entries = new Map();

/** Links are kept and only their text changes, so that a refresh cannot swallow a click. */
export function showNetworkList(networks, chosen) {
  const ids = networks.map(({ id }) => id);
  if (ids.join() !== [...entries.keys()].join()) {
    entries.clear();
    for (const id of ids) {
      entries.set(id, html("a", { href: addressOf(id), "data-key": id }, html("b", {}, id), html("span")));
    }
    fill(
      byId("networks"),
      [...entries.values()].map((link) => html("li", {}, link)),
    );
  }
  for (const { id, nodes, subcarriers } of networks) {
    entries.get(id).lastChild.textContent = `${nodes} nodes, ${count(subcarriers, "subcarrier")}`;
    entries.get(id).setAttribute("aria-current", id === chosen ? "page" : "false");
  }
}
