// Requests to the controller. The token travels only in the Authorization header, and lasts as long as the tab.

const TOKEN_KEY = "crosslayer.token";
const ANSWER_MS = 15_000;
const SILENCE_MS = 40_000; // A live stream sends a comment every 15 s.

/** The status is 0 where no answer came. */
export class RequestError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** A browser may refuse storage, and the token then lasts as long as the page. */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

let token = withStorage((storage) => storage.getItem(TOKEN_KEY));

export const hasToken = () => Boolean(token);

export function setToken(value) {
  token = value;
  withStorage((storage) => (value ? storage.setItem(TOKEN_KEY, value) : storage.removeItem(TOKEN_KEY)));
}

function unanswered() {
  throw new RequestError(0, "The controller does not answer.");
}

/** The address is relative, so the page also works below a proxy's prefix. */
async function request(path, signal) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`v1/${path}`, { headers, signal, cache: "no-store" }).catch(unanswered);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new RequestError(response.status, problem.detail ?? `The answer was HTTP ${response.status}.`);
}

export async function get(path, signal) {
  const response = await request(path, AbortSignal.any([signal, AbortSignal.timeout(ANSWER_MS)]));
  return response.json().catch(unanswered);
}

/**
 * Yields the server-sent events of a path in batches, of which the first shows that the stream is open.
 * EventSource would do this, but cannot send a header.
 */
export async function* eventBatches(path, signal) {
  const hangUp = new AbortController();
  let watchdog = setTimeout(() => hangUp.abort(), ANSWER_MS);
  try {
    const response = await request(path, AbortSignal.any([signal, hangUp.signal]));
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let unfinished = ""; ; ) {
      const { done, value } = await reader.read().catch(unanswered);
      if (done) return;
      clearTimeout(watchdog);
      watchdog = setTimeout(() => hangUp.abort(), SILENCE_MS);
      const lines = (unfinished + value).split("\n");
      unfinished = lines.pop();
      yield lines.filter((line) => line.startsWith("data:")).map((line) => JSON.parse(line.slice("data:".length)));
    }
  } finally {
    clearTimeout(watchdog);
    hangUp.abort();
  }
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
