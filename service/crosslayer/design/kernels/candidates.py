"""What links are worth at given prices, alone and together on one subcarrier.

A set of links that are on together is worth Σ link_price × rate − Σ power_price × power.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, subroutine
from crosslayer.design.kernels.slots import Air

CANDIDATE = np.dtype(
    [(name, np.int64) for name in ("link", "tx", "rx")]
    + [(name, np.float64) for name in ("link_price", "power_price", "low", "high", "power", "alone")]
    + [(name, np.float64) for name in ("noise", "stake", "follows", "before")]
)
"""A link on one subcarrier: its prices, its range of powers, its present power, and its worth when `alone`.

The rest are working values: `noise` includes the interference, and `stake` is what a rise of log SINR is worth.
"""
Candidates = Any
"""An array of CANDIDATE records, whose fields numba reads as attributes."""


class Subproblem(NamedTuple):
    """The pricing subproblem: find the link set of the greatest worth at these prices, within these powers."""

    link_price: FloatArray
    """[link] λ, per nat."""
    power_price: FloatArray
    """[node] μ, per budget. Positive wherever a link of the node has a price."""
    low: FloatArray
    """[subcarrier, link] the least power of a link that is on."""
    high: FloatArray
    """[subcarrier, link] the most; 0 bars the link."""
    low_is_forced: bool
    """Whether a link with a positive `low` is on in every slot of the subcarrier, as it is without time-sharing."""
    skip_coupled: bool
    """Whether to pass over pairs that are better off taking turns. See `can_join`."""


@subroutine
def make_candidate(air: Air, subproblem: Subproblem, subcarrier: int, link: int, candidate: Candidates) -> None:
    """Fill in one record, with the water-filling power of the link alone."""
    candidate.link, candidate.tx, candidate.rx = link, air.tx[link], air.rx[link]
    candidate.link_price, candidate.power_price = subproblem.link_price[link], subproblem.power_price[candidate.tx]
    candidate.low = candidate.high = candidate.power = subproblem.low[subcarrier, link]
    signal = air.snr[subcarrier, candidate.tx, candidate.rx] / air.gap
    if candidate.link_price * signal > candidate.power_price:
        level = candidate.link_price / candidate.power_price
        # Interference only lowers what power buys, so no set gains from a power above this.
        candidate.high = max(candidate.low, min(subproblem.high[subcarrier, link], level - 1 / signal))
        candidate.power = max(candidate.low, min(candidate.high, air.top_sinr / signal))
    rate = math.log1p(min(candidate.power * signal, air.top_sinr)) if candidate.power > 0 else 0.0
    candidate.alone = candidate.link_price * rate - candidate.power_price * candidate.power


@subroutine
def can_join(snr: FloatArray, slot: Candidates, size: int, candidate: Candidates, skip_coupled: bool) -> bool:
    """Whether a link may be on beside the first `size` of `slot`: one link a sender, and no sender listens.

    Two links are coupled if their cross gains multiply to at least their own gains. They then reach the same rates on
    the same energy by taking turns, and a third link's rate, convex in interference, does not suffer. So where power is
    free to vary and rates have no cap, some best set holds no coupled pair.
    """
    for index in range(size):
        other = slot[index]
        if other.tx == candidate.tx or other.tx == candidate.rx or other.rx == candidate.tx:
            return False
        cross = snr[other.tx, candidate.rx] * snr[candidate.tx, other.rx]
        if skip_coupled and cross >= snr[other.tx, other.rx] * snr[candidate.tx, candidate.rx]:
            return False
    return True


@subroutine
def gather_candidates(
    air: Air, subproblem: Subproblem, subcarrier: int, order: IntArray, links: Candidates
) -> tuple[int, int]:
    """Write the `links` that must be on, and then those worth adding, in `order`. Returns where each kind ends."""
    forced = 0
    for link in range(len(air.tx) if subproblem.low_is_forced else 0):
        if subproblem.low[subcarrier, link] > 0:
            make_candidate(air, subproblem, subcarrier, link, links[forced])
            forced += 1
    count = forced
    for link in order[: len(order) if forced < air.most_links else 0]:
        if subproblem.link_price[link] > 0 and subproblem.high[subcarrier, link] > 0 and count < len(links):
            make_candidate(air, subproblem, subcarrier, link, links[count])
            count += links[count].alone > 0 and can_join(air.snr[subcarrier], links, forced, links[count], False)
    return forced, count


@subroutine
def update_noise(snr: FloatArray, slot: Candidates, size: int) -> None:
    for index in range(size):
        noise = 1.0
        for other in range(size):
            if other != index:
                noise += slot[other].power * snr[slot[other].tx, slot[index].rx]
        slot[index].noise = noise


@subroutine
def worth(snr: FloatArray, slot: Candidates, size: int, gap: float, top_sinr: float) -> float:
    """What the set earns at its present powers."""
    update_noise(snr, slot, size)
    total = 0.0
    for index in range(size):
        link = slot[index]
        sinr = link.power * snr[link.tx, link.rx] / (link.noise * gap)
        total += link.link_price * math.log1p(min(sinr, top_sinr)) - link.power_price * link.power
    return total
