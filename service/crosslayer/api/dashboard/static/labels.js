// Puts labels on the map where they hide neither a node nor each other.

import { svg, textWidth } from "./dom.js";

const HEIGHT_PX = 14;

export class Labels {
  #room;
  #taken = [];

  constructor(room) {
    this.#room = room;
  }

  keepClear({ x, y }, radius) {
    this.#taken.push({ x, y, width: 2 * radius, height: 2 * radius });
  }

  /** A text centred on the first free one of the points. With none free it is left out, unless it is needed. */
  place(text, points, className, isNeeded = false) {
    const boxes = points.map((point) => ({ ...point, width: textWidth(text) + 3, height: HEIGHT_PX }));
    const inside = boxes.filter((box) => this.#isInside(box));
    const box = inside.find((box) => this.#isFree(box)) ?? (isNeeded ? (inside[0] ?? boxes[0]) : null);
    if (!box) return null;
    this.#taken.push(box);
    return svg("text", { class: className, x: box.x, y: box.y }, text);
  }

  /** Below, above or to a side of a circle. */
  placeBeside(text, { x, y }, radius, className, isNeeded) {
    const [across, down] = [radius + textWidth(text) / 2 + 4, radius + HEIGHT_PX / 2 + 1];
    const points = [{ x, y: y + down }, { x, y: y - down }, { x: x + across, y }, { x: x - across, y }];
    return this.place(text, points, className, isNeeded);
  }

  #isInside({ x, y, width, height }) {
    return x >= width / 2 && y >= height / 2 && x + width / 2 <= this.#room.width && y + height / 2 <= this.#room.height;
  }

  #isFree(a) {
    return this.#taken.every(
      (b) => Math.abs(a.x - b.x) >= (a.width + b.width) / 2 || Math.abs(a.y - b.y) >= (a.height + b.height) / 2,
    );
  }
}
