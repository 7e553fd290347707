"""A rigorous upper bound on the worth of every link set of a subcarrier.

Removing interference never lowers a rate. So a set is worth at most the sum of its parts, and a set of n links at most
the sum of its pairs ÷ (n − 1). These rule out nearly all sets, and `bound_set` takes the rest.
"""

import numpy as np

from crosslayer.design.kernels.boxes import SIDE, Box, bound_set
from crosslayer.design.kernels.candidates import CANDIDATE, Candidates, Subproblem, can_join, gather_candidates
from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, is_past, kernel
from crosslayer.design.kernels.slots import Air

_MOST_PAIRED = 1500
"""Pair bounds are kept for this many of the best links, which caps their table at 18 MB."""


@inner_kernel
def _best_extras(candidates: Candidates, first: int, count: int) -> float:
    """The most that `count` links from `first` on can add."""
    total = 0.0
    for rank in range(first, min(first + count, len(candidates))):
        total += candidates[rank].alone
    return total


@kernel
def _parts_bound(air: Air, forced: Candidates, size: int, candidates: Candidates) -> float:
    """The best links alone, one for each sender."""
    total, sends = 0.0, np.zeros(air.snr.shape[1], np.bool_)
    for index in range(size):
        total += forced[index].alone
    for rank in range(len(candidates)):
        if size < air.most_links and not sends[candidates[rank].tx]:
            sends[candidates[rank].tx], size, total = True, size + 1, total + candidates[rank].alone
    return total


@kernel
def _pairs_bound(
    air: Air,
    snr: FloatArray,
    candidates: Candidates,
    chosen: IntArray,
    pairs: FloatArray,
    scratch: Candidates,
    slack: float,
    stack: Box,
    deadline: float,
) -> float:
    """Bound the `chosen` candidates by their pairs. `pairs` remembers the bounds, with NaN for one not yet needed."""
    alone = total = 0.0
    saving = 0.0
    for place, second in enumerate(chosen):
        alone += candidates[second].alone
        for first in chosen[:place]:
            apart = candidates[first].alone + candidates[second].alone
            if np.isnan(pairs[first, second]):
                scratch[0], scratch[1] = candidates[first], candidates[second]
                enough = candidates[first].alone + slack
                pair = bound_set(snr, scratch, 2, air.gap, air.top_sinr, enough, slack, stack, deadline)
                pairs[first, second] = min(pair, apart)
            total += pairs[first, second]
            saving = max(saving, apart - pairs[first, second])
    return min(alone - saving, total / (len(chosen) - 1))


@kernel
def _search(
    air: Air,
    snr: FloatArray,
    skip_coupled: bool,
    slot: Candidates,
    forced: int,
    candidates: Candidates,
    target: float,
    slack: float,
    deadline: float,
) -> float:
    """Raise `target` until no set is worth more. Sets grow depth first, in the order of `candidates`."""
    room = air.most_links - forced
    stack, scratch = np.empty((40 * air.most_links, air.most_links), SIDE), np.empty(2, CANDIDATE)
    paired = min(len(candidates), _MOST_PAIRED) if room > 2 else 0
    pairs = np.full((paired, paired), np.nan)
    chosen, ceiling = np.zeros(room + 1, np.int64), np.zeros(room + 1)
    if forced > 0:
        ceiling[0] = bound_set(snr, slot, forced, air.gap, air.top_sinr, -np.inf, slack, stack, deadline)
    target, depth, steps = max(target, ceiling[0]), 0, 0
    while depth >= 0 and room > 0:
        steps += 1
        if target == np.inf or (steps % 32 == 0 and is_past(deadline)):
            return np.inf
        rank, size = chosen[depth], forced + depth + 1
        if rank == len(candidates) or ceiling[depth] + _best_extras(candidates, rank, room - depth) <= target:
            depth -= 1
            chosen[depth] += 1
            continue
        bound, extras = -np.inf, _best_extras(candidates, rank + 1, room - depth - 1)
        if can_join(snr, slot, size - 1, candidates[rank], skip_coupled):
            slot[size - 1] = candidates[rank]
            bound = ceiling[depth] + candidates[rank].alone
            if depth > 0 and rank < paired:
                rough = max(slack, 0.03 * abs(target))
                own = _pairs_bound(air, snr, candidates, chosen[: depth + 1], pairs, scratch, rough, stack, deadline)
                bound = min(bound, ceiling[0] + own)
            if size > 1 and bound > target:
                bound = min(bound, bound_set(snr, slot, size, air.gap, air.top_sinr, target, slack, stack, deadline))
            target = max(target, bound)
        if bound + extras > target:
            depth += 1
            chosen[depth], ceiling[depth] = rank + 1, bound
        else:
            chosen[depth] += 1
    return target


@kernel
def worth_bounds(
    air: Air, subproblem: Subproblem, reached: FloatArray, slack: float, bounds: FloatArray, deadline: float
) -> None:
    """Lower `bounds[subcarrier]` to within about `slack` of the best set's worth, as far as the time allows.

    `reached` is a guess at that worth, which only saves time. An infinite slack takes the sum of the parts.
    """
    slot, spare = np.empty(air.most_links, CANDIDATE), np.empty(len(air.tx), CANDIDATE)
    for subcarrier in range(len(bounds)):
        if bounds[subcarrier] < np.inf and bounds[subcarrier] <= reached[subcarrier] + slack:
            continue
        snr = air.snr[subcarrier]
        forced, candidates = gather_candidates(air, subproblem, subcarrier, slot, spare)
        bounds[subcarrier] = min(bounds[subcarrier], _parts_bound(air, slot, forced, candidates))
        if slack == np.inf or bounds[subcarrier] <= reached[subcarrier] + slack:
            continue
        if is_past(deadline):
            return
        # A link that earns next to nothing counts as off, and that much is added back. Powers then have logarithms.
        negligible = 0.05 * slack / air.most_links
        for rank in range(len(candidates)):
            candidate = candidates[rank]
            faint = negligible * air.gap / (candidate.link_price * snr[candidate.tx, candidate.rx])
            candidate.low = min(max(candidate.low, faint), candidate.high)
        target = reached[subcarrier] + 0.9 * slack
        proven = _search(air, snr, subproblem.skip_coupled, slot, forced, candidates, target, 0.9 * slack, deadline)
        bounds[subcarrier] = min(bounds[subcarrier], proven + air.most_links * negligible)
