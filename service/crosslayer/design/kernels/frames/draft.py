"""One instant while it is being edited, with running totals of what each node does and what it is all worth.

To change a subcarrier, `lift` it out of the totals, edit its row, and `lay` it back. `open_subcarrier` first keeps a
copy, so that `undo` can take back a whole move.
"""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, subroutine
from crosslayer.design.kernels.frames.rules import Instants, Rules, noise_at, rate_at, round_down


class Terms(NamedTuple):
    """What an instant is worth: Σ link_price × rate − Σ power_price × power.

    Once a link has its `need`, more rate counts only for the part `surplus` of its price.
    """

    link_price: FloatArray
    need: FloatArray
    surplus: float
    power_price: FloatArray
    allowance: FloatArray
    """[node] the most power over all subcarriers."""
    priced: IntArray
    """The links that have a price, in order of sender, and each sender's by falling price × top rate."""
    first_priced: IntArray
    """[node + 1] where each sender's links begin in `priced`."""


class InstantDraft(NamedTuple):
    """The first rows are the subcarriers, as many again are their copies, and the last is a spare."""

    size: IntArray
    link: IntArray
    power: FloatArray
    rate: FloatArray
    sends: IntArray
    """[node]"""
    hears: IntArray
    spent: FloatArray
    given: FloatArray
    """[link] its rate, summed over the subcarriers."""
    value: FloatArray
    """[1]"""
    opened: IntArray
    """The subcarriers that the present move may change. The last entry is their number."""
    chance: IntArray


def new_draft(rules: Rules, seed: int) -> InstantDraft:
    subcarriers, nodes = rules.snr.shape[:2]
    shape = (2 * subcarriers + 1, rules.most_links)
    return InstantDraft(
        np.zeros(shape[0], np.int64),
        np.zeros(shape, np.int64),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes),
        np.zeros(len(rules.tx)),
        np.zeros(1),
        np.zeros(subcarriers + 1, np.int64),
        np.full(1, seed),
    )


@subroutine
def added_worth(price: float, missing: float, surplus: float, rate: float) -> float:
    """What a rate is worth to a link that is `missing` this much of its need."""
    needed = min(rate, max(missing, 0.0))
    return price * (needed + surplus * (rate - needed))


@subroutine
def lift(rules: Rules, terms: Terms, draft: InstantDraft, k: int) -> None:
    _count_in(rules, terms, draft, k, -1)


@subroutine
def lay(rules: Rules, terms: Terms, draft: InstantDraft, k: int) -> None:
    """Give each link the rate that its power now earns, drop those that earn none, and add the rest to the totals."""
    place = 0
    while place < draft.size[k]:
        link, links = draft.link[k, place], draft.link[k, : draft.size[k]]
        noise = noise_at(rules.snr[k], rules.tx, rules.rx[link], links, draft.power[k], place)
        draft.rate[k, place] = rate_at(rules.table, rules.wanted[k, link] * draft.power[k, place] / noise)
        if draft.rate[k, place] > 0:
            place += 1
        else:
            remove(draft, k, place)
            place = 0
    _count_in(rules, terms, draft, k, 1)


@subroutine
def _count_in(rules: Rules, terms: Terms, draft: InstantDraft, k: int, sign: int) -> None:
    for place in range(draft.size[k]):
        link, power, rate = draft.link[k, place], draft.power[k, place], draft.rate[k, place]
        tx = rules.tx[link]
        draft.sends[tx] += sign
        draft.hears[rules.rx[link]] += sign
        draft.spent[tx] = draft.spent[tx] + sign * power if draft.sends[tx] else 0.0
        without = draft.given[link] - (rate if sign < 0 else 0.0)
        draft.given[link] += sign * rate
        worth = added_worth(terms.link_price[link], terms.need[link] - without, terms.surplus, rate)
        draft.value[0] += sign * (worth - terms.power_price[tx] * power)


@subroutine
def append(draft: InstantDraft, k: int, link: int, power: float) -> None:
    draft.link[k, draft.size[k]], draft.power[k, draft.size[k]] = link, power
    draft.size[k] += 1


@subroutine
def remove(draft: InstantDraft, k: int, place: int) -> None:
    draft.size[k] -= 1
    draft.link[k, place], draft.power[k, place] = draft.link[k, draft.size[k]], draft.power[k, draft.size[k]]


@subroutine
def copy_row(draft: InstantDraft, source: int, to: int) -> None:
    draft.size[to] = draft.size[source]
    for place in range(draft.size[source]):
        draft.link[to, place], draft.power[to, place] = draft.link[source, place], draft.power[source, place]


@subroutine
def open_subcarrier(draft: InstantDraft, k: int) -> None:
    """Add it to the present move. The copy of a subcarrier that is not open has the size −1."""
    copy = len(draft.opened) - 1 + k
    if draft.size[copy] < 0:
        copy_row(draft, k, copy)
        draft.opened[draft.opened[-1]] = k
        draft.opened[-1] += 1


@subroutine
def keep(draft: InstantDraft) -> None:
    """End the present move."""
    for k in draft.opened[: draft.opened[-1]]:
        draft.size[len(draft.opened) - 1 + k] = -1
    draft.opened[-1] = 0


@subroutine
def undo(rules: Rules, terms: Terms, draft: InstantDraft) -> None:
    for k in draft.opened[: draft.opened[-1]]:
        lift(rules, terms, draft, k)
        copy_row(draft, len(draft.opened) - 1 + k, k)
        lay(rules, terms, draft, k)
    keep(draft)


@subroutine
def load(rules: Rules, terms: Terms, draft: InstantDraft, instants: Instants, index: int) -> None:
    """Fill an empty draft from a row of `instants`. What breaks a rule is turned down, or else left out.

    So is a link without a price.
    """
    subcarriers, width = len(rules.snr), instants.link.shape[1]
    for k in range(subcarriers):
        draft.size[k], draft.size[subcarriers + k] = 0, -1
    for node in range(len(draft.sends)):
        draft.sends[node], draft.hears[node], draft.spent[node] = 0, 0, 0.0
    draft.value[0] = 0.0
    for place in range(width):
        k, link = instants.subcarrier[index, place], instants.link[index, place]
        if link < 0:
            return
        tx = rules.tx[link]
        room = min(rules.highest[tx], terms.allowance[tx] - draft.spent[tx])
        power = round_down(rules.levels, tx, min(max(instants.power[index, place], rules.least[k, link]), room))
        if terms.link_price[link] > 0 and power >= rules.least[k, link] and _fits(rules, draft, k, link):
            append(draft, k, link, power)
        if place + 1 == width or instants.link[index, place + 1] < 0 or instants.subcarrier[index, place + 1] != k:
            lay(rules, terms, draft, k)


@subroutine
def _fits(rules: Rules, draft: InstantDraft, k: int, link: int) -> bool:
    """Whether the radios allow the link to join a subcarrier that is lifted."""
    tx, rx = rules.tx[link], rules.rx[link]
    listening = draft.sends[rx] + draft.hears[rx]
    for other in draft.link[k, : draft.size[k]]:
        if rules.tx[other] == tx or rules.rx[other] == tx or rules.tx[other] == rx:
            return False
        listening += rules.rx[other] == rx
    if (rules.half_duplex[tx] and draft.hears[tx]) or (rules.half_duplex[rx] and draft.sends[rx]):
        return False
    has_radios = draft.sends[tx] + draft.hears[tx] < rules.radios[tx] and listening < rules.radios[rx]
    return bool(has_radios and draft.size[k] < rules.most_links and rules.wanted[k, link] > 0)


@subroutine
def store(draft: InstantDraft, instants: Instants, index: int) -> int:
    """Write the draft into a row of `instants`. Returns the number of its transmissions."""
    at = 0
    for k in range(len(draft.opened) - 1):
        for place in range(draft.size[k]):
            instants.subcarrier[index, at], instants.link[index, at] = k, draft.link[k, place]
            instants.power[index, at], instants.rate[index, at] = draft.power[k, place], draft.rate[k, place]
            at += 1
    for rest in range(at, instants.link.shape[1]):
        instants.link[index, rest], instants.power[index, rest], instants.rate[index, rest] = -1, 0.0, 0.0
    return at
