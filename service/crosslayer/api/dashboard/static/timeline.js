// The summaries of a network's intervals, put together from pages of the list and from events.

import { hasEnded } from "./format.js";

const MOST_KEPT = 600;

export class Timeline {
  #byNumber = new Map();

  /** Oldest first. Numbers may be skipped. */
  get summaries() {
    return [...this.#byNumber.values()].sort((a, b) => a.interval - b.interval);
  }

  /** Pages and events race each other, so an interval that has ended is never taken back. */
  note(summary) {
    const known = this.#byNumber.get(summary.interval);
    if (!known || !hasEnded(known)) this.#byNumber.set(summary.interval, summary);
  }

  /** The last page also tells which intervals are no longer retained. */
  notePage({ intervals, next_before }) {
    for (const summary of intervals) this.note(summary);
    if (next_before != null || !intervals.length) return;
    for (const number of this.#byNumber.keys()) if (number < intervals.at(-1).interval) this.#byNumber.delete(number);
  }

  /** Bounds the memory of a page that stays open for weeks: keeps the newest, and those around `pinned`. */
  trim(pinned) {
    for (const { interval } of this.summaries.slice(0, -MOST_KEPT)) {
      if (!pinned || Math.abs(interval - pinned) > MOST_KEPT) this.#byNumber.delete(interval);
    }
  }
}
