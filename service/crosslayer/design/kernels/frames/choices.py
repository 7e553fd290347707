"""The choices on one subcarrier: each link with each rate that could pay."""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, subroutine
from crosslayer.design.kernels.frames.rules import Rules, rate_at, round_down, round_up, sinr_for
from crosslayer.design.kernels.frames.tolls import TolledPrices, link_fee, power_cost, power_slope

_RUNGS = np.array([0, 1 / 128, 1 / 32, *(np.arange(1, 11) / 10)])
"""Shannon's rates are cut into ranges at these parts of a link's best. Finer ones prune sooner, but are more to try."""


class Choices(NamedTuple):
    """A choice stands for a range of rates: it is paid for the highest, and needs the SINR of the lowest.

    With an MCS table, the two are one row.
    """

    link: IntArray
    low_rate: FloatArray
    high_rate: FloatArray
    sinr: FloatArray
    power: FloatArray
    """The least that reaches `sinr` in silence."""
    gross: FloatArray
    """What it earns, less the tolls that do not depend on its power."""
    value: FloatArray
    """The same, less the cost of `power`."""
    ceiling: FloatArray
    """[link] the most power that a best set could give it."""


@subroutine
def _ceiling(rules: Rules, prices: TolledPrices, k: int, link: int) -> float:
    """Above this, more power costs more than it can earn. A set is then better with less, or without the link."""
    tx, table, price = rules.tx[link], rules.table, prices.link_price[link]
    slope, highest = power_slope(rules, prices, tx), rules.highest[tx]
    if slope > 0 and len(table.threshold):
        highest = round_down(rules.levels, tx, min(highest, price * table.rate[-1] / slope))
    elif slope > 0:
        highest = min(highest, round_up(rules.levels, tx, max(price / slope, rules.least[k, link])))
    ceiling: float = highest
    return ceiling


def room_for_choices(rules: Rules, prices: TolledPrices) -> Choices:
    most = np.count_nonzero(prices.link_price > 0) * (len(rules.table.threshold) or len(_RUNGS) - 1)
    low_rate, high_rate, sinr, power, gross, value = np.empty((6, most))
    return Choices(np.empty(most, np.int64), low_rate, high_rate, sinr, power, gross, value, np.empty(len(rules.tx)))


@subroutine
def list_choices(rules: Rules, prices: TolledPrices, k: int, choices: Choices, order: IntArray) -> int:
    """Fill `choices`, and `order` with their places from the most valuable down. Returns how many there are."""
    table, count = rules.table, 0
    for link, price in enumerate(prices.link_price):
        tx, wanted = rules.tx[link], rules.wanted[k, link]
        if not (price > 0 and wanted > 0 and prices.may_send[k, tx] and prices.may_hear[k, rules.rx[link]]):
            continue
        choices.ceiling[link] = _ceiling(rules, prices, k, link)
        best_rate = rate_at(table, wanted * choices.ceiling[link])
        for rung in range(len(table.threshold) or len(_RUNGS) - 1):
            if len(table.threshold):
                low = high = table.rate[rung]
            else:
                low, high = best_rate * _RUNGS[rung], best_rate * _RUNGS[rung + 1]
            sinr = sinr_for(table, low)
            power = round_up(rules.levels, tx, max(sinr / wanted, rules.least[k, link]))
            if power > choices.ceiling[link]:
                break
            choices.link[count], choices.low_rate[count], choices.high_rate[count] = link, low, high
            choices.sinr[count], choices.power[count] = sinr, power
            choices.gross[count] = price * high - link_fee(rules, prices, k, link, sinr)
            choices.value[count] = choices.gross[count] - power_cost(rules, prices, tx, power)
            order[count] = count
            count += choices.value[count] > 0
    _sort_falling(order[:count], choices.value)
    return count


@subroutine
def _sort_falling(order: IntArray, value: FloatArray) -> None:
    """Shell's sort. numba's own sorts allocate, and take seconds to compile."""
    gap = len(order)
    while gap > 1:
        gap = max(gap * 3 // 7, 1)
        for end in range(gap, len(order)):
            moved, at = order[end], end
            while at >= gap and value[order[at - gap]] < value[moved]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moved
