"""A bound on the worth of every instant at given prices, which the certificate turns into a bound on the objective.

Tolls let each subcarrier be searched alone (`kernels/frames/tolls.py`). Where they leave a gap, branch and bound
closes it: a half-duplex node either sends or listens, and a node with one radio keeps to one half of its subcarriers.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from crosslayer.design.frames.cases import halves, role_weights, toll_units, units_within, whole_case
from crosslayer.design.frames.instants import each_field, join, narrowed, silence, take
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.kernels.frames.best_set import best_set
from crosslayer.design.kernels.frames.descent import lower_tolls, rebate
from crosslayer.design.kernels.frames.rules import Instants, Rules
from crosslayer.design.kernels.frames.tolls import TolledPrices
from crosslayer.design.run import in_parallel, out_of_time

_FIRST_STEPS = np.geomspace(0.15, 0.002, 240)
"""Of the tolls' descent at the root, in units of a transmission's worth. More steps end nearer the lowest bound."""
_LATER_STEPS = np.geomspace(0.04, 0.002, 80)
"""The same, from tolls that are already about right."""
_ROOT_ROUNDS, _BRANCH_ROUNDS = 25, 3
"""Of descent and search in turn. More give each branch a lower bound, and leave less time for other branches."""
_NEW_SETS = 4
"""That one search adds to the pool. More save rounds, and slow each step of the descent."""
_POOL_PER_SUBCARRIER = 250
_SLACK_OF_GAP = 0.05
"""The searches may leave this part of the present gap open. Less makes each of them much longer."""
_FIRST_SLACK = 0.01
"""The least slack, as a part of a subcarrier's worth, after a search has run out of work. It doubles each time."""
_ROUND_WORK = 30_000
"""What a round costs outside the kernels."""
_DESCENT_WORK = 0.25
"""An operation of the descent, in units of the search's work."""


@dataclass(order=True)
class _Branch:
    """The instants in which nodes send and hear only where they may."""

    rank: float
    """Minus its bound, so that a heap gives the highest first."""
    prices: TolledPrices = field(compare=False)
    weight: FloatArray | None = field(compare=False, default=None)
    """[2, subcarrier, node] how much of the time the descent had each node send, and hear."""


class InstantBound:
    """Can be tightened for as long as there is time, and is true whenever it is read."""

    def __init__(
        self, frame: FrameInstance, link_price: FloatArray, power_price: FloatArray, known: Instants, most_work: int
    ) -> None:
        """`known` are good instants, whose link sets start the pool. `most_work` limits one search of a subcarrier."""
        self._rules = rules = frame.rules
        self._width, self._most_work = frame.width, most_work
        self._pool = _link_sets(rules, known)
        self._least_slack = 0.0
        self._root = whole_case(rules, link_price, power_price)
        self._unit = toll_units(rules, self._root)
        self._open: list[_Branch] = []
        self._closed: list[_Branch] = []
        """The branches that cannot be split."""
        self._leaders: list[Instants] = []
        self.work = 0

    @property
    def bound(self) -> float:
        return -min(self._closed + self._open[:1]).rank

    @property
    def can_tighten(self) -> bool:
        return bool(self._open) and all(self._open[0] < branch for branch in self._closed)

    def search_harder(self, most_work: int, best: float, tolerance: float, deadline: float) -> None:
        """If a search has run out of work and left more slack, bound the highest branch again with this much work."""
        if self._least_slack > 0 and most_work > self._most_work:
            self._most_work, self._least_slack = most_work, self._least_slack / 2
            self._open, self._closed = sorted(self._open + self._closed), []
            self._evaluate(heapq.heappop(self._open), best, tolerance, deadline)

    def take_leads(self) -> Instants:
        """The subcarriers' best sets of the branches since the last call, as instants that may break the rules."""
        leads, self._leaders = join(silence(0, self._width), *self._leaders), []
        return leads

    def start(self, best: float, tolerance: float, deadline: float) -> None:
        """Bound the whole. `best` is the worth of an instant in hand, to which the bound should come this close."""
        self._evaluate(_Branch(-np.inf, self._root), best, tolerance, deadline)

    def branch(self, best: float, tolerance: float, deadline: float) -> None:
        """Split the branch with the highest bound."""
        parent = heapq.heappop(self._open)
        assert parent.weight is not None
        cases = halves(self._rules, parent.prices, parent.weight)
        if not cases:
            self._closed.append(parent)
        for prices in cases:
            self._evaluate(replace(parent, prices=prices), best, tolerance, deadline)

    def _evaluate(self, branch: _Branch, best: float, tolerance: float, deadline: float) -> None:
        rules, prices, bound, is_root = self._rules, branch.prices, -branch.rank, branch.weight is None
        unit = units_within(self._unit, prices)
        prices = prices._replace(toll=np.where(unit > 0, prices.toll, 0.0))
        tolled = bool(unit.any())
        scale = best / max(np.count_nonzero(self._pool.link >= 0) / max(len(self._pool.link), 1), 1) / self._busy
        best_tolls, weight = prices.toll.copy(), np.zeros(0)
        for turn in range((_ROOT_ROUNDS if is_root else _BRANCH_ROUNDS) if tolled else 1):
            steps = scale * (_FIRST_STEPS if is_root and turn < 2 else _LATER_STEPS)[: None if tolled else 0]
            floor, leader, weight, work = lower_tolls(rules, prices, unit, self._pool, steps)
            self.work += _ROUND_WORK + int(_DESCENT_WORK * work)
            hoped = float(floor.sum()) + rebate(prices.toll)
            slack = max(tolerance * best / 2, _SLACK_OF_GAP * (hoped - best))
            floor += max(best - hoped, 0.0) / len(floor)  # No use in proving less than an instant in hand is worth.
            bounds, reached, leaders = self._search(prices, floor, leader, slack / len(floor), deadline)
            if (proved := float(bounds.sum()) + rebate(prices.toll)) < bound:
                bound, best_tolls = proved, prices.toll.copy()
            settled = (reached - floor).sum() <= slack or bound - max(hoped, best) <= 2 * slack
            if settled or bound <= best * (1 + tolerance) or out_of_time(deadline):
                break
        self._leaders.append(leaders)
        usage = role_weights(rules, take(self._pool, np.flatnonzero(weight)), weight[weight > 0])
        heapq.heappush(self._open, _Branch(-bound, prices._replace(toll=best_tolls), usage))
        if len(self._pool.link) > 2 * (room := _POOL_PER_SUBCARRIER * len(rules.snr)):
            self._pool = take(
                self._pool, np.union1d(np.flatnonzero(weight), len(self._pool.link) - 1 - np.arange(room))
            )

    @property
    def _busy(self) -> int:
        """About how many subcarriers are in use at once."""
        return min(len(self._rules.snr), self._width)

    def _search(
        self, prices: TolledPrices, floor: FloatArray, leader: IntArray, slack: float, deadline: float
    ) -> tuple[FloatArray, FloatArray, Instants]:
        """Each subcarrier's bound and best value, and their best sets as one instant. New sets join the pool."""
        rules, least_slack = self._rules, self._least_slack

        def search(k: int) -> tuple[float, float, Instants, int, float]:
            found, best, work, part = silence(_NEW_SETS, rules.most_links), float(floor[k]), 0, least_slack
            sets = [take(self._pool, leader[k : k + 1][leader[k] >= 0].ravel())]
            while True:
                allowed = max(slack, part * best)
                bound, best, count, spent = best_set(rules, prices, k, best, allowed, self._most_work, found, deadline)
                sets.append(take(found, np.arange(max(count - _NEW_SETS, 0), count) % _NEW_SETS))
                work += spent
                if bound <= best + allowed or out_of_time(deadline) or best <= 0:
                    return bound, best, join(*sets), work, part
                part = max(2 * part, 2 * slack / best, _FIRST_SLACK)

        bounds, reached, sets, work, parts = zip(*in_parallel(search, range(len(floor))), strict=True)
        self.work, self._least_slack = self.work + sum(work), max(parts) / 2 if max(parts) > _FIRST_SLACK else 0.0
        new = [take(some, np.arange(int(first >= 0), len(some.link))) for some, first in zip(sets, leader, strict=True)]
        self._pool = join(self._pool, *new)
        lead = join(*(take(sets[k], np.arange(len(sets[k].link))[-1:]) for k in np.argsort(reached)[::-1]))
        return np.array(bounds), np.array(reached), _as_instant(lead, self._width)


def _link_sets(rules: Rules, instants: Instants) -> Instants:
    """Each subcarrier's part of each instant, as a row of its own."""
    row, place = np.nonzero(instants.link >= 0)
    key = row * len(rules.snr) + instants.subcarrier[row, place]
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    sets = silence(len(first), rules.most_links)
    for field_of_sets, field_of_instants in zip(sets, instants, strict=True):
        field_of_sets[which, np.arange(len(key)) - first[which]] = field_of_instants[row, place]
    fingerprint = ((1 + sets.link) * (1 + sets.rate) + sets.power).sum(axis=1) * np.sqrt(2 + sets.subcarrier[:, 0])
    return take(sets, np.unique(fingerprint, return_index=True)[1])


def _as_instant(sets: Instants, width: int) -> Instants:
    """One row with as many of the sets' transmissions as fit."""
    padded = join(sets, silence(width, sets.link.shape[1]))
    flat = each_field(lambda field: field.reshape(1, -1), padded)
    return narrowed(flat, flat.rate <= 0, width)
