"""With Shannon's rates: the best that given links can do together, by halving their ranges of rate."""

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, subroutine
from crosslayer.design.kernels.frames.power_control import settle_powers
from crosslayer.design.kernels.frames.rules import (
    Rules,
    is_continuous,
    noise_at,
    rate_at,
    sinr_for,
)
from crosslayer.design.kernels.frames.tolls import TolledPrices, link_fee, power_cost, power_slope

MOST_BOXES = 256
"""That wait at once, which is one more than the halvings in a row."""
LOW, HIGH, POWER = range(3)
"""The fields of a box: each link's range of rate, and a power that it needs at least."""
_TARGET, _TRIAL, _RATE = range(3)


@subroutine
def search_boxes(
    rules: Rules,
    prices: TolledPrices,
    k: int,
    links: IntArray,
    ceiling: FloatArray,
    boxes: FloatArray,
    scratch: FloatArray,
    best: float,
    slack: float,
    most_work: int,
) -> tuple[float, int]:
    """Prove that nothing in `boxes[0]` beats the returned value by more than `slack`, unless the work runs out.

    `boxes` is [box, field, place]. If the value is above `best`, then `scratch[3]` and `scratch[4]` hold the powers and
    rates that reach it.
    """
    waiting, work, count = 1, 0, len(links)
    while waiting and work < most_work:
        waiting, work = waiting - 1, work + 8 * count * count
        box = boxes[waiting]
        for place in range(count):
            scratch[_TARGET, place] = sinr_for(rules.table, box[LOW, place])
        if not settle_powers(rules, k, links, scratch[_TARGET], ceiling, box[POWER], True):
            continue
        hope = _hope(rules, prices, k, links, ceiling, box, scratch)
        if hope <= best + slack:
            continue
        for power in (box[POWER], scratch[_TRIAL]):
            value = _true_value(rules, prices, k, links, power, scratch[_RATE])
            if value > best:
                best = value
                for place in range(count):
                    scratch[3, place], scratch[4, place] = power[place], scratch[_RATE, place]
        if hope <= best + slack:
            continue
        if waiting + 2 > len(boxes):
            return best, most_work
        _halve(prices, links, boxes, waiting)
        waiting += 2
    return best, work


@subroutine
def _hope(
    rules: Rules,
    prices: TolledPrices,
    k: int,
    links: IntArray,
    ceiling: FloatArray,
    box: FloatArray,
    scratch: FloatArray,
) -> float:
    """A bound on the box: each link picks its best power, while the others keep to their least."""
    hope, table = 0.0, rules.table
    for place, link in enumerate(links):
        tx, least = rules.tx[link], box[POWER, place]
        quality = rules.wanted[k, link] / noise_at(rules.snr[k], rules.tx, rules.rx[link], links, box[POWER], place)
        box[HIGH, place] = min(box[HIGH, place], rate_at(table, quality * ceiling[place]))
        slope, price = power_slope(rules, prices, tx), prices.link_price[link]
        filled = price / slope - table.gap / quality if slope > 0 else np.inf
        power = max(min(filled, sinr_for(table, box[HIGH, place]) / quality, ceiling[place]), least)
        hope += price * min(box[HIGH, place], rate_at(table, quality * power)) - slope * (power - least)
        hope -= link_fee(rules, prices, k, link, scratch[_TARGET, place]) + power_cost(rules, prices, tx, least)
        scratch[_TRIAL, place] = power if is_continuous(rules.levels, tx) else least
    return hope


@subroutine
def _true_value(
    rules: Rules, prices: TolledPrices, k: int, links: IntArray, power: FloatArray, rate: FloatArray
) -> float:
    value = 0.0
    for place, link in enumerate(links):
        noise = noise_at(rules.snr[k], rules.tx, rules.rx[link], links, power, place)
        rate[place] = rate_at(rules.table, rules.wanted[k, link] * power[place] / noise)
        value += prices.link_price[link] * rate[place] - power_cost(rules, prices, rules.tx[link], power[place])
        value -= link_fee(rules, prices, k, link, sinr_for(rules.table, rate[place]))
    return value


@subroutine
def _halve(prices: TolledPrices, links: IntArray, boxes: FloatArray, at: int) -> None:
    """Split the range that is worth the most. The upper half goes on top, to be searched first."""
    lower, upper, widest, width = boxes[at], boxes[at + 1], 0, -np.inf
    for place, link in enumerate(links):
        for field in (LOW, HIGH, POWER):
            upper[field, place] = lower[field, place]
        if prices.link_price[link] * (lower[HIGH, place] - lower[LOW, place]) > width:
            widest, width = place, prices.link_price[link] * (lower[HIGH, place] - lower[LOW, place])
    lower[HIGH, widest] = upper[LOW, widest] = (lower[LOW, widest] + lower[HIGH, widest]) / 2
