"""Between link sets and the rows of the master program.

The rows are a flow balance for each commodity at each node, then a power budget for each node. The duals of the
balances are node potentials, and a link's price is the largest drop in potential along it.
"""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray, kernel
from crosslayer.design.kernels.pricing import Sets
from crosslayer.design.kernels.slots import Air, slot_rates


class Balances(NamedTuple):
    """Where each commodity may flow. A commodity is the traffic to one destination."""

    row: IntArray
    """[commodity, node] the balance's row; −1 at the destination and where the commodity never goes."""
    carries: BoolArray
    """[link, commodity]"""
    unit: FloatArray
    """[commodity] the rate, in nats, that counts as 1 in its rows."""
    rows: int


@kernel
def prices(
    air: Air, balances: Balances, price_floor: FloatArray, dual: FloatArray
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Each link's price, the commodity that pays it (−1 if none), and each node's power price."""
    link_price, commodity = np.zeros(len(air.tx)), np.full(len(air.tx), -1)
    power_price = dual[balances.rows :].copy()
    for link in range(len(air.tx)):
        tx, rx, best = air.tx[link], air.rx[link], 0.0
        for payer in range(len(balances.unit)):
            if balances.carries[link, payer]:
                downstream = dual[balances.row[payer, rx]] if balances.row[payer, rx] >= 0 else 0.0
                drop = (dual[balances.row[payer, tx]] - downstream) / balances.unit[payer]
                if drop > best:
                    best, commodity[link] = drop, payer
        link_price[link] = best
        power_price[tx] = max(power_price[tx], link_price[link] * price_floor[link])
    return link_price, commodity, power_price


@kernel
def set_columns(air: Air, balances: Balances, sets: Sets, commodity: IntArray) -> Columns:
    """The column of each set, whose links carry `commodity[set, place]`, per unit of time share."""
    rate = slot_rates(air, sets.subcarrier, sets.links, sets.power)
    start = np.zeros(len(rate) + 1, np.int64)
    row, value, entry = np.empty(3 * rate.size, np.int64), np.empty(3 * rate.size), 0
    for index in range(len(rate)):
        for place, link in enumerate(sets.links[index]):
            if link < 0:
                continue
            row[entry], value[entry] = balances.rows + air.tx[link], sets.power[index, place]
            payer, entry = commodity[index, place], entry + 1
            if payer >= 0:
                carried = rate[index, place] / balances.unit[payer]
                row[entry], value[entry] = balances.row[payer, air.tx[link]], -carried
                row[entry + 1], value[entry + 1] = balances.row[payer, air.rx[link]], carried
                entry += 2 if row[entry + 1] >= 0 else 1
        start[index + 1] = entry
    return Columns(start, row[:entry], value[:entry], np.zeros(len(rate)), sets.subcarrier)


@kernel
def breaks_ranges(sets: Sets, low: FloatArray, high: FloatArray, forced: IntArray) -> BoolArray:
    """Which sets have a power outside its range, or lack one of the `forced[subcarrier]` links of positive `low`."""
    broken = np.zeros(len(sets.links), np.bool_)
    for index, subcarrier in enumerate(sets.subcarrier):
        if subcarrier < 0:
            continue
        missing = forced[subcarrier]
        for place, link in enumerate(sets.links[index]):
            if link >= 0:
                missing -= low[subcarrier, link] > 0
                broken[index] |= not low[subcarrier, link] <= sets.power[index, place] <= high[subcarrier, link]
        broken[index] |= missing > 0
    return broken
