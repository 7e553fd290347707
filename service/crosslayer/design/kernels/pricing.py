"""The search for link sets that are worth more than those in hand: a beam search that adds one link at a time."""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.candidates import (
    CANDIDATE,
    Candidates,
    Subproblem,
    can_join,
    gather_candidates,
    make_candidate,
    may_gain,
    update_noise,
    worth,
)
from crosslayer.design.kernels.climbing import climb, make_room, polish
from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, is_past, kernel
from crosslayer.design.kernels.slots import Air, Sets

_ROOM_MADE, _ALL_LOUD, _NEW_OFF, _OTHERS_OFF = range(4)


class _Beam(NamedTuple):
    """The best distinct sets of one generation. An unused entry is worth −∞."""

    slots: Candidates
    size: IntArray
    worth: FloatArray
    signature: IntArray


@kernel
def _new_beam(width: int, most_links: int) -> _Beam:
    size = np.zeros(width, np.int64)
    return _Beam(np.empty((width, most_links), CANDIDATE), size, np.full(width, -np.inf), size.copy())


@inner_kernel
def _admit(beam: _Beam, slot: Candidates, size: int, value: float) -> float:
    """Put a set, less its silent links, in place of a worse twin or else the worst entry. Returns the entry price."""
    signature = 0
    for index in range(size):
        if slot[index].power > 0:
            mixed = (slot[index].link + 1) * 0x2545F4914F6CDD1D
            signature += (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
    entry = 0
    for other in range(len(beam.worth)):
        if beam.signature[other] == signature and beam.worth[other] > -np.inf:
            entry = other
            break
        if beam.worth[other] < beam.worth[entry]:
            entry = other
    if value > beam.worth[entry]:
        beam.worth[entry], beam.signature[entry], beam.size[entry] = value, signature, 0
        for index in range(size):
            if slot[index].power > 0:
                beam.slots[entry, beam.size[entry]] = slot[index]
                beam.size[entry] += 1
    worst = np.inf
    for other in range(len(beam.worth)):
        worst = min(worst, beam.worth[other])
    return worst


@inner_kernel
def _try_start(
    air: Air, snr: FloatArray, parent: Candidates, candidate: Candidates, start: int, slot: Candidates
) -> bool:
    """Fill `slot` with the parent and the candidate, at roughly good powers. False if that makes no new set."""
    size = len(parent)
    for index in range(size):
        slot[index] = parent[index]
        if start == _OTHERS_OFF:
            slot[index].power = slot[index].low
    slot[size] = candidate
    if start in (_ROOM_MADE, _NEW_OFF):
        slot[size].power = candidate.low
    if start == _ROOM_MADE:
        make_room(snr, slot, size + 1, size, air.gap, air.top_sinr)
        return bool(slot[size].power > 0)
    return climb(snr, slot, size + 1, air.gap, air.top_sinr, 6, 0.05)


@inner_kernel
def _extend(
    air: Air,
    snr: FloatArray,
    skip_coupled: bool,
    parent: Candidates,
    base: float,
    bar: float,
    candidates: Candidates,
    children: _Beam,
    slot: Candidates,
) -> int:
    """Admit the parent's extensions that are worth over `bar`, and return how many were tried.

    A link adds at most its worth alone. Three starts are tried until one gains: all loud, it off, the others off.
    Under a cap, the parent first makes room for it.
    """
    size, tried, capped = len(parent), 0, air.top_sinr < np.inf
    update_noise(snr, parent, size)
    for rank in range(len(candidates)):
        candidate = candidates[rank]
        if base + candidate.alone <= bar:
            break
        mirrored = size == 1 and parent[0].low == 0 and candidate.alone > base  # That link was tried as the parent.
        if (mirrored and not capped) or not can_join(snr, parent, size, candidate, skip_coupled):
            continue
        if not may_gain(snr, parent, candidate, air.gap, air.top_sinr, bar - base):
            continue
        tried += 1
        for start in range(_ROOM_MADE if capped else _ALL_LOUD, _ALL_LOUD if mirrored else _OTHERS_OFF + 1):
            if _try_start(air, snr, parent, candidate, start, slot):
                value = worth(snr, slot, size + 1, air.gap, air.top_sinr)
                if value > bar:
                    bar = max(bar, _admit(children, slot, size + 1, value))
                if value > base and start != _ROOM_MADE:
                    break
    return tried


@inner_kernel
def _collect(air: Air, snr: FloatArray, beam: _Beam, floor: float, found: _Beam) -> None:
    """Polish the sets that come near `floor`, and admit those that beat it."""
    for entry in range(len(beam.worth)):
        slot, size = beam.slots[entry], beam.size[entry]
        if size > 0 and beam.worth[entry] > floor - 0.03 * abs(floor):
            if size > 1:
                beam.worth[entry] = polish(snr, slot, size, air.gap, air.top_sinr)
            if beam.worth[entry] > floor:
                _admit(found, slot, size, beam.worth[entry])


@inner_kernel
def _reprice(air: Air, subproblem: Subproblem, known: Sets, index: int, slot: Candidates, beam: _Beam) -> None:
    """Admit a known set, climbed from its known powers at the new prices."""
    subcarrier, size = known.subcarrier[index], 0
    for place in range(air.most_links):
        if known.links[index, place] >= 0:
            make_candidate(air, subproblem, subcarrier, known.links[index, place], slot[size])
            slot[size].power = min(max(known.power[index, place], slot[size].low), slot[size].high)
            size += 1
    if size > 1:
        _admit(beam, slot, size, polish(air.snr[subcarrier], slot, size, air.gap, air.top_sinr))


@inner_kernel
def _first_generation(
    air: Air, snr: FloatArray, forced: Candidates, size: int, candidates: Candidates, beam: _Beam
) -> None:
    """The links that must be on, or else the best links alone."""
    beam.worth[:] = -np.inf
    if size > 0:
        _admit(beam, forced, size, polish(snr, forced, size, air.gap, air.top_sinr))
    else:
        for rank in range(min(len(candidates), len(beam.worth))):
            beam.slots[rank, 0], beam.size[rank], beam.worth[rank] = candidates[rank], 1, candidates[rank].alone


@inner_kernel
def _next_generation(
    air: Air,
    snr: FloatArray,
    skip_coupled: bool,
    parents: _Beam,
    floor: float,
    candidates: Candidates,
    children: _Beam,
    slot: Candidates,
    deadline: float,
) -> int:
    """Extend each parent by a link, where that could still lead past `floor`. Returns how many sets were tried."""
    tried = 0
    for entry in range(len(parents.worth)):
        size, base = parents.size[entry], parents.worth[entry]
        if base > -np.inf and size < air.most_links:
            entry_price = np.inf
            for value in children.worth:
                entry_price = min(entry_price, value)
            reach = floor - 0.01 * abs(floor) - (air.most_links - size - 1) * candidates[0].alone
            bar = max(base + 1e-6 * abs(base), entry_price, reach)
            tried += _extend(air, snr, skip_coupled, parents.slots[entry, :size], base, bar, candidates, children, slot)
            if tried * size > 2000 and is_past(deadline):
                break
    return tried


@kernel
def better_sets(
    air: Air, subproblem: Subproblem, known: Sets, floor: FloatArray, width: int, take: int, deadline: float
) -> tuple[Sets, FloatArray, int]:
    """Up to `take` sets on each subcarrier that are worth more than its `floor`.

    Also returns the best worth seen on each subcarrier, which is an estimate and no bound, and a count of the work.
    """
    most = len(floor) * take
    sets = Sets(np.empty(most, np.int64), np.full((most, air.most_links), -1), np.zeros((most, air.most_links)))
    best, count, next_known, work, checked = floor.copy(), 0, 0, 0, 0
    slot, spare = np.empty(air.most_links, CANDIDATE), np.empty(len(air.tx), CANDIDATE)
    parents, children = _new_beam(width, air.most_links), _new_beam(width, air.most_links)
    found = _new_beam(take, air.most_links)
    for subcarrier in range(len(floor)):
        snr, bar = air.snr[subcarrier], floor[subcarrier] + 1e-9 * abs(floor[subcarrier])
        forced, candidates = gather_candidates(air, subproblem, subcarrier, slot, spare)
        _first_generation(air, snr, slot, forced, candidates, parents)
        found.worth[:] = children.worth[:] = -np.inf
        while next_known < len(known.subcarrier) and known.subcarrier[next_known] == subcarrier:
            _reprice(air, subproblem, known, next_known, slot, children)
            next_known += 1
        _collect(air, snr, children, bar, found)
        _collect(air, snr, parents, bar, found)
        work += 1 + len(air.tx) // 8
        for _ in range(air.most_links - 1 if len(candidates) else 0):
            children.worth[:] = -np.inf
            tried = _next_generation(
                air, snr, subproblem.skip_coupled, parents, bar, candidates, children, slot, deadline
            )
            _collect(air, snr, children, bar, found)
            parents, children, work = children, parents, work + tried
            if tried == 0 or (work > checked + 1000 and is_past(deadline)):
                break
        for entry in range(take):
            if found.worth[entry] > -np.inf:
                best[subcarrier] = max(best[subcarrier], found.worth[entry])
                sets.subcarrier[count] = subcarrier
                for place in range(found.size[entry]):
                    sets.links[count, place] = found.slots[entry, place].link
                    sets.power[count, place] = found.slots[entry, place].power
                count += 1
        if work > checked + 2000:
            checked = work
            if is_past(deadline):
                break
    return Sets(sets.subcarrier[:count], sets.links[:count], sets.power[:count]), best, work
