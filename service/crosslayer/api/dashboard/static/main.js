// Wires the page together: which screen is up, which network is watched, and whether the controller answers.

import { goTo, readAddress } from "./address.js";
import { get, hasToken, pause, RequestError, setToken } from "./api.js";
import { byId, say } from "./dom.js";
import { showNetwork } from "./network.js";
import { showNetworkList } from "./network-list.js";
import { showConnection, showEmpty, showScreen, showSignIn } from "./screens.js";
import { Watch } from "./watch.js";

const LIST_EVERY_MS = 2000; // Networks come and go without an event.

/** Aborting it ends the polling of the list. It is null while the page waits for a token. */
let polling = null;
let watch = null;
let networks = [];
/** Why the list and the watched network cannot be read, where they cannot. */
const faults = { list: null, watch: null };

function noteFault(source, message) {
  faults[source] = message;
  showConnection(faults.list ?? faults.watch);
}

function start() {
  stop();
  polling = new AbortController();
  pollNetworks(polling.signal);
  followAddress();
}

function stop() {
  polling?.abort();
  watch?.stop();
  polling = watch = faults.list = faults.watch = null;
}

async function pollNetworks(signal) {
  while (!signal.aborted) {
    try {
      ({ networks } = await get("networks", signal));
      noteFault("list", null);
      byId("forget").hidden = !hasToken();
      if (readAddress().network) showNetworkList(networks, readAddress().network);
      else chooseNetwork();
    } catch (error) {
      if (!(error instanceof RequestError)) reportError(error);
      else if (!signal.aborted) onError("list", error);
    }
    await pause(LIST_EVERY_MS);
  }
}

/** With none named, the one that has run the longest. */
function chooseNetwork() {
  showNetworkList(networks, null);
  if (networks.length) return goTo(networks.reduce((a, b) => (b.latest_interval > a.latest_interval ? b : a)).id);
  showEmpty("No networks yet", "A network appears here once it is registered. To simulate one, run:", "simulated");
}

function followAddress() {
  if (!polling) return;
  const { network, pinned } = readAddress();
  if (watch && watch.network === network) return watch.pin(pinned);
  if (watch) showScreen(null);
  watch?.stop();
  faults.watch = null;
  const listeners = { onView: (view) => onView(network, view), onError: (error) => onError("watch", error) };
  watch = network && new Watch(network, pinned, listeners);
  showNetworkList(networks, network);
}

function onView(network, view) {
  noteFault("watch", null);
  if (view.summaries.length) {
    showScreen("network");
    showNetwork(network, view);
  } else {
    const text = `Its ${view.setup.nodes.length} nodes are registered. The first report opens an interval, and so does`;
    showEmpty(`${network} has no intervals yet`, `${text} POST /v1/networks/${network}/intervals.`);
  }
}

function onError(source, { status, message }) {
  if (status === 401) return askForToken(hasToken() && "The controller refused that token.");
  if (status === 403 && hasToken()) return askForToken(message);
  if (status !== 404 || source === "list") return noteFault(source, message);
  noteFault(source, null);
  const text = "It will appear here if it is registered. To simulate it, run:";
  showEmpty(`There is no network ${watch.network}`, text, watch.network);
}

function askForToken(refusal) {
  stop();
  setToken(null);
  networks = [];
  showNetworkList(networks, null);
  byId("forget").hidden = true;
  showSignIn(refusal);
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  byId("token").value = "";
  say(byId("refusal"), null);
  start();
});
byId("forget").addEventListener("click", () => {
  setToken(null);
  location.reload();
});
addEventListener("hashchange", followAddress);
// A browser allows six connections to a host, so the streams of hidden tabs would starve the one in front.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) stop();
  else if (byId("sign-in").hidden) start();
});
if (!document.hidden) start();
