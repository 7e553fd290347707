// The topology with the routes on it. A destination's hops share a colour and a dash, and a fuller hop is wider.

import { withCurves } from "./curves.js";
import { canvas, svg, textWidth, tooltip } from "./dom.js";
import { figure, linkName, name, roundUp, shortener, tickText } from "./format.js";
import { Labels } from "./labels.js";
import { placeNodes } from "./places.js";

const DASHES = [[], [3.2, 1.2], [1, 1], [5, 1, 1, 1], [2, 2.2]]; // In widths of the line.
const COLOURS = 6; // Shares no factor with the number of dashes, so thirty destinations all differ.
const DOT_PX = 3;
const MOST_RATES_SHOWN = 28;

const colourOf = (style) => `colour-${style % COLOURS}`;

/** A large network's map takes more of the page, and its nodes off the routes shrink to dots. */
export const isLarge = ({ nodes }) => nodes.length > 12;

export function stroke(d, style, width) {
  const dashes = DASHES[style % DASHES.length].map((length) => length * Math.max(width, 2.4)).join(" ");
  const line = { d, "stroke-width": width, "stroke-dasharray": dashes || null };
  return svg("path", { class: `stroke ${colourOf(style)}`, ...line });
}

function arrow(curve, width, radius) {
  const { from, via, to, style } = curve;
  const angle = Math.atan2(to.y - via.y, to.x - via.x);
  const back = (length) => `${to.x - length * Math.cos(angle)} ${to.y - length * Math.sin(angle)}`;
  const head = 4.5 + 1.7 * width;
  return svg(
    "g",
    { class: "hop" },
    tooltip(`${linkName(curve)} carries ${figure(curve.rate)} b/s/Hz for ${name(curve.destination)}`),
    stroke(`M${from.x} ${from.y}Q${via.x} ${via.y} ${back(radius + head)}`, style, width),
    svg("path", {
      class: `head ${colourOf(style)}`,
      d: `M0 0L${-head} ${0.48 * head}V${-0.48 * head}Z`,
      transform: `translate(${back(radius + 2)}) rotate(${(angle * 180) / Math.PI})`,
    }),
  );
}

/** A destination is a filled square, a source a heavy circle, and any other node a light one. */
function nodeShape({ id, point, radius, role, style, isInside }) {
  const shape =
    role === "destination"
      ? svg("rect", { class: colourOf(style), x: -radius, y: -radius, width: 2 * radius, height: 2 * radius, rx: 5 })
      : svg("circle", { r: radius });
  return svg(
    "g",
    { class: `node ${role}`, transform: `translate(${point.x} ${point.y})` },
    tooltip(`${name(id)}: ${role}`),
    shape,
    isInside && svg("text", {}, id),
  );
}

function scaleBar(metresPerPx, bottom) {
  const metres = roundUp(45 * metresPerPx);
  const bar = svg("path", { d: `M1 ${bottom - 7}v5h${metres / metresPerPx}v-5` });
  return svg("g", { class: "scale" }, bar, svg("text", { x: 5, y: bottom - 13 }, `${tickText(metres)} m`));
}

/** The part that each node plays in some destinations' traffic. A node that plays none is left out. */
function rolesIn(traffic) {
  return new Map([
    ...traffic.flatMap(({ hops }) =>
      hops.flatMap(({ tx, rx }) => [
        [tx, "relay"],
        [rx, "relay"],
      ]),
    ),
    ...traffic.flatMap(({ rates }) => rates.map(({ source }) => [source, "source"])),
    ...traffic.map(({ id }) => [id, "destination"]),
  ]);
}

/** With a destination picked, nothing moves, but the rest of the traffic fades. */
export function drawMap({ setup, traffic, destination }, room) {
  const hops = traffic.flatMap(({ id, style, hops }) => hops.map((hop) => ({ ...hop, destination: id, style })));
  const busy = new Set(rolesIn(traffic).keys());
  const radius = isLarge(setup) ? 10.5 : 14;
  const short = shortener(setup);
  const needs = { spacing: 3.6 * radius, labelWidth: Math.max(...setup.nodes.map(({ id }) => textWidth(short(id)))) };
  const { points, metresPerPx, bottom, shelfCaption } = placeNodes(setup.nodes, busy, hops, room, needs);

  const picked = traffic.filter(({ id }) => destination === null || id === destination);
  const roles = rolesIn(picked);
  const isInside = setup.nodes.every(({ id }) => textWidth(id) <= 2 * radius - 3);
  const shapes = setup.nodes.map(({ id }) => {
    const isDot = isLarge(setup) && !roles.has(id);
    const size = { radius: isDot ? DOT_PX : radius, isDot, isInside: isInside && !isDot };
    const style = picked.find((one) => one.id === id)?.style;
    return { id, point: points.get(id), role: roles.get(id) ?? "idle", style, ...size };
  });
  const [dots, discs] = [shapes.filter(({ isDot }) => isDot), shapes.filter(({ isDot }) => !isDot)];

  const obstacles = [...points].filter(([id]) => busy.has(id) || !isLarge(setup)).map(([, point]) => point);
  const curves = withCurves(hops, points, { obstacles, clearance: 2.3 * radius, room }).sort((a, b) => b.rate - a.rate);
  const isPicked = (curve) => destination === null || curve.destination === destination;
  const [shown, faded] = [curves.filter(isPicked), curves.filter((curve) => !isPicked(curve))];
  const widthOf = ({ rate }) => 0.8 + (isLarge(setup) ? 4 : 4.8) * (rate / curves[0].rate) ** 0.6;

  return canvas(
    room,
    "The nodes and each destination's routes. The table gives every hop.",
    metresPerPx && scaleBar(metresPerPx, bottom),
    shelfCaption && svg("text", { class: "caption", x: 2, y: bottom + 8 }, shelfCaption),
    svg(
      "g",
      { class: "faded" },
      faded.map((curve) => arrow(curve, widthOf(curve), radius)),
    ),
    dots.map(nodeShape),
    shown.toReversed().map((curve) => arrow(curve, widthOf(curve), radius)),
    discs.map(nodeShape),
    labelsOf(discs, shown, dots, room, short),
  );
}

/** As far as there is room: the names of ends and relays, the rates from the largest down, and the other names. */
function labelsOf(discs, curves, dots, room, short) {
  const labels = new Labels(room, [...discs, ...dots], curves);
  const isEnd = ({ role }) => role === "source" || role === "destination";
  const named = (node) => labels.beside(node, short(node.id), node.isDot ? "label minor" : "label", isEnd(node));
  const rated = (curve) => labels.along(curve, figure(curve.rate), `label rate ${colourOf(curve.style)}`);
  const unnamed = discs.filter(({ isInside }) => !isInside).sort((a, b) => isEnd(b) - isEnd(a));
  return [unnamed.map(named), curves.slice(0, MOST_RATES_SHOWN).map(rated), dots.map(named)];
}
