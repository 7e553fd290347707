"""A rigorous upper bound on the worth of every link set of a subcarrier, by going through the sets of senders.

Removing interference never lowers a rate. So a set is worth at most the sum of its senders alone, and a set of n
senders at most the sum of its pairs ÷ (n − 1). These rule out most sets, and `claims` takes the rest.

A link that earns next to nothing hardly disturbs the others, so adding one to a best set would be hard to refute. Each
empty place of a set is therefore credited a small charge. That only raises the bound, and in the best set so counted,
every sender earns at least the charge: it would otherwise be better left out.
"""

from typing import Any

import numpy as np

from crosslayer.design.kernels.claims import Search, bound_senders
from crosslayer.design.kernels.compiler import FloatArray, IntArray, is_past, subroutine
from crosslayer.design.kernels.reference import by_reference

_PAIR_ACCURACY = 0.01
"""A pair is bounded to this part of the target. Closer bounds cost more, and rule out more of the larger sets."""
_BEYOND_TARGET = 1.1
"""The bisection begins below this multiple of the target, since hardly any pair is worth more."""
_STEPS_BETWEEN_CLOCKS = 256

SENDER = np.dtype(
    [(name, np.int64) for name in ("tx", "first", "end")]
    + [(name, np.float64) for name in ("power_price", "alone", "least")]
)
"""A node: where its receivers are, the most that it earns alone, and the least that it earns in a best set."""
Senders = Any
"""An array of SENDER records: those that must be on, and then the others by falling `alone`."""


@subroutine
def _open_cell(search: Search, senders: Senders, chosen: IntArray) -> bool:
    """Make the first cell, with every receiver that is no sender. False if a sender has none."""
    for place, rank in enumerate(chosen):
        sender, claim, count = senders[rank], search.cells[0, place], 0
        for index in range(sender.first, sender.end):
            listens = True
            for other in chosen:
                listens = listens and senders[other].tx != search.receivers[index].rx
            search.alive[0, place, count] = index
            count += listens
        if count == 0:
            return False
        claim.tx, claim.power_price, claim.receivers, claim.power = sender.tx, sender.power_price, count, 0.0
        claim.direction = 1.0
        claim.least, claim.most = sender.least, search.receivers[search.alive[0, place, 0]].alone
    return True


@subroutine
def _pair_bound(search: Search, senders: Senders, pair: IntArray, target: float) -> float:
    """What two senders earn at most, by bisection."""
    low = max(senders[pair[0]].alone, senders[pair[1]].alone)
    high = senders[pair[0]].alone + senders[pair[1]].alone
    while high - low > _PAIR_ACCURACY * abs(target) + search.slack / 4:
        middle = (low + (min(high, _BEYOND_TARGET * target) if 0 < low < target else high)) / 2
        if not _open_cell(search, senders, pair):
            return -np.inf
        if bound_senders(search, 2, middle, False) == np.inf:
            low = middle
        else:
            high = middle
    return float(high)


@subroutine
def _bound_without(senders: Senders, pairs: FloatArray, chosen: IntArray, left_out: int) -> float:
    """What the chosen senders earn at most, less the one at `left_out`, from their pairs."""
    alone = together = saving = 0.0
    for place, second in enumerate(chosen):
        if place != left_out:
            alone += senders[second].alone
            for before in range(place):
                if before != left_out:
                    first = chosen[before]
                    together += pairs[first, second]
                    saving = max(saving, senders[first].alone + senders[second].alone - pairs[first, second])
    count = len(chosen) - (left_out >= 0)
    return min(alone - saving, together / (count - 1)) if count > 1 else alone


@subroutine
def _best_extras(senders: Senders, first: int, count: int, charge: float) -> float:
    """The most that `count` places can add, each empty or with a sender from `first` on."""
    total = 0.0
    for rank in range(first, first + count):
        total += max(senders[rank].alone, charge) if rank < len(senders) else charge
    return total


@subroutine
def _bound_chosen(search: Search, senders: Senders, pairs: FloatArray, chosen: IntArray, target: float) -> float:
    """`target`, or a higher bound if these senders are worth more. Each must earn what the others cannot."""
    if not _open_cell(search, senders, chosen):
        return target
    for place in range(len(chosen)):
        claim = search.cells[0, place]
        claim.least = max(claim.least, target - _bound_without(senders, pairs, chosen, place))
    return bound_senders(search, len(chosen), target, True)


@subroutine
def best_worth_bound(
    search_: Search,
    senders: Senders,
    forced: int,
    target: float,
    stripe: int,
    stripes: int,
    pairs: FloatArray,
    chosen: IntArray,
    ceiling: FloatArray,
) -> float:
    """Raise `target` until no set is worth more; ∞ at the deadline. Sets grow depth first, in the order of `senders`.

    Only every `stripes`-th sender may be a set's first free one, from `stripe` on. `pairs` remembers the pairs' bounds,
    with NaN for one not yet needed. `chosen` and `ceiling` are working space, one longer than a set.
    """
    search, most_links, depth, steps = by_reference(search_), len(chosen) - 1, 0, 0
    chosen[0], ceiling[0] = 0, 0.0
    while depth >= 0:
        rank, size = chosen[depth], depth + 1
        steps += 1
        if target == np.inf or (steps % _STEPS_BETWEEN_CLOCKS == 0 and is_past(search.deadline[0])):
            return np.inf
        finished = rank == len(senders) or (depth < forced and rank > depth)
        if finished or (
            depth >= forced
            and ceiling[depth] + _best_extras(senders, rank, most_links - depth, search.charge) <= target
        ):
            depth -= 1
            chosen[depth] += 1
            continue
        if depth == forced and rank % stripes != stripe:
            chosen[depth] += 1
            continue
        bound = ceiling[depth] + senders[rank].alone
        for first in chosen[: depth if most_links > 2 else 0]:
            if np.isnan(pairs[first, rank]):
                search.pair[0], search.pair[1] = first, rank
                pairs[first, rank] = _pair_bound(search, senders, search.pair, target)
        if most_links > 2:
            bound = min(bound, _bound_without(senders, pairs, chosen[:size], -1))
        credit = (most_links - size) * search.charge
        if size >= forced and bound + credit > target:
            if size > 1:
                bound = min(bound, _bound_chosen(search, senders, pairs, chosen[:size], target - credit))
            target = max(target, bound + credit)
        extras = _best_extras(senders, rank + 1, most_links - size, search.charge)
        if size < forced or (size < most_links and bound + extras > target):
            depth += 1
            chosen[depth], ceiling[depth] = rank + 1, bound
        else:
            chosen[depth] += 1
    return target
