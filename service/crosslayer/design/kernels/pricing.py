"""The search for link sets that are worth more than those in hand: a beam search that adds one link at a time."""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.candidates import (
    CANDIDATE,
    Candidates,
    Subproblem,
    gather_candidates,
    make_candidate,
    update_noise,
    worth,
)
from crosslayer.design.kernels.climbing import climb, make_room, polish
from crosslayer.design.kernels.compiler import FloatArray, IntArray, is_past, kernel, subroutine
from crosslayer.design.kernels.reference import by_reference
from crosslayer.design.kernels.screening import TRIAL, Trials, shortlist
from crosslayer.design.kernels.slots import Air, Sets

_FIRST_CLIMB_SWEEPS, _FIRST_CLIMB_PRECISION = 6, 0.05
"""A new set's powers are only roughly climbed. More ranks the beam better, and costs as much more."""
_WORTH_POLISHING = 0.03
"""A set within this part of the worth to beat is climbed closely."""
_WORTH_EXTENDING = 0.01
"""A set is dropped once the best links that could still join it leave it this far under the worth to beat."""
_LEAST_GAIN, _ROUNDING = 1e-6, 1e-9
"""The part by which a set must beat its parent, and the worth to beat."""
_LINKS_PER_WORK, _ESTIMATES_PER_WORK = 8, 6
"""How many links can be listed, and estimated, in the time that one set is tried."""
_MIXER = 0x2545F4914F6CDD1D
"""Spreads the bits of a number, for the signatures of sets and for random choices."""

_ROOM_MADE, _AS_ESTIMATED, _NEW_OFF = range(3)
"""The powers that a climb starts from."""


class _Beam(NamedTuple):
    """The best distinct sets of one generation. An unused entry is worth −∞."""

    slots: Candidates
    size: IntArray
    worth: FloatArray
    signature: IntArray


class _Search(NamedTuple):
    """One subcarrier, and the space that the search works in."""

    snr: FloatArray
    gap: float
    top_sinr: float
    skip_coupled: bool
    candidates: Candidates
    """The links that may join a set, by falling price."""
    slot: Candidates
    trials: Trials
    by_node: FloatArray


@kernel
def _new_beam(width: int, most_links: int) -> _Beam:
    size = np.zeros(width, np.int64)
    return _Beam(np.empty((width, most_links), CANDIDATE), size, np.full(width, -np.inf), size.copy())


@subroutine
def _mixed(number: int) -> int:
    number *= _MIXER
    return (number ^ (number >> 29)) * _MIXER


@subroutine
def _entry_worth(beam: _Beam) -> float:
    """What a set must beat to get in."""
    worst = np.inf
    for value in beam.worth:
        worst = min(worst, value)
    return worst


@subroutine
def _admit(beam: _Beam, slot: Candidates, size: int, value: float) -> float:
    """Put a set, less its silent links, in place of a worse twin or else the worst entry. Returns the entry worth."""
    signature = 0
    for index in range(size):
        if slot[index].power > 0:
            signature += _mixed(slot[index].link + 1)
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
    return _entry_worth(beam)


@subroutine
def _try_start(search: _Search, parent: Candidates, trial: Trials, start: int) -> bool:
    """Fill the slot with the parent and the newcomer, at roughly good powers. False if that makes no new set."""
    size, slot, gap, top_sinr = len(parent), search.slot, search.gap, search.top_sinr
    for index in range(size):
        slot[index] = parent[index]
        slot[index].power *= trial.scale if start == _AS_ESTIMATED else 1.0
        slot[index].power = min(max(slot[index].power, slot[index].low), slot[index].high)
    slot[size] = search.candidates[trial.candidate]
    slot[size].power = trial.power if start == _AS_ESTIMATED else slot[size].low
    if start == _ROOM_MADE:
        make_room(search.snr, slot, size + 1, size, gap, top_sinr)
        return bool(slot[size].power > 0)
    return climb(search.snr, slot, size + 1, gap, top_sinr, _FIRST_CLIMB_SWEEPS, _FIRST_CLIMB_PRECISION)


@subroutine
def _extend(search: _Search, parent: Candidates, base: float, bar: float, children: _Beam) -> int:
    """Admit the extensions of a parent, worth `base`, that are worth over `bar`. Returns the work done."""
    snr, size, gap, top_sinr = search.snr, len(parent), search.gap, search.top_sinr
    bar = max(bar, base + _LEAST_GAIN * abs(base), _entry_worth(children))
    update_noise(snr, parent, size)
    estimated = shortlist(
        snr,
        parent,
        base,
        bar - base,
        search.candidates,
        search.skip_coupled,
        gap,
        top_sinr,
        search.by_node,
        search.trials,
    )
    work = estimated // _ESTIMATES_PER_WORK + len(search.candidates) // (16 * _LINKS_PER_WORK)
    for trial in search.trials[:-1]:
        if trial.worth == -np.inf:
            break
        work += 1
        for start in range(_ROOM_MADE if top_sinr < np.inf else _AS_ESTIMATED, _NEW_OFF + 1):
            if _try_start(search, parent, trial, start):
                value = worth(snr, search.slot, size + 1, gap, top_sinr)
                if value > bar:
                    bar = max(bar, _admit(children, search.slot, size + 1, value))
                if value > base and start != _ROOM_MADE:
                    break
    return work


@subroutine
def _collect(search: _Search, beam: _Beam, floor: float, found: _Beam) -> None:
    """Polish the sets that come near `floor`, and admit those that beat it."""
    for entry in range(len(beam.worth)):
        slot, size = beam.slots[entry], beam.size[entry]
        if size > 0 and beam.worth[entry] > floor - _WORTH_POLISHING * abs(floor):
            if size > 1:
                beam.worth[entry] = polish(search.snr, slot, size, search.gap, search.top_sinr)
            if beam.worth[entry] > floor:
                _admit(found, slot, size, beam.worth[entry])


@subroutine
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


@subroutine
def _swap_links(search: _Search, sets: _Beam, forcing: bool, floor: float, rest: Candidates, children: _Beam) -> int:
    """Replace each link of each set in turn, and add one to a set that has room. Returns the work done."""
    work = 0
    for entry in range(len(sets.worth)):
        size = sets.size[entry] if sets.worth[entry] > -np.inf else 0
        for dropped in range(size + (0 < size < len(rest))):
            if dropped < size and (size == 1 or (forcing and sets.slots[entry, dropped].low > 0)):
                continue
            count = 0
            for place in range(size):
                if place != dropped:
                    rest[count], count = sets.slots[entry, place], count + 1
            base = worth(search.snr, rest, count, search.gap, search.top_sinr)
            work += _extend(search, rest[:count], base, floor - _WORTH_POLISHING * abs(floor), children)
    return work


@subroutine
def _first_generation(search: _Search, forced: Candidates, beam: _Beam) -> float:
    """The links that must be on, or else the best links alone. Returns the most that any free link earns alone."""
    beam.worth[:] = bar = -np.inf
    most_alone = 0.0
    size, slot = len(forced), search.slot
    for start in range(1 + 2 * size if size > 1 else size):  # All loud; each one loud alone; each one quiet alone.
        for place in range(size):
            slot[place] = forced[place]
            if start > 0 and (place == (start - 1) // 2) == (start % 2 == 0):
                slot[place].power = slot[place].low
        _admit(beam, slot, size, polish(search.snr, slot, size, search.gap, search.top_sinr))
    for index in range(len(search.candidates)):
        alone = search.candidates[index].alone
        most_alone = max(most_alone, alone)
        if alone > bar and not len(forced):
            bar = _admit(beam, search.candidates[index:], 1, alone)
    return most_alone


@subroutine
def _next_generation(search: _Search, parents: _Beam, floor: float, most_alone: float, children: _Beam) -> int:
    """Extend each parent by a link, where that could still lead past `floor`. Returns the work done."""
    work, most_links = 0, len(search.slot)
    children.worth[:] = -np.inf
    for entry in range(len(parents.worth)):
        size, base = parents.size[entry], parents.worth[entry]
        if base > -np.inf and 0 < size < most_links:
            reach = floor - _WORTH_EXTENDING * abs(floor) - (most_links - size - 1) * most_alone
            if base + most_alone > reach:
                work += 1 + _extend(search, parents.slots[entry, :size], base, reach, children)
    return work


@subroutine
def _promote(beam: _Beam, leaders: _Beam) -> None:
    for entry in range(len(beam.worth)):
        if beam.worth[entry] > _entry_worth(leaders):
            _admit(leaders, beam.slots[entry], beam.size[entry], beam.worth[entry])


@subroutine
def _dive(search: _Search, forced: Candidates, seed: int, rest: Candidates, best: _Beam) -> int:
    """Start from the better of two random links, and add the best newcomer while one gains. Returns the work done."""
    candidates, size, mixed = search.candidates, len(forced), _mixed(seed)
    first, second = candidates[(mixed >> 8) % len(candidates)], candidates[(mixed >> 36) % len(candidates)]
    for place in range(size):
        rest[place] = forced[place]
    rest[size] = first if first.alone > second.alone else second
    best.worth[0], work = -np.inf, 0
    _admit(best, rest, size + 1, worth(search.snr, rest, size + 1, search.gap, search.top_sinr))
    while size < best.size[0] < len(rest):
        size = best.size[0]
        for place in range(size):
            rest[place] = best.slots[0, place]
        work += _extend(search, rest[:size], best.worth[0], -np.inf, best)
    return work


@subroutine
def _write(found: _Beam, subcarrier: int, sets: Sets, count: int) -> int:
    """Append the sets that were found, and return the new count."""
    for entry in range(len(found.worth)):
        if found.worth[entry] > -np.inf:
            sets.subcarrier[count] = subcarrier
            for place in range(found.size[entry]):
                sets.links[count, place] = found.slots[entry, place].link
                sets.power[count, place] = found.slots[entry, place].power
            count += 1
    return count


class Effort(NamedTuple):
    """How hard pricing looks."""

    width: int
    """Of the beam."""
    trials: int
    """The newcomers that are climbed for each parent."""
    dives: int
    """Greedy searches from random links, which find sets whose parts are too poor for the beam."""
    swapped: int
    """The best sets whose links are then swapped."""
    taken: int
    """The most sets returned for each subcarrier."""


class _Beams(NamedTuple):
    parents: _Beam
    children: _Beam
    leaders: _Beam
    """The best sets so far, whether or not they beat those in hand."""
    dive: _Beam
    found: _Beam


@subroutine
def _search(
    search_: _Search,
    forced: Candidates,
    forcing: bool,
    floor: float,
    dives: int,
    seed: int,
    beams: _Beams,
    rest: Candidates,
    deadline: float,
) -> int:
    """Fill `found` by a beam search, dives and swaps. The known sets are in `children`. Returns the work done."""
    search, (parents, children, leaders, dive, found) = by_reference(search_), beams
    most_alone, work = _first_generation(search, forced, parents), 0
    found.worth[:] = leaders.worth[:] = -np.inf
    _collect(search, parents, floor, found)
    for generation in range(len(rest)):
        if generation > 0:
            done = _next_generation(search, parents, floor, most_alone, children)
            work += done
            if done == 0 or (generation > 1 and is_past(deadline)):
                break
        _collect(search, children, floor, found)
        _promote(children, leaders)
        parents, children = (children, parents) if generation > 0 else (parents, children)
    for index in range(dives if len(search.candidates) > len(parents.worth) and len(rest) > 1 else 0):
        work += _dive(search, forced, seed + index, rest, dive)
        _collect(search, dive, floor, found)
        _promote(dive, leaders)
    children.worth[:] = -np.inf
    work += _swap_links(search, leaders, forcing, floor, rest, children)
    _collect(search, children, floor, found)
    return work


@kernel
def better_sets(
    air: Air,
    subproblem: Subproblem,
    by_price: IntArray,
    known: Sets,
    best: FloatArray,
    subcarriers: IntArray,
    effort: Effort,
    seed: int,
    deadline: float,
) -> tuple[Sets, int]:
    """Sets on these `subcarriers`, in rising order, that are worth more than `best[subcarrier]`; and the work done.

    Raises `best` to the best worth seen, which is an estimate and no bound. `by_price` has the links by falling price.
    """
    most, room = air.most_links, len(subcarriers) * effort.taken
    sets = Sets(np.empty(room, np.int64), np.full((room, most), -1), np.zeros((room, most)))
    slot, rest, links = np.empty(most, CANDIDATE), np.empty(most, CANDIDATE), np.empty(len(air.tx), CANDIDATE)
    trials, by_node = np.empty(effort.trials + 1, TRIAL), np.empty((2, air.snr.shape[1]))
    parents, children = _new_beam(effort.width, most), _new_beam(effort.width, most)
    beams = _Beams(
        parents, children, _new_beam(effort.swapped, most), _new_beam(1, most), _new_beam(effort.taken, most)
    )
    count = next_known = work = 0
    for subcarrier in subcarriers:
        floor, children.worth[:] = best[subcarrier] + _ROUNDING * abs(best[subcarrier]), -np.inf
        while next_known < len(known.subcarrier) and known.subcarrier[next_known] <= subcarrier:
            if known.subcarrier[next_known] == subcarrier:
                _reprice(air, subproblem, known, next_known, slot, children)
            next_known += 1
        forced, size = gather_candidates(air, subproblem, subcarrier, by_price, links)
        snr, skip_coupled, forcing = air.snr[subcarrier], subproblem.skip_coupled, subproblem.low_is_forced
        search = _Search(snr, air.gap, air.top_sinr, skip_coupled, links[forced:size], slot, trials, by_node)
        own_seed = _mixed(seed * len(best) + subcarrier)
        work += _search(search, links[:forced], forcing, floor, effort.dives, own_seed, beams, rest, deadline)
        work += 1 + len(air.tx) // _LINKS_PER_WORK
        count = _write(beams.found, subcarrier, sets, count)
        for value in beams.found.worth:
            best[subcarrier] = max(best[subcarrier], value)
        if is_past(deadline):
            break
    return Sets(sets.subcarrier[:count], sets.links[:count], sets.power[:count]), work
