"""Between transmissions and the rows of the master program.

The rows are a flow balance for each commodity at each node, then a power budget for each node. The duals of the
balances are node prices, and a link's price is the largest drop in node price along it.
"""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray, kernel, subroutine
from crosslayer.design.kernels.slots import Air


class Balances(NamedTuple):
    """Where each commodity may flow. A commodity is the traffic to one destination."""

    row: IntArray
    """[commodity, node] the balance's row; −1 at the destination and where the commodity never goes."""
    carries: BoolArray
    """[link, commodity]"""
    unit: FloatArray
    """[commodity] the rate, in nats, that counts as 1 in its rows."""
    rows: int
    mirrored: bool = False
    """Whether the flows are written backwards, from destination to source. A commodity is then one source's traffic."""


@subroutine
def _ends(air: Air, balances: Balances, link: int) -> tuple[int, int]:
    """Where a link's flow comes from and goes to, as the balances write it."""
    return (air.rx[link], air.tx[link]) if balances.mirrored else (air.tx[link], air.rx[link])


@kernel
def link_prices(
    air: Air, balances: Balances, price_floor: FloatArray, dual: FloatArray
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Each link's price, the commodity that pays it (−1 if none), and each node's power price."""
    link_price, commodity = np.zeros(len(air.tx)), np.full(len(air.tx), -1)
    power_price = dual[balances.rows :].copy()
    for link in range(len(air.tx)):
        (tail, head), best = _ends(air, balances, link), 0.0
        for payer in range(len(balances.unit)):
            if balances.carries[link, payer]:
                downstream = dual[balances.row[payer, head]] if balances.row[payer, head] >= 0 else 0.0
                drop = (dual[balances.row[payer, tail]] - downstream) / balances.unit[payer]
                if drop > best:
                    best, commodity[link] = drop, payer
        link_price[link] = best
        power_price[air.tx[link]] = max(power_price[air.tx[link]], link_price[link] * price_floor[link])
    return link_price, commodity, power_price


@kernel
def transmission_columns(
    air: Air,
    balances: Balances,
    group: IntArray,
    start: IntArray,
    link: IntArray,
    rate: FloatArray,
    power: FloatArray,
    commodity: IntArray,
) -> Columns:
    """Column j, for a unit of time, has the transmissions from `start[j]` to `start[j + 1]`. Link −1 is none."""
    first_entry = np.zeros(len(group) + 1, np.int64)
    row, value, entry = np.empty(3 * len(link), np.int64), np.empty(3 * len(link)), 0
    for column in range(len(group)):
        for index in range(start[column], start[column + 1]):
            if link[index] < 0:
                continue
            (tail, head), payer = _ends(air, balances, link[index]), commodity[index]
            row[entry], value[entry] = balances.rows + air.tx[link[index]], power[index]
            entry += 1
            if payer >= 0:
                carried = rate[index] / balances.unit[payer]
                row[entry], value[entry] = balances.row[payer, tail], -carried
                row[entry + 1], value[entry + 1] = balances.row[payer, head], carried
                entry += 2 if row[entry + 1] >= 0 else 1
        first_entry[column + 1] = entry
    return Columns(first_entry, row[:entry], value[:entry], np.zeros(len(group)), group)
