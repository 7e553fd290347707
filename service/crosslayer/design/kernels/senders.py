"""The proof's view of each subcarrier: its links, grouped by sender."""

from typing import Any

import numpy as np

from crosslayer.design.kernels.boxes import SIDE
from crosslayer.design.kernels.candidates import CANDIDATE, Candidates, Subproblem, gather_candidates
from crosslayer.design.kernels.claims import CLAIM, RECEIVER, Search
from crosslayer.design.kernels.compiler import FloatArray, IntArray, is_past, kernel, subroutine
from crosslayer.design.kernels.proof import SENDER, Senders, best_worth_bound
from crosslayer.design.kernels.slots import Air, Sets

_CHARGED = 0.9
"""The part of the slack that goes to the charges of `proof`. The rest is the room that a single link gets."""
_CELL_DEPTH, _BOX_DEPTH = 12, 40
"""How often each side of a cell, and of a box, can be halved."""
_SETTLED_SETS = 256
"""How many bounded sets of links are remembered for one set of senders. One that is forgotten is bounded again."""


@subroutine
def _insert(records: Any, first: int, end: int) -> None:
    """Move record `end` up to its place among those from `first` on, by falling `alone`. The last record is spare."""
    records[-1] = records[end]
    while end > first and records[end - 1].alone < records[-1].alone:
        records[end] = records[end - 1]
        end -= 1
    records[end] = records[-1]


@subroutine
def _group(
    air: Air, snr: FloatArray, links: Candidates, forced: int, charge: float, receivers: Any, senders: Senders
) -> int:
    """Fill in the receivers and the senders of links that are in order of sender. Returns the count of senders.

    A link that is free to be off gets a least power, at which it earns no more than `charge`.
    """
    count = first = 0
    for index in range(len(links)):
        link, receiver = links[index], receivers[index]
        receiver.rx, receiver.candidate, receiver.alone, receiver.high = link.rx, index, link.alone, link.high
        receiver.nats_per_worth = 1 / max(link.link_price, 1e-200)
        receiver.power_per_sinr = air.gap / max(snr[link.tx, link.rx], 1e-200)
        audible = charge * receiver.nats_per_worth * receiver.power_per_sinr if index >= forced else 0.0
        receiver.low = min(max(link.low, audible), link.high)
        _insert(receivers, first, index)
        if index < forced or index + 1 == len(links) or links[index + 1].tx != link.tx:
            sender = senders[count]
            sender.tx, sender.first, sender.end, sender.power_price = link.tx, first, index + 1, link.power_price
            sender.alone = receivers[first].alone
            sender.least = -link.power_price * link.high if index < forced else charge
            _insert(senders, min(count, forced) if index >= forced else count, count)
            count, first = count + 1, index + 1
    return count


@kernel
def worth_bounds(
    air: Air,
    subproblem: Subproblem,
    subcarriers: IntArray,
    reached: FloatArray,
    slack: float,
    stripe: int,
    stripes: int,
    deadline: FloatArray,
) -> tuple[FloatArray, Sets, int]:
    """For each of `subcarriers`, a bound within about `slack` of the best set's worth, as far as the time allows.

    `reached[subcarrier]` is a guess at that worth, which only saves time. An infinite slack takes the senders alone.
    The bound is the highest of those of all `stripes`. Also returns the sets that beat the guess, and the work done.
    """
    nodes, most, count = air.snr.shape[1], air.most_links, len(subcarriers)
    bounds, found = np.empty(count), Sets(subcarriers, np.full((count, most), -1), np.zeros((count, most)))
    links, slot, best = np.empty(len(air.tx), CANDIDATE), np.empty(most, CANDIDATE), np.empty(most, CANDIDATE)
    receivers, senders = np.empty(len(air.tx) + 1, RECEIVER), np.empty(nodes + most + 1, SENDER)
    depth, settled = (_CELL_DEPTH + 1) * most + 3, np.empty((_SETTLED_SETS, most), np.int64)
    cells, alive = np.empty((depth, most), CLAIM), np.empty((depth, most, nodes), np.int64)
    boxes, work = np.empty((_BOX_DEPTH * most, most), SIDE), np.zeros(1, np.int64)
    pairs, chosen, ceiling = np.empty((len(senders), len(senders))), np.empty(most + 1, np.int64), np.empty(most + 1)
    order, pair, charge = np.empty(len(air.tx), np.int64), np.empty(2, np.int64), _CHARGED * slack / max(most - 1, 1)
    for link in range(len(order)):
        order[link] = link
    for place, subcarrier in enumerate(subcarriers):
        snr = air.snr[subcarrier]
        forced, size = gather_candidates(air, subproblem, subcarrier, order, links)
        active = senders[: _group(air, snr, links[:size], forced, charge, receivers, senders)]
        bounds[place] = 0.0
        for sender in active[:most]:
            bounds[place] += sender.alone
        if bounds[place] <= reached[subcarrier] + slack or is_past(deadline[0]):
            continue
        search = Search(
            snr, air.gap, air.top_sinr, subproblem.skip_coupled, slack / 2, charge,
            links, receivers, cells, alive, settled, pair, slot, boxes, best, work, deadline,
        )  # fmt: skip
        pairs[:], best[0].link, target = (
            np.nan,
            -1,
            max(reached[subcarrier] + slack, -np.inf if forced else most * charge),
        )
        proved = best_worth_bound(search, active, forced, target, stripe, stripes, pairs, chosen, ceiling)
        bounds[place] = min(bounds[place], proved)
        for index in range(most if best[0].link >= 0 else 0):
            found.links[place, index] = best[index].link
            found.power[place, index] = best[index].power if best[index].link >= 0 else 0.0
    return bounds, found, work[0]
