"""What each link does on each subcarrier in a solution of the relaxation."""

import math
from typing import Any

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, kernel
from crosslayer.design.kernels.slots import Air, slot_rates

_TIE_BREAK = 1e-9
"""What a link without a price counts for, so that it is still seen."""
_LONE_ABSENCE = 0.1
"""What it counts that a link is off for a while with no other in its place. Spreading its energy nearly mends that."""

USE = np.dtype(
    [("subcarrier", np.int64), ("link", np.int64)]
    + [(name, np.float64) for name in ("time", "energy", "earning", "least", "most", "centre", "spread", "conflict")]
)
"""A link on a subcarrier.

time, energy: its share of the interval, and that times its power.
earning: what it carries, at its price.
least, most, centre: its lowest and highest power, and their geometric mean weighted by earning.
spread: roughly what holding it to one power would lose.
conflict: without time-sharing, roughly what it and the links that cannot be on beside it stand to lose.
"""
Uses = Any
"""An array of USE records, in order of subcarrier."""


@inner_kernel
def _clash(air: Air, first: int, second: int) -> bool:
    return bool(air.tx[first] == air.tx[second] or air.tx[first] == air.rx[second] or air.rx[first] == air.tx[second])


@inner_kernel
def _run_end(uses: Uses, first: int) -> int:
    """Where the records of the next subcarrier begin."""
    end = first
    while end < len(uses) and uses[end].subcarrier == uses[first].subcarrier:
        end += 1
    return end


@inner_kernel
def _find_conflicts(air: Air, uses: Uses) -> None:
    first = 0
    while first < len(uses):
        end = _run_end(uses, first)
        for index in range(first, end):
            use = uses[index]
            absent = max(1 - use.time, 0.0)
            use.spread += use.earning * absent * (1.0 if end - first > 1 else _LONE_ABSENCE)
            for other in range(first, end):
                if other != index and (end - first > air.most_links or _clash(air, use.link, uses[other].link)):
                    use.conflict += min(use.earning, uses[other].earning) * absent + _TIE_BREAK**2 * use.time * absent
        first = end


@kernel
def summarise(
    air: Air,
    subcarrier: IntArray,
    links: IntArray,
    power: FloatArray,
    share: FloatArray,
    link_price: FloatArray,
    time_sharing: bool,
) -> tuple[Uses, IntArray]:
    """The uses of slots that are in order of subcarrier, and the index of the use of each [slot, place]."""
    uses, count = np.zeros(links.size, USE), 0
    index, latest = np.full(links.shape, -1), np.full(len(air.tx), -1)
    earning = slot_rates(air, subcarrier, links, power)
    for slot, place in np.ndindex(links.shape):
        link = links[slot, place]
        if link < 0:
            continue
        if latest[link] < 0 or uses[latest[link]].subcarrier != subcarrier[slot]:
            uses[count].subcarrier, uses[count].link, uses[count].least = subcarrier[slot], link, np.inf
            latest[link], count = count, count + 1
        index[slot, place], use, level = latest[link], uses[latest[link]], power[slot, place]
        earning[slot, place] = share[slot] * (earning[slot, place] * link_price[link] + _TIE_BREAK)
        use.time += share[slot]
        use.energy += share[slot] * level
        use.earning += earning[slot, place]
        use.centre += earning[slot, place] * math.log(level)
        use.least, use.most = min(use.least, level), max(use.most, level)
    for position in range(count):
        uses[position].centre = math.exp(uses[position].centre / uses[position].earning)
    for slot, place in np.ndindex(links.shape):
        if index[slot, place] >= 0:
            use = uses[index[slot, place]]
            distance = abs(math.log(power[slot, place] / use.centre))
            # Without time-sharing, a link that fades out for a while stands to lose what it would earn meanwhile.
            earned = max(earning[slot, place], 0.0 if time_sharing else share[slot] * use.earning / use.time)
            at_stake = min(share[slot] * link_price[use.link], earned) + _TIE_BREAK * share[slot]
            use.spread += at_stake * min(distance, distance * distance / 2)
    if not time_sharing:
        _find_conflicts(air, uses[:count])
    return uses[:count], index


@kernel
def pack_subcarriers(air: Air, uses: Uses) -> tuple[IntArray, IntArray, FloatArray]:
    """One slot for each subcarrier: its links by falling earning, while they fit, each spending its energy evenly."""
    subcarrier = np.empty(len(uses), np.int64)
    links, power = np.full((len(uses), air.most_links), -1), np.zeros((len(uses), air.most_links))
    first = slot = 0
    while first < len(uses):
        end = _run_end(uses, first)
        subcarrier[slot] = uses[first].subcarrier
        for place in range(air.most_links):
            best, earning = -1, 0.0
            for index in range(first, end):
                fits = uses[index].earning > earning
                for taken in links[slot, :place]:
                    fits = fits and not _clash(air, uses[index].link, taken)
                if fits:
                    best, earning = index, uses[index].earning
            if best < 0:
                break
            links[slot, place], power[slot, place] = uses[best].link, uses[best].energy
        first, slot = end, slot + 1
    return subcarrier[:slot], links[:slot], power[:slot]
