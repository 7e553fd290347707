"""Local search over instants: to price new columns, and to repair a frame of whole slots."""

from crosslayer.design.kernels.compiler import FloatArray, inner_kernel, is_past, subroutine
from crosslayer.design.kernels.frames.chance import below, uniform
from crosslayer.design.kernels.frames.draft import InstantDraft, Terms, load, new_draft, store
from crosslayer.design.kernels.frames.moves import try_move
from crosslayer.design.kernels.frames.rules import Instants, Rules
from crosslayer.design.kernels.frames.tuning import Workspace, new_workspace
from crosslayer.design.kernels.reference import by_reference

_MOVES_PER_CLOCK = 32
_HEAT = 0.05
"""The most that an early move may lose, as a part of a mean transmission's value. More wanders further."""
_MET = 1 - 1e-9


def improve_instants(rules: Rules, terms: Terms, instants: Instants, moves: int, seed: int, deadline: float) -> int:
    """Replace each instant with the best that so many moves find from it. Returns the work done.

    The first move tunes and fills every subcarrier. With no moves at all, an instant is only made to keep the rules.
    """
    return _improve(rules, terms, new_draft(rules, seed), new_workspace(rules), instants, moves, deadline)


def repair_slots(
    rules: Rules, terms: Terms, slots: Instants, energy: FloatArray, moves: int, seed: int, deadline: float
) -> int:
    """Visit each slot once, and edit it so that all of them together come nearer to every link's need.

    `energy` is [node] what the slots may spend together. A node that is over it is turned down. Returns the work done.
    """
    return _repair(rules, terms, new_draft(rules, seed), new_workspace(rules), slots, energy.copy(), moves, deadline)


@inner_kernel
def _improve(
    rules_: Rules,
    terms_: Terms,
    draft_: InstantDraft,
    space_: Workspace,
    instants: Instants,
    moves: int,
    deadline: float,
) -> int:
    rules, terms, draft, space = by_reference(rules_), by_reference(terms_), by_reference(draft_), by_reference(space_)
    work = 0
    for index in range(len(instants.link)):
        for link in terms.priced:
            draft.given[link] = 0.0
        load(rules, terms, draft, instants, index)
        best, transmissions = draft.value[0], store(draft, instants, index)
        for move in range(moves if len(terms.priced) else 0):
            if move % _MOVES_PER_CLOCK == 1 and is_past(deadline):
                break
            heat = _HEAT * (1 - move / moves) * max(best, 0.0) / max(transmissions, 1)
            work += try_move(rules, terms, draft, space, move == 0, heat * uniform(draft.chance))
            if draft.value[0] > best:
                best, transmissions = draft.value[0], store(draft, instants, index)
    return work


@inner_kernel
def _repair(
    rules_: Rules,
    terms_: Terms,
    draft_: InstantDraft,
    space_: Workspace,
    slots: Instants,
    spare: FloatArray,
    moves: int,
    deadline: float,
) -> int:
    rules, terms, draft, space = by_reference(rules_), by_reference(terms_), by_reference(draft_), by_reference(space_)
    for index in range(len(slots.link)):
        _count_slot(rules, slots, index, 1.0, draft.given, spare)
    first, work = below(draft.chance, len(slots.link)), 0
    for visit in range(len(slots.link)):
        hurried = is_past(deadline) or _all_met(terms, draft.given)
        if hurried and _within_energy(spare):
            break
        index = (first + visit) % len(slots.link)
        _count_slot(rules, slots, index, -1.0, draft.given, spare)
        for node in range(len(spare)):
            terms.allowance[node] = min(rules.total_peak[node], max(spare[node], 0.0))
        load(rules, terms, draft, slots, index)
        for _ in range(0 if hurried else moves):
            work += try_move(rules, terms, draft, space, False, 0.0)
        store(draft, slots, index)
        for node in range(len(spare)):
            spare[node] = max(spare[node] - draft.spent[node], min(spare[node], 0.0))
    return work


@subroutine
def _count_slot(rules: Rules, slots: Instants, index: int, sign: float, given: FloatArray, spare: FloatArray) -> None:
    for place, link in enumerate(slots.link[index]):
        if link >= 0:
            given[link] += sign * slots.rate[index, place]
            spare[rules.tx[link]] -= sign * slots.power[index, place]


@subroutine
def _all_met(terms: Terms, given: FloatArray) -> bool:
    for link in terms.priced:  # noqa: SIM110 (numba compiles no generator)
        if given[link] < _MET * terms.need[link]:
            return False
    return True


@subroutine
def _within_energy(spare: FloatArray) -> bool:
    for left in spare:  # noqa: SIM110
        if left < 0:
            return False
    return True
