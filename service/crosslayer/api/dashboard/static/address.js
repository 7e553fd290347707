// What is on show is in the address, so it can be shared: #/NETWORK follows it live, and #/NETWORK/12 stays on one.

/** `pinned` is an interval's number, or null to follow the newest. */
export function readAddress() {
  const [, network = null, number] = /^#\/([A-Za-z0-9][\w.-]{0,63})(?:\/([1-9]\d{0,15}))?$/.exec(location.hash) ?? [];
  return { network, pinned: number ? Number(number) : null };
}

export const addressOf = (network, pinned = null) => `#/${network}${pinned ? `/${pinned}` : ""}`;

/** Steps replace each other in the browser's history, so Back leaves the network in one go. */
export const goTo = (network, pinned) => location.replace(addressOf(network, pinned));
