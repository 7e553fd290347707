// Numbers, ids and statuses as people read them.

export const STATUS = {
  collecting: { sign: "◔", word: "Collecting" },
  queued: { sign: "⋯", word: "Queued" },
  running: { sign: "◕", word: "Solving" },
  succeeded: { sign: "✓", word: "Planned" },
  failed: { sign: "✕", word: "Failed" },
  cancelled: { sign: "⊘", word: "Cancelled" },
};

export const hasEnded = ({ status }) => ["succeeded", "failed", "cancelled"].includes(status);

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Significant digits, without an exponent where the value is of an everyday size. */
export function figure(value, digits = 3) {
  if (value === 0) return "0";
  if (value < 1e-3 || value >= 1e6) return value.toExponential(1);
  return value >= 10 ** digits - 0.5 ? value.toFixed(0) : value.toPrecision(digits);
}

export const percent = (fraction, decimals = 0) => `${(100 * fraction).toFixed(decimals)}%`;

export const duration = (seconds) => (seconds < 1 ? `${figure(1000 * seconds)} ms` : `${figure(seconds)} s`);

/** To a tenth, and never "-0.0". */
export const decibels = (db) => (Math.round(10 * db) / 10 + 0).toFixed(1);

/** A relay's queue, in bytes where the plan knows them. */
export function queueText({ backlog, bits }) {
  if (bits == null) return `${figure(backlog)} b/s/Hz × slots`;
  const power = Math.min(3, Math.max(0, Math.floor(Math.log10(bits / 8) / 3)));
  return `${figure(bits / 8 / 1000 ** power)} ${["", "k", "M", "G"][power]}B`;
}

export function bitRate(bps) {
  const power = Math.min(3, Math.max(0, Math.floor(Math.log10(bps) / 3)));
  return `${figure(bps / 1000 ** power)} ${["", "k", "M", "G"][power]}b/s`;
}

export const clockTime = (instant) => new Date(instant).toLocaleTimeString([], { hourCycle: "h23" });

/** An id within other text. One in a right-to-left script is isolated, or it would turn "a → b" around. */
export const name = (id) => (/[^\0-\u058f]/.test(id) ? `\u2068${id}\u2069` : id);

/** The fewest last letters that tell the ids apart, where they are addresses: long, and alike but for their ends. */
function tellingTail(ids) {
  const isAlike = (id) => id.length === ids[0].length && id.startsWith(ids[0].slice(0, 6)) && /^[ -~]+$/.test(id);
  const tells = (length) => new Set(ids.map((id) => id.slice(-length))).size === ids.length;
  return ids.every(isAlike) ? [5, 8, 11].find(tells) : undefined;
}

/** Returns a function that cuts a network's ids to fit a drawing. */
export function shortener({ nodes }) {
  const tail = tellingTail(nodes.map(({ id }) => id));
  return (id) => {
    const letters = [...id];
    if (letters.length <= 12) return name(id);
    return tail ? `…${id.slice(-tail)}` : name(`${letters.slice(0, 6).join("")}…${letters.slice(-5).join("")}`);
  };
}

export const linkName = ({ tx, rx }) => `${name(tx)} → ${name(rx)}`;

/** The least of 1, 2 or 5 times a power of ten that is no less than the value. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value * (1 - 1e-9));
}

/** A round number without the noise of binary arithmetic. */
export function tickText(value) {
  const clean = Number(value.toPrecision(10));
  return clean !== 0 && (clean < 1e-3 || clean >= 1e5) ? clean.toExponential() : String(clean);
}
