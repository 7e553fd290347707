"""Every instant that a tiny network could need, so that an integer program can find its best frame."""

import numpy as np

from crosslayer.design.frames.instants import each_field, narrowed, silence, take
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.kernels.frames.listing import list_sets, undominated
from crosslayer.design.kernels.frames.rules import Instants, Rules

_MOST_CHOICES, _MOST_SETS = 250, 20_000
"""On one subcarrier. These limits and the next decide which networks are tiny. Higher ones take seconds to reach."""
_MOST_PAIRS, _MOST_COMBINED = 400_000, 40_000
"""Of an instant so far and a set of the next subcarrier, before and after the radios' rules."""
_MOST_KEPT = 3000
_MOST_SUBCARRIERS = 4


def all_instants(frame: FrameInstance) -> Instants | None:
    """Any instant that keeps the rules is matched by one of these, in every rate and in the power that budgets count.

    None if there are too many. With Shannon's rate and a continuous power, there is no end of them.
    """
    rules, subcarriers = frame.rules, len(frame.rules.snr)
    if subcarriers > _MOST_SUBCARRIERS or not (frame.rows or (rules.levels[rules.tx, 0] < np.inf).all()):
        return None
    instants: Instants | None = silence(1, frame.width)
    for k in range(subcarriers):
        sets = _needed(frame, _link_sets(rules, k), may_grow=subcarriers > 1)
        if sets is None or instants is None:
            return None
        instants = _needed(frame, _combined(frame, instants, sets), may_grow=k + 1 < subcarriers)
    return instants


def _link_sets(rules: Rules, k: int) -> Instants | None:
    """A link may take any MCS row, at the least power for it. With Shannon's rate, it may take any power level."""
    links, steps = np.flatnonzero(rules.wanted[k]), len(rules.table.rate) or rules.levels.shape[1]
    link, step = links.repeat(steps), np.tile(np.arange(steps), len(links))
    if len(rules.table.rate):
        sinr, power = rules.table.threshold[step], rules.least[k, link]
    else:
        sinr, power = np.zeros(len(link)), rules.levels[rules.tx[link], step]
    highest = rules.highest[rules.tx[link]]
    fits = (power >= rules.least[k, link]) & (power <= highest) & (sinr <= rules.wanted[k, link] * highest)
    if fits.sum() > _MOST_CHOICES:
        return None
    sets = silence(_MOST_SETS, rules.most_links)
    count = list_sets(rules, k, link[fits], sinr[fits], power[fits], sets)
    return take(sets, np.arange(count + 1)) if 0 <= count < _MOST_SETS else None  # The extra row is silence.


def _totals(instants: Instants, key: IntArray, amount: FloatArray | float, size: int) -> FloatArray:
    """[instant, key] the sum of `amount` over its transmissions."""
    on = instants.link >= 0
    cell = size * np.nonzero(on)[0] + key[on]
    return np.bincount(cell, (amount * on)[on], size * len(on)).astype(np.float64).reshape(-1, size)


def _by_node(rules: Rules, instants: Instants) -> tuple[FloatArray, FloatArray, FloatArray]:
    """[instant, node] what it sends, hears and spends."""
    tx, rx, nodes = rules.tx[instants.link], rules.rx[instants.link], len(rules.highest)
    return (
        _totals(instants, tx, 1.0, nodes),
        _totals(instants, rx, 1.0, nodes),
        _totals(instants, tx, instants.power, nodes),
    )


def _combined(frame: FrameInstance, instants: Instants, sets: Instants) -> Instants | None:
    """Each instant with each set that the radios allow beside it."""
    rules = frame.rules
    if len(instants.link) * len(sets.link) > _MOST_PAIRS:
        return None
    allowed, so_far, added = (
        np.ones((len(instants.link), len(sets.link)), np.bool_),
        _by_node(rules, instants),
        _by_node(rules, sets),
    )
    for node in range(len(rules.highest)):
        sends, hears, spent = (old[:, node, None] + new[:, node] for old, new in zip(so_far, added, strict=True))
        allowed &= (sends + hears <= rules.radios[node]) & (spent <= rules.total_peak[node])
        allowed &= ~rules.half_duplex[node] | (sends * hears == 0)
    if allowed.sum() > _MOST_COMBINED:
        return None
    row, set_row = np.nonzero(allowed)
    both = each_field(lambda *halves: np.hstack(halves), take(instants, row), take(sets, set_row))
    return narrowed(both, both.link < 0, frame.width)


def _needed(frame: FrameInstance, instants: Instants | None, *, may_grow: bool) -> Instants | None:
    """Those that no other matches. If more is to be added to them, what they take of the radios counts too."""
    if instants is None:
        return None
    rules = frame.rules
    sends, hears, spent = _by_node(rules, instants)
    tied = may_grow & (rules.half_duplex | (rules.radios < len(rules.snr) * rules.most_links))
    dear = frame.budget_can_bind | (may_grow & (rules.total_peak < np.inf))
    rate = _totals(instants, instants.link, instants.rate, len(rules.tx))
    kept = undominated(np.hstack((rate, -spent[:, dear], -sends[:, tied], -hears[:, tied])), _MOST_KEPT)
    return None if kept is None else take(instants, kept)
