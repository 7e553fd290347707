// The topology with the routes on it. A destination's hops share a colour and a dash, and are as wide as their rate.

import { canvas, svg, textWidth, tooltip } from "./dom.js";
import { figure, linkName, name, roundUp, shortName, tickText } from "./format.js";
import { Labels } from "./labels.js";
import { placeNodes } from "./places.js";

const DASHES = [[], [3.2, 1.2], [1, 1], [5, 1, 1, 1], [2, 2.2]]; // In widths of the line.
const COLOURS = 6; // Shares no factor with the number of dashes, so thirty destinations all differ.
const MOST_DRAWN_ALIKE = 12; // In a larger network, nodes off the routes shrink to dots.
const DOT_PX = 3;
const LANE_PX = 17;

const colourOf = (style) => `colour-${style % COLOURS}`;

export function stroke(d, style, width) {
  const dashes = DASHES[style % DASHES.length].map((length) => length * Math.max(width, 2.4)).join(" ");
  return svg("path", { class: `stroke ${colourOf(style)}`, d, "stroke-width": width, "stroke-dasharray": dashes || null });
}

/** Each hop with its quadratic curve. Hops between the same two nodes bow apart. */
function curvesOf(traffic, points) {
  const hops = traffic.flatMap(({ id, style, hops }) => hops.map((hop) => ({ ...hop, destination: id, style })));
  const pairOf = ({ tx, rx }) => JSON.stringify([tx, rx].sort());
  const pairs = Map.groupBy(hops, pairOf);
  return hops.map((hop) => {
    const [from, to, lanes] = [points.get(hop.tx), points.get(hop.rx), pairs.get(pairOf(hop))];
    const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
    const lane = (lanes.indexOf(hop) - (lanes.length - 1) / 2) * (hop.tx < hop.rx ? 1 : -1);
    const bow = lanes.length > 1 ? (2 * lane * Math.min(LANE_PX, length / 4)) / length : 0.09;
    const via = { x: (from.x + to.x) / 2 + bow * (to.y - from.y), y: (from.y + to.y) / 2 - bow * (to.x - from.x) };
    return { ...hop, from, via, to };
  });
}

function pointOn({ from, via, to }, t) {
  const mix = (axis) => (1 - t) ** 2 * from[axis] + 2 * t * (1 - t) * via[axis] + t ** 2 * to[axis];
  return { x: mix("x"), y: mix("y") };
}

function arrow(curve, width, radius, isFaded) {
  const { from, via, to, style } = curve;
  const angle = Math.atan2(to.y - via.y, to.x - via.x);
  const back = (length) => `${to.x - length * Math.cos(angle)} ${to.y - length * Math.sin(angle)}`;
  const head = 6 + 1.3 * width;
  return svg(
    "g",
    { class: isFaded ? "hop faded" : "hop" },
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

export function drawMap({ setup: { nodes }, traffic, destination }, room) {
  const links = traffic.flatMap(({ hops }) => hops);
  const styles = new Map(traffic.map(({ id, style }) => [id, style]));
  const sources = new Set(traffic.flatMap(({ rates }) => rates.map(({ source }) => source)));
  const busy = new Set([...styles.keys(), ...sources, ...links.flatMap(({ tx, rx }) => [tx, rx])]);
  const isLarge = nodes.length > MOST_DRAWN_ALIKE;
  const radius = isLarge ? 10.5 : 15;
  const { points, metresPerPx, bottom, shelfCaption } = placeNodes(nodes, busy, links, room, 3.7 * radius);

  const isInside = nodes.every(({ id }) => textWidth(id) <= 2 * radius - 3);
  const roleOf = (id) => (styles.has(id) && "destination") || (sources.has(id) && "source") || (busy.has(id) ? "relay" : "idle");
  const shapes = nodes.map(({ id }) => {
    const isDot = isLarge && !busy.has(id);
    const size = { radius: isDot ? DOT_PX : radius, isDot, isInside: isInside && !isDot };
    return { id, point: points.get(id), role: roleOf(id), style: styles.get(id), ...size };
  });
  const [dots, discs] = [shapes.filter(({ isDot }) => isDot), shapes.filter(({ isDot }) => !isDot)];
  const curves = curvesOf(traffic, points).sort((a, b) => b.rate - a.rate);
  const isFaded = (curve) => destination !== null && curve.destination !== destination;
  const widthOf = ({ rate }) => 1.2 + (isLarge ? 3.3 : 4.8) * (rate / curves[0].rate);

  return canvas(
    room,
    "The nodes and each destination's routes. The table gives every hop.",
    metresPerPx && scaleBar(metresPerPx, bottom),
    shelfCaption && svg("text", { class: "caption", x: 2, y: bottom + 8 }, shelfCaption),
    dots.map(nodeShape),
    curves.map((curve) => arrow(curve, widthOf(curve), radius, isFaded(curve))),
    discs.map(nodeShape),
    labelsOf(discs, curves.filter((curve) => !isFaded(curve)), dots, room),
  );
}

/** As far as there is room: the busy nodes' names, then the rates from the largest down, then the idle nodes' names. */
function labelsOf(discs, curves, dots, room) {
  const labels = new Labels(room);
  for (const { point, radius } of discs) labels.keepClear(point, radius);
  const named = ({ id, point, radius, isDot }) =>
    labels.placeBeside(shortName(id), point, radius, isDot ? "label minor" : "label", !isDot);
  const rated = (curve) => {
    const along = [0.5, 0.4, 0.6, 0.3, 0.7].map((t) => pointOn(curve, t));
    return labels.place(figure(curve.rate), along, `label rate ${colourOf(curve.style)}`);
  };
  return [discs.filter(({ isInside }) => !isInside).map(named), curves.map(rated), dots.map(named)];
}
