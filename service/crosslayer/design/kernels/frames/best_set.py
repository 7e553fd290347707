"""The best link set on one subcarrier, with a proof: a depth-first search over the choices, most valuable first."""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, is_past, subroutine
from crosslayer.design.kernels.frames.choices import Choices, list_choices, room_for_choices
from crosslayer.design.kernels.frames.power_control import settle_powers
from crosslayer.design.kernels.frames.rules import Instants, Rules, noise_at, round_down, sinr_for
from crosslayer.design.kernels.frames.shannon_boxes import HIGH, LOW, MOST_BOXES, POWER, search_boxes
from crosslayer.design.kernels.frames.tolls import TolledPrices, hearing_share, power_cost, power_slope
from crosslayer.design.kernels.reference import by_reference

_WORK_PER_CLOCK = 100_000
_LEAST_SHARE = 1e-15
_SET_WORK = 20
"""Trying a set takes about as long as sifting this many choices."""


class Path(NamedTuple):
    """The set in hand, and at each depth the choices that could still join it."""

    choice: IntArray
    """[depth]"""
    link: IntArray
    target: FloatArray
    ceiling: FloatArray
    power: FloatArray
    """[size of the set, place] the least powers."""
    value: FloatArray
    """[size of the set]"""
    candidate: IntArray
    """[size of the set, rank]"""
    worth: FloatArray
    """[size of the set, rank] the most that the candidate adds."""
    hope: FloatArray
    """[size of the set, rank] the most that the candidates from this rank on add together."""
    candidates: IntArray
    """[size of the set] how many there are."""
    rank: IntArray
    """[size of the set] of the next one to try."""
    by_node: FloatArray
    """[5, node] scratch."""
    by_place: FloatArray
    """[5, place] scratch. The last two rows take the powers and the rates of a new best set."""


def _new_path(depth: int, choices: int, nodes: int) -> Path:
    return Path(
        np.zeros(depth, np.int64),
        np.zeros(depth, np.int64),
        np.zeros(depth),
        np.zeros(depth),
        np.zeros((depth + 1, depth)),
        np.zeros(depth + 1),
        np.empty((depth, choices), np.int64),
        np.empty((depth, choices)),
        np.empty((depth, choices)),
        np.zeros(depth, np.int64),
        np.zeros(depth, np.int64),
        np.zeros((5, nodes)),
        np.empty((5, depth)),
    )


def best_set(
    rules: Rules,
    prices: TolledPrices,
    k: int,
    floor: float,
    slack: float,
    most_work: int,
    found: Instants,
    deadline: float,
) -> tuple[float, float, int, int]:
    """Returns a bound on every set's value, the best value seen, how many sets beat `floor`, and the work done.

    The bound is the best value plus `slack`, unless the work or the time runs out. The rows of `found` take the sets
    that beat the floor, the later ones over the earlier.
    """
    choices = room_for_choices(rules, prices)
    path = _new_path(rules.most_links, len(choices.link), rules.snr.shape[1])
    boxes = np.empty((0 if len(rules.table.threshold) else MOST_BOXES, 3, rules.most_links))
    return _search(rules, prices, choices, path, boxes, k, max(floor, 0.0), slack, most_work, found, deadline)


@inner_kernel
def _search(
    rules_: Rules,
    prices_: TolledPrices,
    choices_: Choices,
    path_: Path,
    boxes: FloatArray,
    k: int,
    best: float,
    slack: float,
    most_work: int,
    found: Instants,
    deadline: float,
) -> tuple[float, float, int, int]:
    rules, prices = by_reference(rules_), by_reference(prices_)
    choices, path = by_reference(choices_), by_reference(path_)
    most, rank, scratch = rules.most_links, path.rank, path.by_place
    path.candidates[0] = list_choices(rules, prices, k, choices, path.candidate[0])
    for at in range(path.candidates[0]):
        path.worth[0, at] = choices.value[path.candidate[0, at]]
    _add_up_hope(rules, prices, choices, path, 0)
    size, recorded, work, next_clock = 0, 0, _SET_WORK * path.candidates[0], _WORK_PER_CLOCK
    while size >= 0:
        at = rank[size]
        if at == path.candidates[size] or path.value[size] + path.hope[size, at] <= best + slack:
            size -= 1
            continue
        rank[size], choice, work = at + 1, path.candidate[size, at], work + 1
        if path.value[size] + path.worth[size, at] + (most - size - 1) * choices.value[choice] <= best + slack:
            continue
        work += _SET_WORK
        if _extend(rules, prices, choices, path, k, size, choice):
            value, links = path.value[size + 1], path.link[: size + 1]
            if len(boxes) and value > best + slack:
                for place in range(size + 1):
                    boxes[0, LOW, place] = choices.low_rate[path.choice[place]]
                    boxes[0, HIGH, place] = choices.high_rate[path.choice[place]]
                    boxes[0, POWER, place] = path.power[size + 1, place]
                left = most_work - work
                value, boxed = search_boxes(rules, prices, k, links, path.ceiling, boxes, scratch, best, slack, left)
                work += boxed
            elif len(boxes):
                value = best
            elif value > best:
                _exact_powers(rules, choices, path, k, size + 1, scratch)
            if value > best:
                _record(found, recorded % len(found.link), k, links, scratch[3], scratch[4])
                best, recorded = value, recorded + 1
            if size + 1 < most:
                work += _sift(rules, prices, choices, path, k, size + 1, at + 1, best + slack)
                rank[size + 1] = 0
                size += 1
        if work >= most_work or (work >= next_clock and is_past(deadline)):
            return max(best + slack, path.hope[0, rank[0] - 1]), best, recorded, work
        if work >= next_clock:
            next_clock = work + _WORK_PER_CLOCK
    return best + slack, best, recorded, work


@subroutine
def _extend(rules: Rules, prices: TolledPrices, choices: Choices, path: Path, k: int, size: int, choice: int) -> bool:
    """Add a choice to the first `size`, and find the least powers and the value. False if no powers serve them all."""
    link, power = choices.link[choice], path.power[size + 1]
    path.choice[size], path.link[size], path.target[size] = choice, link, choices.sinr[choice]
    path.ceiling[size], power[size] = choices.ceiling[link], choices.power[choice]
    for place in range(size):
        power[place] = path.power[size, place]
    if not settle_powers(rules, k, path.link[: size + 1], path.target, path.ceiling, power, True):
        return False
    value = 0.0
    for place in range(size + 1):
        value += choices.gross[path.choice[place]] - power_cost(rules, prices, rules.tx[path.link[place]], power[place])
    path.value[size + 1] = value
    return True


@subroutine
def _sift(
    rules: Rules, prices: TolledPrices, choices: Choices, path: Path, k: int, size: int, first: int, bar: float
) -> int:
    """List the later candidates that could join the set of this size and lift it over the bar. Returns the work."""
    links, snr, tx_of, rx_of, wanted = path.link[:size], rules.snr[k], rules.tx, rules.rx, rules.wanted[k]
    loudest, noise, slope = path.by_node[0], path.by_node[1], path.by_node[2]
    for node in range(len(noise)):
        loudest[node], noise[node], slope[node] = np.inf, 1.0, power_slope(rules, prices, node)
    for place, link in enumerate(links):
        tx, rx, power = tx_of[link], rx_of[link], path.power[size, place]
        bearable = wanted[link] * path.ceiling[place] / path.target[place]
        room = max(bearable - noise_at(snr, tx_of, rx, links, path.power[size], place), 0.0) + 1e-12 * bearable
        listeners = 0
        for other in links:
            listeners += rx_of[other] == rx
        for node in range(len(noise)):
            noise[node] += power * snr[tx, node]
            if loudest[node] * snr[node, rx] > room:
                loudest[node] = room / snr[node, rx]
        loudest[tx], loudest[rx], noise[tx] = -1.0, -1.0, np.inf
        if listeners >= rules.radios[rx]:
            noise[rx] = np.inf
    for node in range(len(noise)):
        if loudest[node] > 0:
            loudest[node] = round_down(rules.levels, node, loudest[node])
    kept, work, others, top = 0, 2 * size * len(noise), rules.most_links - size - 1, 0.0
    for choice in path.candidate[size - 1, first : path.candidates[size - 1]]:
        link, value, work = choices.link[choice], choices.value[choice], work + 1
        if path.value[size] + value + others * max(top, value) <= bar:
            break
        tx, heard = tx_of[link], noise[rx_of[link]]
        if choices.power[choice] > loudest[tx] or heard == np.inf:
            continue
        power = max(choices.sinr[choice] * heard / wanted[link], choices.power[choice])
        worth = value - slope[tx] * (power - choices.power[choice])
        if power <= min(loudest[tx], choices.ceiling[link]) and worth > 0:
            path.candidate[size, kept], path.worth[size, kept], kept, top = choice, worth, kept + 1, max(top, value)
    path.candidates[size] = kept
    _add_up_hope(rules, prices, choices, path, size)
    return work + kept


@subroutine
def _add_up_hope(rules: Rules, prices: TolledPrices, choices: Choices, path: Path, size: int) -> None:
    """A set has a limited number of links, at most one for each sender, and a whole share for each receiver."""
    by_sender, by_receiver, places = path.by_node[3], path.by_node[4], rules.most_links - size
    for node in range(len(by_sender)):
        by_sender[node] = by_receiver[node] = 0.0
    senders = receivers = top = 0.0
    for rank in range(path.candidates[size] - 1, -1, -1):
        choice, worth = path.candidate[size, rank], path.worth[size, rank]
        tx, rx, top = rules.tx[choices.link[choice]], rules.rx[choices.link[choice]], max(top, worth)
        if places > 1 and worth > by_sender[tx]:
            senders, by_sender[tx] = senders + worth - by_sender[tx], worth
        if places > 1:
            share = 1.0 if rules.radios[rx] == 1 else hearing_share(rules, prices.least_margin, choices.sinr[choice])
            whole = worth / max(share, _LEAST_SHARE)
            if whole > by_receiver[rx]:
                receivers, by_receiver[rx] = receivers + whole - by_receiver[rx], whole
        path.hope[size, rank] = min(places * top, senders, receivers) if places > 1 else top


@subroutine
def _exact_powers(rules: Rules, choices: Choices, path: Path, k: int, size: int, scratch: FloatArray) -> None:
    """Write powers that truly meet the set's rows, and its rates. The proof's own powers may fall a hair short."""
    for place in range(size):
        scratch[3, place], scratch[4, place] = path.power[size, place], choices.low_rate[path.choice[place]]
        scratch[0, place] = sinr_for(rules.table, scratch[4, place])
    settle_powers(rules, k, path.link[:size], scratch[0], path.ceiling, scratch[3], False)


@subroutine
def _record(found: Instants, row: int, k: int, links: IntArray, power: FloatArray, rate: FloatArray) -> None:
    for place in range(found.link.shape[1]):
        on = place < len(links)
        found.subcarrier[row, place], found.link[row, place] = k, links[place] if on else -1
        found.power[row, place], found.rate[row, place] = power[place] if on else 0.0, rate[place] if on else 0.0
