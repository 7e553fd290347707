"""Greedy insertion: fill the open subcarriers of a draft with the links that add the most."""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import subroutine
from crosslayer.design.kernels.frames.chance import uniform
from crosslayer.design.kernels.frames.draft import InstantDraft, Terms, added_worth, append, copy_row, lay, lift
from crosslayer.design.kernels.frames.rules import (
    Rules,
    is_continuous,
    noise_at,
    rate_at,
    round_down,
    round_up,
    sinr_for,
)
from crosslayer.design.kernels.frames.tuning import Workspace, tune_powers

_POWERS_TRIED = 4
"""For each sender. Tuning finds the powers in between, so more would mostly cost time."""
_CHOICE_NOISE = 0.3
"""How much of its gain chance may take from a sender. 0 rebuilds the same instant every time."""
_MARGIN_OF_ROUNDING = 1 + 1e-12
_LEAST_GAIN = 1e-12
_GAIN, _LINK, _POWER, _AGE = range(4)
"""The columns of `Workspace.offers`."""


class Style(NamedTuple):
    """What one move does differently from the next."""

    spread: float
    """A node puts at most the part 1 ÷ spread of its allowance into one transmission."""
    step: float
    """The ratio between the powers that are tried."""
    insistent: bool
    """Whether the links on a subcarrier raise their powers to keep their rates when another joins."""


@subroutine
def refill(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, style: Style) -> int:
    """Returns how many times it searched a subcarrier.

    An insertion seldom makes one elsewhere better, so a subcarrier is searched again only when its old offer leads.
    """
    offers, opened, inserted, searches = space.offers, draft.opened[: draft.opened[-1]], 0, 0
    for k in opened:
        offers[k, _GAIN], offers[k, _AGE] = np.inf, -1
    while True:
        leader = opened[0]
        for k in opened:
            if offers[k, _GAIN] > offers[leader, _GAIN]:
                leader = k
        if offers[leader, _GAIN] <= _LEAST_GAIN:
            return searches
        if offers[leader, _AGE] < inserted:
            _best_insertion(rules, terms, draft, space, leader, style)
            offers[leader, _AGE], searches = inserted, searches + 1
            continue
        before, spare = draft.value[0], len(draft.size) - 1
        copy_row(draft, leader, spare)
        insert(rules, terms, draft, space, leader, int(offers[leader, _LINK]), offers[leader, _POWER], style)
        inserted += 1
        if draft.value[0] <= before + _LEAST_GAIN:
            lift(rules, terms, draft, leader)
            copy_row(draft, spare, leader)
            lay(rules, terms, draft, leader)
            offers[leader, _GAIN] = 0.0


@subroutine
def insert(
    rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int, link: int, power: float, style: Style
) -> None:
    """Add a link that the radios allow, and tune the subcarrier's powers around it."""
    _measure(rules, terms, draft, space, k, style)
    _harm(rules, terms, draft, space, k, rules.tx[link], power)
    lift(rules, terms, draft, k)
    for place in range(draft.size[k]):
        draft.power[k, place] = space.by_place[4, place]
    append(draft, k, link, power)
    tune_powers(rules, terms, draft, space, k, style.spread)
    lay(rules, terms, draft, k)


@subroutine
def _measure(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int, style: Style) -> None:
    """Note each present link's ceiling of power, noise, needed SINR and unmet need, for `_harm`."""
    links, by_place = draft.link[k, : draft.size[k]], space.by_place
    for place, link in enumerate(links):
        tx, power = rules.tx[link], draft.power[k, place]
        room = min(rules.highest[tx], terms.allowance[tx] - draft.spent[tx] + power, terms.allowance[tx] / style.spread)
        by_place[0, place] = max(round_down(rules.levels, tx, room), power) if style.insistent else power
        by_place[1, place] = noise_at(rules.snr[k], rules.tx, rules.rx[link], links, draft.power[k], place)
        by_place[2, place] = sinr_for(rules.table, draft.rate[k, place])
        by_place[3, place] = terms.need[link] - draft.given[link] + draft.rate[k, place]


@subroutine
def _harm(
    rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int, sender: int, power: float
) -> float:
    """What a new sender would cost the present links. Their powers in answer to it go to `by_place[4]`."""
    by_place, harm = space.by_place, 0.0
    for place in range(draft.size[k]):
        link, own = draft.link[k, place], draft.power[k, place]
        tx, price = rules.tx[link], terms.link_price[link]
        quality = rules.wanted[k, link] / (by_place[1, place] + power * rules.snr[k, sender, rules.rx[link]])
        answer = own
        if own * quality < by_place[2, place]:
            answer = round_up(rules.levels, tx, by_place[2, place] / quality)
            if answer > by_place[0, place]:
                answer = by_place[0, place]
                harm += added_worth(price, by_place[3, place], terms.surplus, draft.rate[k, place])
                harm -= added_worth(price, by_place[3, place], terms.surplus, rate_at(rules.table, answer * quality))
            harm += terms.power_price[tx] * (answer - own)
        by_place[4, place] = answer
    return harm


@subroutine
def _best_insertion(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, k: int, style: Style) -> None:
    """Write the subcarrier's best offer. Harm depends on the sender and its power alone, so receivers come last."""
    offer, links, snr, table = space.offers[k], draft.link[k, : draft.size[k]], rules.snr[k], rules.table
    offer[_GAIN] = 0.0
    if len(links) == rules.most_links:
        return
    _measure(rules, terms, draft, space, k, style)
    heard, role, answer = space.by_node[0], space.by_node[1], space.by_place[4]
    for node in range(len(role)):
        heard[node], role[node] = 1.0, 0.0
    for place, link in enumerate(links):
        role[rules.tx[link]], role[rules.rx[link]] = 1.0, -1.0
        for node in range(len(role)):
            heard[node] += draft.power[k, place] * snr[rules.tx[link], node]
    for tx in range(len(role)):
        if terms.first_priced[tx] == terms.first_priced[tx + 1] or role[tx]:
            continue
        if draft.sends[tx] + draft.hears[tx] >= rules.radios[tx] or (rules.half_duplex[tx] and draft.hears[tx]):
            continue
        room = min(rules.highest[tx], terms.allowance[tx] - draft.spent[tx], terms.allowance[tx] / style.spread)
        power, luck = round_down(rules.levels, tx, room), 1 - _CHOICE_NOISE * uniform(draft.chance)
        count, hope, useful, lowest = 0, 0.0, 0.0, np.inf
        for link in terms.priced[terms.first_priced[tx] : terms.first_priced[tx + 1]]:
            if terms.link_price[link] * rules.top_rate[link] * luck <= offer[_GAIN]:
                break
            rx, missing = rules.rx[link], terms.need[link] - draft.given[link]
            if role[rx] > 0 or draft.sends[rx] + draft.hears[rx] >= rules.radios[rx]:
                continue
            if (rules.half_duplex[rx] and draft.sends[rx]) or power < rules.least[k, link]:
                continue
            quality = rules.wanted[k, link] / heard[rx]
            rate = rate_at(table, power * quality)
            worth = added_worth(terms.link_price[link], missing, terms.surplus, rate)
            if worth * luck > offer[_GAIN]:
                space.open_link[count], count, hope = link, count + 1, max(hope, worth)
                useful = max(useful, sinr_for(table, rate) / quality * _MARGIN_OF_ROUNDING, rules.least[k, link])
                lowest = min(lowest, rules.least[k, link])
        if not count:
            continue
        if terms.power_price[tx] > 0:
            useful = min(useful, max(hope / terms.power_price[tx], lowest))
        power = min(power, round_up(rules.levels, tx, useful))
        for _ in range(_POWERS_TRIED):
            cost = _harm(rules, terms, draft, space, k, tx, power) + terms.power_price[tx] * power
            for link in space.open_link[:count]:
                if (min(hope, terms.link_price[link] * rules.top_rate[link]) - cost) * luck <= offer[_GAIN]:
                    break
                if power >= rules.least[k, link]:
                    noise = noise_at(snr, rules.tx, rules.rx[link], links, answer, -1)
                    rate = rate_at(table, power * rules.wanted[k, link] / noise)
                    missing = terms.need[link] - draft.given[link]
                    gain = (added_worth(terms.link_price[link], missing, terms.surplus, rate) - cost) * luck
                    if gain > offer[_GAIN]:
                        offer[_GAIN], offer[_LINK], offer[_POWER] = gain, link, power
            if power <= lowest or cost <= 0:
                break
            lower = power / style.step if is_continuous(rules.levels, tx) else power / np.sqrt(style.step)
            power = max(round_down(rules.levels, tx, lower), lowest)
