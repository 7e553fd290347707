"""Ruin and recreate: knock a part out of a draft, refill it greedily, and keep the result unless it is worse."""

import numpy as np

from crosslayer.design.kernels.compiler import subroutine
from crosslayer.design.kernels.frames.chance import below, uniform
from crosslayer.design.kernels.frames.draft import (
    InstantDraft,
    Terms,
    added_worth,
    keep,
    lay,
    lift,
    open_subcarrier,
    remove,
    undo,
)
from crosslayer.design.kernels.frames.refill import Style, insert, refill
from crosslayer.design.kernels.frames.rules import Rules, rate_at, round_down
from crosslayer.design.kernels.frames.tuning import Workspace, tune_powers

_FORCE_A_LINK = 0.5
"""The part of the moves that force a link in. The next two are the parts that follow; the rest turn a power down."""
_FREE_A_NODE = 0.25
_CLEAR_A_SUBCARRIER = 0.15
_DRAWS_TO_FORCE = 4
"""The most promising of this many links is forced in. More would try the same few again and again."""
_EXTRA_SUBCARRIERS = 2
"""Drawn at random and refilled along with those that a move has touched. A fixed number keeps a move's cost flat."""
_POWER_STEPS = (2.0, 12.0)
"""The range of the ratio between the powers that a move tries."""
_SPREAD_POWER = 0.5
"""The part of the moves in which a node saves some of its total peak for other subcarriers."""
_INSISTENT = 0.7
"""The part of the moves in which links raise their powers to keep their MCS rows."""
_TIE = 1e-12


@subroutine
def try_move(
    rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, everywhere: bool, allowed_loss: float
) -> int:
    """Make one move, and take it back if it loses more than is allowed. Returns the work done.

    A move `everywhere` ruins nothing. It tunes every subcarrier to the present prices, and adds what pays.
    """
    before, style, subcarriers = draft.value[0], _draw_style(rules, draft), len(rules.snr)
    if everywhere:
        for k in range(subcarriers):
            open_subcarrier(draft, k)
    else:
        _ruin(rules, terms, draft, space, style)
        for _ in range(_EXTRA_SUBCARRIERS):
            open_subcarrier(draft, below(draft.chance, subcarriers))
    work = 0
    while True:
        work += refill(rules, terms, draft, space, style)
        _tune_opened(rules, terms, draft, space)
        if style.spread == 1:
            break
        style = Style(1.0, style.step, style.insistent)
    if draft.value[0] >= before - allowed_loss - _TIE:
        keep(draft)
    else:
        undo(rules, terms, draft)
    return work


@subroutine
def _ruin(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, style: Style) -> None:
    kind, k = uniform(draft.chance), _busy_subcarrier(draft, len(rules.snr))
    if kind < _FORCE_A_LINK or not draft.size[k]:
        _force_link(rules, terms, draft, space, style)
        return
    place = below(draft.chance, draft.size[k])
    link = draft.link[k, place]
    if kind < _FORCE_A_LINK + _FREE_A_NODE:
        _evict(rules, terms, draft, rules.tx[link] if below(draft.chance, 2) else rules.rx[link], True, True, np.inf)
        return
    open_subcarrier(draft, k)
    lift(rules, terms, draft, k)
    if kind < _FORCE_A_LINK + _FREE_A_NODE + _CLEAR_A_SUBCARRIER:
        draft.size[k] = 0
    else:
        quieter = round_down(rules.levels, rules.tx[link], draft.power[k, place] / np.sqrt(style.step))
        draft.power[k, place] = max(quieter, rules.least[k, link])
    lay(rules, terms, draft, k)


@subroutine
def _draw_style(rules: Rules, draft: InstantDraft) -> Style:
    spreads = rules.any_total_peak and uniform(draft.chance) < _SPREAD_POWER
    spread = len(rules.snr) ** uniform(draft.chance) if spreads else 1.0
    step = _POWER_STEPS[0] * (_POWER_STEPS[1] / _POWER_STEPS[0]) ** uniform(draft.chance)
    return Style(spread, step, len(rules.table.threshold) > 0 and uniform(draft.chance) < _INSISTENT)


@subroutine
def _busy_subcarrier(draft: InstantDraft, subcarriers: int) -> int:
    """A subcarrier with a link on it, at random, if there is any."""
    first = below(draft.chance, subcarriers)
    for offset in range(subcarriers):
        if draft.size[(first + offset) % subcarriers]:
            return (first + offset) % subcarriers
    return first


@subroutine
def _tune_opened(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace) -> None:
    for k in draft.opened[: draft.opened[-1]]:
        if draft.size[k]:
            lift(rules, terms, draft, k)
            tune_powers(rules, terms, draft, space, k, 1.0)
            lay(rules, terms, draft, k)


@subroutine
def _force_link(rules: Rules, terms: Terms, draft: InstantDraft, space: Workspace, style: Style) -> None:
    """Draw a promising link and subcarrier, remove whatever the radios do not allow beside it, and insert it."""
    link, k, promise = -1, 0, 0.0
    for _ in range(_DRAWS_TO_FORCE):
        drawn, on = terms.priced[below(draft.chance, len(terms.priced))], below(draft.chance, len(rules.snr))
        rate = rate_at(rules.table, rules.wanted[on, drawn] * rules.highest[rules.tx[drawn]])
        worth = added_worth(terms.link_price[drawn], terms.need[drawn] - draft.given[drawn], terms.surplus, rate)
        if worth > promise:
            link, k, promise = drawn, on, worth
    if link < 0:
        return
    tx, rx = rules.tx[link], rules.rx[link]
    power = min(rules.highest[tx], terms.allowance[tx] / style.spread)
    if terms.power_price[tx] > 0:
        power = min(power, promise / terms.power_price[tx])
    power = max(round_down(rules.levels, tx, power / style.step ** below(draft.chance, 2)), rules.least[k, link])
    if power <= 0 or power > terms.allowance[tx]:
        return
    _clear_place(rules, terms, draft, k, tx, rx)
    _evict(rules, terms, draft, tx, False, True, np.inf if rules.half_duplex[tx] else 0.0)
    _evict(rules, terms, draft, rx, True, False, np.inf if rules.half_duplex[rx] else 0.0)
    for node in (tx, rx):
        _evict(rules, terms, draft, node, True, True, 1.0 + draft.sends[node] + draft.hears[node] - rules.radios[node])
    while draft.sends[tx] and draft.spent[tx] + power > terms.allowance[tx]:
        _evict(rules, terms, draft, tx, True, False, 1.0)
    insert(rules, terms, draft, space, k, link, power, style)


@subroutine
def _clear_place(rules: Rules, terms: Terms, draft: InstantDraft, k: int, tx: int, rx: int) -> None:
    """Remove from the subcarrier the links at either node, and one more if it is still full."""
    open_subcarrier(draft, k)
    lift(rules, terms, draft, k)
    for place in range(draft.size[k] - 1, -1, -1):
        other = draft.link[k, place]
        if rules.tx[other] in (tx, rx) or rules.rx[other] in (tx, rx):
            remove(draft, k, place)
    if draft.size[k] == rules.most_links:
        remove(draft, k, below(draft.chance, draft.size[k]))
    lay(rules, terms, draft, k)


@subroutine
def _evict(rules: Rules, terms: Terms, draft: InstantDraft, node: int, sent: bool, heard: bool, most: float) -> None:
    """Remove at most so many of the transmissions that the node sends or hears, from a random subcarrier on."""
    if most <= 0 or not ((sent and draft.sends[node]) or (heard and draft.hears[node])):
        return
    subcarriers = len(rules.snr)
    first = below(draft.chance, subcarriers)
    for offset in range(subcarriers):
        k = (first + offset) % subcarriers
        for place in range(draft.size[k] - 1, -1, -1):
            link = draft.link[k, place]
            if most > 0 and ((sent and rules.tx[link] == node) or (heard and rules.rx[link] == node)):
                open_subcarrier(draft, k)
                lift(rules, terms, draft, k)
                remove(draft, k, place)
                lay(rules, terms, draft, k)
                most -= 1
