"""Link sets as columns of the master program."""

import numpy as np

from crosslayer.design.kernels.balance import Balances, transmission_columns
from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray, kernel
from crosslayer.design.kernels.slots import Air, Sets, slot_rates


@kernel
def set_columns(air: Air, balances: Balances, sets: Sets, commodity: IntArray) -> Columns:
    """The column of each set, whose links carry `commodity[set, place]`."""
    rate = slot_rates(air, sets.subcarrier, sets.links, sets.power)
    start = np.empty(len(rate) + 1, np.int64)
    for index in range(len(start)):
        start[index] = index * rate.shape[1]
    return transmission_columns(
        air, balances, sets.subcarrier, start, sets.links.ravel(), rate.ravel(), sets.power.ravel(), commodity.ravel()
    )


@kernel
def breaks_ranges(sets: Sets, low: FloatArray, high: FloatArray, forced: IntArray) -> BoolArray:
    """Which sets have a power outside its range, or lack one of the `forced[subcarrier]` links of positive `low`."""
    broken = np.zeros(len(sets.links), np.bool_)
    for index, subcarrier in enumerate(sets.subcarrier):
        missing = forced[subcarrier]
        for place, link in enumerate(sets.links[index]):
            if link >= 0:
                missing -= low[subcarrier, link] > 0
                broken[index] |= not low[subcarrier, link] <= sets.power[index, place] <= high[subcarrier, link]
        broken[index] |= missing > 0
    return broken
