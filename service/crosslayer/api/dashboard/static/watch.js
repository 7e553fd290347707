// Keeps up with one network: follows its events, and fetches the intervals that are on show.

import { eventBatches, get, pause, RequestError } from "./api.js";
import { hasEnded } from "./format.js";
import { Timeline } from "./timeline.js";

const RETRY_MS = 1000;
const REST_MS = 150; // Between refreshes, so that a fast network cannot make a watcher crowd out its nodes.
const PAGE = 120;

/**
 * @typedef {{interval: object, setup: object}} Loaded An Interval, and the Network as it was when that opened.
 * @typedef {object} View
 * @property {object} setup The Network to describe.
 * @property {object[]} summaries The IntervalSummary of each known interval, oldest first.
 * @property {?number} pinned
 * @property {?Loaded} current The pinned interval, or the newest.
 * @property {?Loaded} planned The one whose plan to draw. Live, that is the newest with a plan.
 * @property {?string} absence Why the pinned interval cannot be shown.
 * @property {number} clockAheadMs How far the controller's clock is ahead of the browser's.
 */

export class Watch {
  #path;
  #pinned;
  #listeners;
  #stopper = new AbortController();
  /** What is known since the stream last opened. After a break, the network may be another of the same id. */
  #known = null;
  #wake = () => {};
  #isStale = false;

  /** `onView` gets each new View, and `onError` each RequestError. */
  constructor(network, pinned, listeners) {
    this.network = network;
    this.#path = `networks/${network}`;
    this.#pinned = pinned;
    this.#listeners = listeners;
    this.#keepDoing(() => this.#follow());
    this.#keepDoing(() => this.#refreshWhenStale());
  }

  pin(number) {
    this.#pinned = number;
    this.#markStale();
  }

  stop() {
    this.#stopper.abort();
    this.#wake();
  }

  #markStale() {
    this.#isStale = true;
    this.#wake();
  }

  #get(path) {
    return get(this.#path + path, this.#stopper.signal);
  }

  async #keepDoing(work) {
    const { signal } = this.#stopper;
    while (!signal.aborted) {
      try {
        await work();
      } catch (error) {
        if (!(error instanceof RequestError)) reportError(error);
        else if (!signal.aborted) this.#listeners.onError(error);
        await pause(RETRY_MS);
        this.#markStale();
      }
    }
  }

  /** The list is read once the stream is open, so nothing can fall between the two. */
  async #follow() {
    try {
      for await (const events of eventBatches(`${this.#path}/events`, this.#stopper.signal)) {
        this.#known ??= await this.#catchUp();
        for (const { summary, interval, status } of events) this.#known.timeline.note(summary ?? { interval, status });
        this.#markStale();
      }
    } finally {
      this.#known = null;
    }
    await pause(REST_MS);
  }

  async #catchUp() {
    const timeline = new Timeline();
    timeline.notePage(await this.#get(`/intervals?limit=${PAGE}`));
    return { timeline, loaded: [], pagedAround: null, clockAheadMs: null };
  }

  async #refreshWhenStale() {
    if (!this.#isStale) return new Promise((resolve) => (this.#wake = resolve));
    this.#isStale = false;
    const [known, pinned] = [this.#known, this.#pinned];
    const view = known && (await this.#view(known, pinned));
    const isCurrent = known === this.#known && pinned === this.#pinned && !this.#stopper.signal.aborted;
    if (view && isCurrent) this.#listeners.onView(view);
    await pause(REST_MS);
  }

  /** @returns {Promise<View>} */
  async #view(known, pinned) {
    const { timeline } = known;
    if (pinned && pinned !== known.pagedAround) {
      timeline.notePage(await this.#get(`/intervals?limit=${PAGE}&before=${Math.min(pinned + PAGE / 2, 1e15)}`));
      known.pagedAround = pinned;
    }
    timeline.trim(pinned);
    const { summaries } = timeline;
    const shown = summaries.length ? await this.#shown(known, summaries, pinned) : {};
    known.loaded = [shown.current, shown.planned].filter(Boolean);
    const setup = shown.current?.setup ?? (await this.#get(""));
    if (setup.period_s && summaries.length) known.clockAheadMs ??= await this.#clockAheadMs();
    return { ...shown, pinned, summaries, setup, clockAheadMs: known.clockAheadMs ?? 0 };
  }

  /** A prompt gives its deadline both as a time and in seconds from the answer. */
  async #clockAheadMs() {
    const { deadline, deadline_in_s } = await this.#get("/intervals/latest/prompt");
    return Date.parse(deadline) - 1000 * deadline_in_s - Date.now();
  }

  async #shown(known, summaries, pinned) {
    const newest = summaries.at(-1).interval;
    const current = await this.#load(known, pinned ?? newest);
    if (!current) {
      const reason = pinned > newest ? "has not opened yet" : "is no longer kept, or never opened";
      return { absence: `Interval ${pinned ?? newest} ${reason}.` };
    }
    if (current.interval.plan) return { current, planned: current };
    const beyondThePage = summaries.length >= PAGE ? "last_good" : null;
    const lastGood = summaries.findLast(({ status }) => status === "succeeded")?.interval ?? beyondThePage;
    return { current, planned: !pinned && lastGood ? await this.#load(known, lastGood) : null };
  }

  /** Null if there is no such interval. Its setup never changes, and nor does the rest once it has ended. */
  async #load(known, which) {
    const before = known.loaded.find(({ interval }) => interval.interval === which);
    if (before && hasEnded(before.interval)) return before;
    try {
      const interval = await this.#get(`/intervals/${which}`);
      return { interval, setup: before?.setup ?? (await this.#get(`/intervals/${interval.interval}/network`)) };
    } catch (error) {
      if (error.status === 404) return null;
      throw error;
    }
  }
}
