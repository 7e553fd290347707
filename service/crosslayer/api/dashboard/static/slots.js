// Draws the slots of the schedule. Links that reuse a subcarrier share one hatched block.

import { svg, textWidth, tooltip } from "./dom.js";
import { figure, linkName, percent } from "./format.js";

export const LABEL_PX = 13;

export const isReuse = (slot) => slot.transmissions.length > 1;
export const sentText = (sent) => `${linkName(sent)} at ${figure(sent.power_mw)} mW`;

export function hatching() {
  const tile = { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return svg("defs", {}, svg("pattern", tile, svg("rect", { width: 6, height: 6 }), svg("path", { d: "M3 0V6" })));
}

/** Ways to label a lane, each a list of lines, from the one that says most. */
function wordingsOf(transmissions, short) {
  const tight = transmissions.map(({ tx, rx }) => `${short(tx)}→${short(rx)}`).join(" + ");
  if (transmissions.length > 1) return [[tight], [`×${transmissions.length}`]];
  const [{ tx, rx, power_mw }] = transmissions;
  const [link, power] = [`${short(tx)} → ${short(rx)}`, `${figure(power_mw)} mW`];
  return [[link, power], [`${link}, ${power}`], [link], [tight]];
}

function lane(wordings, { x, y, width, height }, isFaded) {
  const fits = (lines) => lines.length * LABEL_PX <= height && lines.every((line) => textWidth(line) + 4 <= width);
  const lines = wordings.find(fits) ?? [];
  const top = y + height / 2 - ((lines.length - 1) * (LABEL_PX + 1)) / 2;
  return svg(
    "g",
    { class: isFaded ? "lane faded" : "lane" },
    svg("rect", { x, y, width, height }),
    lines.map((line, place) => svg("text", { x: x + width / 2, y: top + place * (LABEL_PX + 1) }, line)),
  );
}

/** Each link has a lane of its own where that leaves room for its name. Those that `isWanted` refuses are faded. */
export function drawSlot(slot, box, isWanted, short) {
  const { subcarrier, start, share, transmissions } = slot;
  const lanes = box.height >= transmissions.length * LABEL_PX ? transmissions.map((sent) => [sent]) : [transmissions];
  const height = box.height / lanes.length;
  const when = `Subcarrier ${subcarrier}, from ${percent(start, 1)} to ${percent(start + share, 1)} of the interval`;
  return svg(
    "g",
    { class: isReuse(slot) ? "slot reuse" : "slot" },
    tooltip([when, ...transmissions.map(sentText)].join("\n")),
    lanes.map((links, place) =>
      lane(wordingsOf(links, short), { ...box, y: box.y + place * height, height }, !links.some(isWanted)),
    ),
  );
}
