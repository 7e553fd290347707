// What the page shows when it has no network to show, and the state of the connection.

import { byId, fill, html, say } from "./dom.js";
import { clockTime } from "./format.js";

let lostAt = null;

export function showScreen(shown) {
  for (const id of ["sign-in", "empty", "network"]) byId(id).hidden = id !== shown;
  if (shown !== "network") document.title = "Crosslayer";
}

/** With `network`, it ends in the command that simulates a network of that id. */
export function showEmpty(title, text, network) {
  showScreen("empty");
  if (byId("empty").firstChild?.textContent === title) return; // The user may be selecting the command.
  const url = new URL(".", location).href.replace(/\/$/, "");
  const command = `crosslayer simulate --url ${url} --network ${network} --intervals 0 --period-s 1`;
  fill(byId("empty"), html("h1", {}, title), html("p", {}, text), network ? html("pre", {}, command) : null);
}

export function showSignIn(refusal) {
  showScreen("sign-in");
  showConnection(null, "Locked");
  say(byId("refusal"), refusal);
  byId("token").focus();
}

/** `fault` says why the controller cannot be followed, or is null if it can. What is on the page stays there. */
export function showConnection(fault, word = fault ? "Disconnected" : "Connected") {
  lostAt = fault ? (lostAt ?? Date.now()) : null;
  say(byId("connection"), word);
  byId("connection").className = word.toLowerCase();
  say(byId("outage"), fault && `Disconnected since ${clockTime(lostAt)}, and trying again. ${fault}`);
}
