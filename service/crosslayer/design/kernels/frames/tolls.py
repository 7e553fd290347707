"""Tolls: Lagrange multipliers for the rules that tie a node's subcarriers together.

Each transmission pays for the part that it uses of its ends' radios, total peak and duplex. Each node gets back the
most that its own rules would let it be charged. Then no instant is worth more than

    Σ over nodes of that rebate + Σ over subcarriers of the best link set after tolls,

whatever the tolls are, and the subcarriers can be searched one by one.
"""

import math
from typing import NamedTuple

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, subroutine
from crosslayer.design.kernels.frames.rules import Rules

RADIOS, TOTAL_PEAK, PORTIONS, SENDING = 0, 1, 2, 4
"""The columns of `TolledPrices.toll`: two for portions, then sending on each subcarrier, then hearing on each."""
WHOLE = 1 + 1e-12
"""Keeps a whole number of portions from being rounded down."""


class TolledPrices(NamedTuple):
    """What links earn and pay, in one part of a branch-and-bound search."""

    link_price: FloatArray
    power_price: FloatArray
    toll: FloatArray
    """[node, column] for using up all that the rule allows."""
    portion: FloatArray
    """[node, 2] powers in whose whole multiples the total peak is counted, as it holds only so many of each."""
    portions: FloatArray
    """[node, 2] how many."""
    may_send: BoolArray
    """[subcarrier, node]"""
    may_hear: BoolArray
    least_margin: float
    """Of any link, as a ratio."""


@subroutine
def hearing_share(rules: Rules, least_margin: float, sinr: float) -> float:
    """A link's part of its receiver on one subcarrier. The parts of links that share a receiver add up to 1 at most.

    sinr ÷ (1 + sinr) is the link's part of all that is heard. If no row can be heard beside it, it takes the whole.
    """
    sinr *= least_margin
    if len(rules.table.threshold) and sinr * rules.table.threshold[0] * least_margin >= 1:
        return 1.0
    return sinr / (1 + sinr)


@subroutine
def link_fee(rules: Rules, prices: TolledPrices, k: int, link: int, sinr: float) -> float:
    """The tolls that do not depend on the power."""
    tx, rx, toll = rules.tx[link], rules.rx[link], prices.toll
    fee: float = toll[tx, RADIOS] / rules.radios[tx] + toll[rx, RADIOS] / rules.radios[rx] + toll[tx, SENDING + k]
    hearing: float = toll[rx, SENDING + len(rules.snr) + k] * hearing_share(rules, prices.least_margin, sinr)
    return fee + hearing


@subroutine
def power_slope(rules: Rules, prices: TolledPrices, node: int) -> float:
    slope: float = prices.power_price[node] + prices.toll[node, TOTAL_PEAK] / rules.total_peak[node]
    return slope


@subroutine
def power_cost(rules: Rules, prices: TolledPrices, node: int, power: float) -> float:
    """The price and the tolls of sending at this power. It never falls as the power rises."""
    cost = power_slope(rules, prices, node) * power
    for size in range(2):
        toll = prices.toll[node, PORTIONS + size]
        if toll:
            cost += toll * math.floor(WHOLE * power / prices.portion[node, size]) / prices.portions[node, size]
    return cost
