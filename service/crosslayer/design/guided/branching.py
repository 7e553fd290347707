"""The cuts that move a mix towards a plan: one that splits the choices in two, or many at once that do not."""

import math

import numpy as np

from crosslayer.design.guided.ranges import Cut, Cuts, Ranges
from crosslayer.design.kernels.compiler import BoolArray, IntArray
from crosslayer.design.kernels.usage import Uses
from crosslayer.design.schedule import Schedule

_BARELY_ON = 1e-9
"""The least power of a link that is forced on, as a part of the power that it had."""


def split(ranges: Ranges, uses: Uses, negligible: float) -> tuple[Cut, Cut] | None:
    """Two cuts that between them allow every plan but not this mix, the likelier first. None if it is as good as one."""
    if not len(uses) or uses["spread"].sum() + uses["conflict"].sum() <= negligible:
        return None
    sharing = ranges.instance.options.time_sharing
    free = ranges.low[uses["subcarrier"], uses["link"]] == 0
    conflict = uses["conflict"] * free
    use = uses[conflict.argmax() if conflict.sum() > negligible else uses["spread"].argmax()]
    subcarrier, link, least, most = int(use["subcarrier"]), int(use["link"]), use["least"], use["most"]
    low, high = ranges.low[subcarrier, link], ranges.high[subcarrier, link]
    if not sharing and low == 0:
        barely = _BARELY_ON * min(most, 1 / _snr(ranges, subcarrier, link))
        return Cut(subcarrier, link, barely, high), Cut(subcarrier, link, 0.0, barely * 0)
    if most <= least * (1 + 1e-6):
        return None
    middle = math.sqrt(most * max(least, 1e-4 * most))
    lower, upper = Cut(subcarrier, link, low, middle), Cut(subcarrier, link, middle, high)
    return (upper, lower) if use["centre"] > middle else (lower, upper)


def _snr(ranges: Ranges, subcarrier: int, link: int) -> float:
    air = ranges.instance.air
    return float(air.snr[subcarrier, air.tx[link], air.rx[link]])


def narrow(ranges: Ranges, uses: Uses, negligible: float, centre_shift: float | np.ndarray = 0.0) -> Cut | None:
    """Shrink the range of every link whose powers differ enough to matter, around their centre."""
    order = np.argsort(uses["spread"])
    uses = uses[order[uses["spread"][order].cumsum() > negligible]]
    if not len(uses):
        return None
    where = uses["subcarrier"], uses["link"]
    factor = np.minimum((uses["most"] / uses["least"]) ** 0.15, 1.5)
    low, high = uses["centre"] / factor, uses["centre"] * factor
    return Cut(*where, np.maximum(low, ranges.low[where]), np.minimum(high, ranges.high[where]))


def hold(schedule: Schedule, subcarriers: IntArray, ranges: Ranges, freedom: float) -> Cuts:
    """Without time-sharing: keep these subcarriers to the schedule's links, within a factor `freedom` of its powers."""
    held: BoolArray = (schedule.links >= 0) & np.isin(schedule.subcarrier, subcarriers)[:, None]
    slot = np.nonzero(held)[0]
    link, power = schedule.links[held], schedule.power[held]
    peak = ranges.instance.peak[ranges.instance.air.tx[link]]
    alone = held.sum(axis=1)[slot] == 1
    low, high = np.where(alone, 0.0, power / freedom), np.where(alone, peak, np.minimum(power * freedom, peak))
    return Cut(subcarriers, slice(None), 0.0, 0.0), Cut(schedule.subcarrier[slot], link, low, high)
