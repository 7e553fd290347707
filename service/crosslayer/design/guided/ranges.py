"""Restrictions on powers, which make the relaxation agree with the paper's model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crosslayer.design.instance import Instance
from crosslayer.design.kernels.balance import prices
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.kernels.offers import Market


class Cut(NamedTuple):
    """Holds the powers of some (subcarrier, link) within [low, high]. A `high` of 0 bars the link."""

    subcarrier: int | IntArray
    link: int | IntArray | slice
    low: ArrayLike
    high: ArrayLike


Cuts = tuple[Cut, ...]
"""Applied in order, each replacing what earlier ones said of its links."""


@dataclass(frozen=True)
class Ranges:
    """The powers allowed to each [subcarrier, link] while it is on.

    Without time-sharing a link is on throughout or not at all, so a positive `low` forces it on.
    """

    instance: Instance
    low: FloatArray
    high: FloatArray

    @staticmethod
    def of(instance: Instance, cuts: Cuts) -> "Ranges":
        low = np.zeros((instance.subcarriers, len(instance.air.tx)))
        high = low + instance.peak[instance.air.tx]
        for cut in cuts:
            low[cut.subcarrier, cut.link], high[cut.subcarrier, cut.link] = cut.low, cut.high
        return Ranges(instance, low, high)

    def forced(self) -> IntArray:
        """[subcarrier] how many links must be on."""
        if self.instance.options.time_sharing:
            return np.zeros(len(self.low), np.int64)
        count: IntArray = (self.low > 0).sum(axis=1)
        return count

    def market(self, dual: FloatArray, skip_coupled: bool) -> tuple[Market, IntArray]:
        """The prices that the master's duals imply, and the commodity that each link should carry at them."""
        instance = self.instance
        link_price, commodity, power_price = prices(instance.air, instance.balances, instance.price_floor, dual)
        forcing = not instance.options.time_sharing
        return Market(link_price, power_price, self.low, self.high, forcing, skip_coupled), commodity


def turns_beat_coupling(instance: Instance) -> bool:
    """Whether the unrestricted relaxation can do without coupled pairs: power has no peak, and rates have no cap."""
    return bool(instance.air.top_sinr == np.inf and (instance.peak == np.inf).all())
