"""Better powers for the links that share one subcarrier of a draft. The subcarrier must be lifted."""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, subroutine
from crosslayer.design.kernels.frames.chance import uniform
from crosslayer.design.kernels.frames.draft import InstantDraft, Terms, added_worth
from crosslayer.design.kernels.frames.power_control import settle_powers
from crosslayer.design.kernels.frames.rules import (
    Rules,
    is_continuous,
    noise_at,
    rate_at,
    round_down,
    row_at,
    sinr_for,
)

_SHANNON_SWEEPS = 2
"""Passes over the links for each edit. The search edits a good set many times, so few are enough."""
_ORDER_NOISE = 0.5
"""How far chance may reorder the links that ask for a faster row. 0 always serves the highest price first."""


class Workspace(NamedTuple):
    """Arrays that the kernels reuse, since allocating them would take longer than the work."""

    by_place: FloatArray
    """[5, place on a subcarrier]"""
    row: IntArray
    """[place]"""
    by_node: FloatArray
    """[3, node]"""
    open_link: IntArray
    """[node]"""
    offers: FloatArray
    """[subcarrier, 4]"""


def new_workspace(rules: Rules) -> Workspace:
    subcarriers, nodes = rules.snr.shape[:2]
    by_place, row = np.zeros((5, rules.most_links)), np.zeros(rules.most_links, np.int64)
    return Workspace(by_place, row, np.zeros((3, nodes)), np.zeros(nodes, np.int64), np.zeros((subcarriers, 4)))


@subroutine
def tune_powers(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int, spread: float) -> None:
    """No power rises above the part 1 ÷ `spread` of its node's allowance."""
    ceiling = space.by_place[0]
    for place in range(draft.size[k]):
        tx = rules.tx[draft.link[k, place]]
        room = min(rules.highest[tx], terms.allowance[tx] - draft.spent[tx], terms.allowance[tx] / spread)
        ceiling[place] = max(round_down(rules.levels, tx, room), draft.power[k, place])
    if len(rules.table.threshold):
        _tune_rows(rules, terms, draft, space, k)
    else:
        for _ in range(_SHANNON_SWEEPS):
            _tune_shannon(rules, terms, draft, space, k)


@subroutine
def _value(rules: Rules, terms: Terms, draft: InstantDraft, k: int, power: FloatArray, row: IntArray) -> float:
    """Of the subcarrier at these powers. With an MCS table, also writes each link's row."""
    links, value, table = draft.link[k, : draft.size[k]], 0.0, rules.table
    for place, link in enumerate(links):
        noise = noise_at(rules.snr[k], rules.tx, rules.rx[link], links, power, place)
        sinr = rules.wanted[k, link] * power[place] / noise
        row[place], missing = row_at(table, sinr), terms.need[link] - draft.given[link]
        rate = table.rate[row[place]] if row[place] >= 0 else rate_at(table, sinr)
        value += added_worth(terms.link_price[link], missing, terms.surplus, rate)
        value -= terms.power_price[rules.tx[link]] * power[place]
    return value


@subroutine
def _tune_rows(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int) -> None:
    """Keep the rows at the least powers. Then step rows down where that saves dear power, and up while it pays."""
    links, row, table, urge = draft.link[k, : draft.size[k]], space.row, rules.table, space.by_place[3]
    value = _try_row(rules, terms, draft, space, k, 0, 0, _value(rules, terms, draft, k, draft.power[k], row))
    for place, link in enumerate(links):
        while terms.power_price[rules.tx[link]] > 0 and row[place] > 0:
            if draft.power[k, place] <= rules.least[k, link]:
                break
            before, value = value, _try_row(rules, terms, draft, space, k, place, -1, value)
            if value <= before:
                break
        urge[place] = terms.link_price[link] * (1 - _ORDER_NOISE * uniform(draft.chance))
    while True:
        keenest, highest = -1, 0.0
        for place, link in enumerate(links):
            if row[place] + 1 < len(table.rate):
                now = table.rate[row[place]] if row[place] >= 0 else 0.0
                missing = terms.need[link] - draft.given[link] - now
                gain = added_worth(urge[place], missing, terms.surplus, table.rate[row[place] + 1] - now)
                if gain > highest:
                    keenest, highest = place, gain
        if keenest < 0:
            return
        link, before = links[keenest], value
        noise = noise_at(rules.snr[k], rules.tx, rules.rx[link], links, draft.power[k], keenest)
        if table.threshold[row[keenest] + 1] * noise <= rules.wanted[k, link] * space.by_place[0, keenest]:
            value = _try_row(rules, terms, draft, space, k, keenest, 1, value)
        if value <= before:
            urge[keenest] = 0.0


@subroutine
def _try_row(
    rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int, moved: int, step: int, value: float
) -> float:
    """Move one link's row by `step`, if the least powers for that are worth more than `value`. Returns the value."""
    links, power, row = draft.link[k, : draft.size[k]], draft.power[k], space.row
    ceiling, target, trial = space.by_place[0], space.by_place[1], space.by_place[2]
    for place, link in enumerate(links):
        aim = row[place] + (step if place == moved else 0)
        target[place] = rules.table.threshold[aim] if aim >= 0 else 0.0
        trial[place] = power[place] if step > 0 else rules.least[k, link]
    if not settle_powers(rules, k, links, target, ceiling, trial, False):
        return value
    changed = False
    for place in range(len(links)):
        changed |= trial[place] != power[place]
    if not changed:
        return value
    reached = _value(rules, terms, draft, k, trial, row)
    if reached < value or (reached == value and step != 0):
        _value(rules, terms, draft, k, power, row)
        return value
    for place in range(len(links)):
        power[place] = trial[place]
    return reached


@subroutine
def _tune_shannon(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int) -> None:
    """Water-fill each continuous power in turn, against its price and the rate that it takes from the others."""
    links, power, table, snr = draft.link[k, : draft.size[k]], draft.power[k], rules.table, rules.snr[k]
    value = _value(rules, terms, draft, k, power, space.row)
    for place, link in enumerate(links):
        tx = rules.tx[link]
        if not is_continuous(rules.levels, tx):
            continue
        price, unit = terms.power_price[tx], 0.0
        for other_place, other in enumerate(links):
            noise = noise_at(snr, rules.tx, rules.rx[other], links, power, other_place)
            signal = rules.wanted[k, other] * power[other_place] / table.gap
            if other_place == place:
                unit = noise / rules.wanted[k, link]
            elif signal <= noise * table.top_sinr:
                price += terms.link_price[other] * snr[tx, rules.rx[other]] * signal / (noise * (noise + signal))
        enough = min(table.gap * table.top_sinr, sinr_for(table, max(terms.need[link] - draft.given[link], 0.0)))
        filled = terms.link_price[link] / price - table.gap * unit if price > 0 else np.inf
        before = power[place]
        power[place] = max(min(filled, enough * unit, space.by_place[0, place]), rules.least[k, link])
        reached = _value(rules, terms, draft, k, power, space.row)
        if reached >= value:
            value = reached
        else:
            power[place] = before
