"""Choose the tolls, by a subgradient descent over a pool of link sets. The bound holds for any, so it may be rough."""

import math
from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, subroutine
from crosslayer.design.kernels.frames.rules import Instants, Rules, sinr_for
from crosslayer.design.kernels.frames.tolls import (
    PORTIONS,
    RADIOS,
    SENDING,
    TOTAL_PEAK,
    WHOLE,
    TolledPrices,
    hearing_share,
)
from crosslayer.design.kernels.reference import by_reference

_MOMENTUM = 0.7
"""Of the descent's direction. More damps its zigzag, and turns more slowly."""
_MEMORY = 0.95
"""Of each toll's mean square slope, by which its step is divided."""
_ROLE_BLUR = 2.0
"""A half-duplex node counts as partly a sender while its two sides' tolls differ by less than this many steps."""
_TOLLS_PER_LINK = 7


class _Pool(NamedTuple):
    """The link sets, as the descent sees them."""

    subcarrier: IntArray
    value: FloatArray
    """Before tolls; −∞ if the set is not allowed."""
    start: IntArray
    """Where each set's entries begin in the next two, which say how much it uses of which toll."""
    toll: IntArray
    use: FloatArray


class Descent(NamedTuple):
    best: FloatArray
    """[subcarrier] the value of its best set, after the tolls."""
    leader: IntArray
    """[subcarrier] that set; −1 for none."""
    weight: FloatArray
    """[set] how often it was the best, in the second half of the descent."""
    work: int


def lower_tolls(rules: Rules, prices: TolledPrices, unit: FloatArray, sets: Instants, steps: FloatArray) -> Descent:
    """Move `prices.toll` towards the lowest bound, as if `sets` were all. Steps are in each toll's unit."""
    count, entries, subcarriers = len(sets.link), _TOLLS_PER_LINK * sets.link.size, len(rules.snr)
    start, toll = np.zeros(count + 1, np.int64), np.empty(entries, np.int64)
    pool = _Pool(sets.subcarrier[:, 0].copy(), np.zeros(count), start, toll, np.empty(entries))
    _fill_pool(rules, prices, unit, sets, pool)
    best, leader, weight = np.zeros(subcarriers), np.zeros(subcarriers, np.int64), np.zeros(count)
    state = np.stack((prices.toll, 0 * unit, 0 * unit, np.ones(unit.shape)))
    _descend(pool, np.flatnonzero(pool.value > 0), unit, steps, state, prices.toll, best, leader, weight)
    return Descent(best, leader, weight / (len(steps) // 2 + 1), (len(steps) + 1) * int(start[-1] + 2 * unit.size))


@inner_kernel
def _fill_pool(rules_: Rules, prices: TolledPrices, unit: FloatArray, sets: Instants, pool: _Pool) -> None:
    rules, columns, entries = by_reference(rules_), unit.shape[1], 0
    for row, k in enumerate(pool.subcarrier):
        for place, link in enumerate(sets.link[row]):
            if link < 0:
                break
            tx, rx, power, rate = rules.tx[link], rules.rx[link], sets.power[row, place], sets.rate[row, place]
            if not (prices.may_send[k, tx] and prices.may_hear[k, rx]):
                pool.value[row], entries = -np.inf, pool.start[row]
                break
            pool.value[row] += prices.link_price[link] * rate - prices.power_price[tx] * power
            heard = hearing_share(rules, prices.least_margin, sinr_for(rules.table, rate))
            for node, column, amount in (
                (tx, RADIOS, 1 / rules.radios[tx]),
                (rx, RADIOS, 1 / rules.radios[rx]),
                (tx, TOTAL_PEAK, power / rules.total_peak[tx]),
                (tx, PORTIONS, math.floor(WHOLE * power / prices.portion[tx, 0]) / prices.portions[tx, 0]),
                (tx, PORTIONS + 1, math.floor(WHOLE * power / prices.portion[tx, 1]) / prices.portions[tx, 1]),
                (tx, SENDING + k, 1.0),
                (rx, SENDING + len(rules.snr) + k, heard),
            ):
                if amount and unit[node, column]:
                    pool.toll[entries], pool.use[entries] = node * columns + column, amount
                    entries += 1
        pool.start[row + 1] = entries


@inner_kernel
def _descend(
    pool: _Pool,
    allowed: IntArray,
    unit: FloatArray,
    steps: FloatArray,
    state: FloatArray,
    lowest_toll: FloatArray,
    best: FloatArray,
    leader: IntArray,
    weight: FloatArray,
) -> None:
    """`state` holds the tolls, their use, their direction and its spread. The rest is written at the lowest bound."""
    toll, used, lowest = state[0], state[1], np.inf
    for turn in range(len(steps) + 1):
        bound = rebate(toll) + _best_sets(pool, allowed, toll, best, leader)
        for index in range(toll.size):
            used.flat[index] = 0.0
            if bound < lowest:
                lowest_toll.flat[index] = toll.flat[index]
        lowest = min(lowest, bound)
        for row in leader:
            if row >= 0:
                weight[row] += 2 * turn >= len(steps)
                for entry in range(pool.start[row], pool.start[row + 1]):
                    used.flat[pool.toll[entry]] += pool.use[entry]
        if turn < len(steps):
            _step(toll, unit, used, state[2], state[3], steps[turn])
    _best_sets(pool, allowed, lowest_toll, best, leader)


@subroutine
def _best_sets(pool: _Pool, allowed: IntArray, toll: FloatArray, best: FloatArray, leader: IntArray) -> float:
    for k in range(len(best)):
        best[k], leader[k] = 0.0, -1
    total, flat = 0.0, toll.flat
    for row in allowed:
        k, net = pool.subcarrier[row], pool.value[row]
        if net > best[k]:
            for entry in range(pool.start[row], pool.start[row + 1]):
                net -= flat[pool.toll[entry]] * pool.use[entry]
            if net > best[k]:
                total += net - best[k]
                best[k], leader[k] = net, row
    return total


@subroutine
def _side_tolls(toll: FloatArray, node: int) -> tuple[float, float]:
    """The most that the node could pay as a sender, and as a receiver, apart from its radios."""
    hearing = SENDING + (toll.shape[1] - SENDING) // 2
    as_sender = as_receiver = 0.0
    for column in range(TOTAL_PEAK, hearing):
        as_sender += toll[node, column]
    for column in range(hearing, toll.shape[1]):
        as_receiver += toll[node, column]
    return as_sender, as_receiver


@inner_kernel
def rebate(toll: FloatArray) -> float:
    """Only a half-duplex node has a toll for hearing, and it is never on both sides at once."""
    total = 0.0
    for node in range(len(toll)):
        total += toll[node, RADIOS] + max(_side_tolls(toll, node))
    return total


@subroutine
def _step(
    toll: FloatArray, unit: FloatArray, used: FloatArray, direction: FloatArray, spread: FloatArray, step: float
) -> None:
    """Raise the tolls of what is overused and lower the others, each by its own scale, as Adam does."""
    hearing = SENDING + (toll.shape[1] - SENDING) // 2
    for node in range(len(toll)):
        sender = 1.0
        if unit[node, hearing]:
            as_sender, as_receiver = _side_tolls(toll, node)
            blur = _ROLE_BLUR * step * math.sqrt(hearing)
            sender = min(max(0.5 + (as_sender - as_receiver) / (2 * blur), 0.0), 1.0)
        for column in range(toll.shape[1]):
            if unit[node, column]:
                allowed = 1.0 if column == RADIOS else sender if column < hearing else 1 - sender
                excess = used[node, column] - allowed
                direction[node, column] += (1 - _MOMENTUM) * (excess - direction[node, column])
                spread[node, column] += (1 - _MEMORY) * (excess * excess - spread[node, column])
                move = step * unit[node, column] * direction[node, column] / math.sqrt(spread[node, column] + 1e-9)
                toll[node, column] = max(toll[node, column] + move, 0.0)
