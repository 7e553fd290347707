"""Restrictions on powers, which make the relaxation agree with the paper's model."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crosslayer.design.kernels.candidates import Subproblem
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.generation import Relaxation
from crosslayer.design.select.master import Prices


class Cut(NamedTuple):
    """Holds the powers of some (subcarrier, link) within [low, high]. A `high` of 0 bars the link."""

    subcarrier: int | IntArray
    link: int | IntArray | slice
    low: ArrayLike
    high: ArrayLike


Cuts = tuple[Cut, ...]
"""Applied in order, each replacing what earlier ones said of its links."""


@dataclass(frozen=True)
class PowerRanges:
    """The powers allowed to each [subcarrier, link] while it is on.

    Without time-sharing a link is on throughout or not at all, so a positive `low` forces it on.
    """

    instance: Instance
    low: FloatArray
    high: FloatArray

    @staticmethod
    def of(instance: Instance, cuts: Cuts) -> "PowerRanges":
        low = np.zeros((instance.subcarriers, len(instance.air.tx)))
        high = low + instance.peak[instance.air.tx]
        for cut in cuts:
            low[cut.subcarrier, cut.link], high[cut.subcarrier, cut.link] = cut.low, cut.high
        return PowerRanges(instance, low, high)

    def forced(self) -> IntArray:
        """[subcarrier] how many links must be on."""
        if self.instance.options.time_sharing:
            return np.zeros(len(self.low), np.int64)
        count: IntArray = (self.low > 0).sum(axis=1)
        return count

    def subproblem(self, prices: Prices, skip_coupled: bool) -> Subproblem:
        """What the kernels need to price link sets within these ranges."""
        forcing = not self.instance.options.time_sharing
        return Subproblem(prices.link_price, prices.power_price, self.low, self.high, forcing, skip_coupled)


@dataclass(frozen=True, order=True)
class Region:
    """The plans that keep to some cuts, with prices that suggest a ceiling on them. Sorts highest ceiling first."""

    rank: float
    cuts: Cuts = field(compare=False)
    relaxation: Relaxation = field(compare=False)

    @staticmethod
    def of(cuts: Cuts, relaxation: Relaxation) -> "Region":
        return Region(-relaxation.ceiling, cuts, relaxation)


def turns_beat_coupling(instance: Instance) -> bool:
    """Whether the unrestricted relaxation can do without coupled pairs: power has no peak, and rates have no cap."""
    return bool(instance.air.top_sinr == np.inf and (instance.peak == np.inf).all())
