// Stepping through the intervals, by button, by number or with the arrow keys.

import { goTo, readAddress } from "./address.js";
import { byId, say } from "./dom.js";

let numbers = [];
let newest = null;

/** Counted from the address, which is ahead of the page while a key is held down. */
const here = () => readAddress().pinned ?? newest;
const earlier = () => numbers.findLast((number) => number < here());
const later = () => numbers.find((number) => number > here());

function stepTo(number) {
  if (number !== undefined) goTo(readAddress().network, number);
}

export function showStepper({ summaries, pinned }) {
  numbers = summaries.map(({ interval }) => interval);
  newest = numbers.at(-1);
  // A button that is really disabled would drop the focus.
  byId("earlier").setAttribute("aria-disabled", earlier() === undefined);
  byId("later").setAttribute("aria-disabled", later() === undefined);
  say(byId("live"), pinned ? "Go live" : "Pause");
  byId("live").classList.toggle("primary", Boolean(pinned));
  if (document.activeElement !== byId("number")) byId("number").value = here();
}

byId("earlier").addEventListener("click", () => stepTo(earlier()));
byId("later").addEventListener("click", () => stepTo(later()));
byId("live").addEventListener("click", () => stepTo(readAddress().pinned ? null : newest));
byId("number").addEventListener("focus", () => byId("number").select());
byId("number").addEventListener("blur", () => (byId("number").value = here()));
byId("jump").addEventListener("submit", (event) => {
  event.preventDefault();
  stepTo(Number(byId("number").value));
});
addEventListener("keydown", (event) => {
  const step = { ArrowLeft: earlier, ArrowRight: later }[event.key];
  const { target } = event;
  const isTaken = target.matches("input") || (target.matches(".body") && target.scrollWidth > target.clientWidth);
  if (!step || isTaken || byId("network").hidden) return;
  if (event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  stepTo(step());
});
