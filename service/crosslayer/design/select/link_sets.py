"""The columns of the fluid designs: a link set on one subcarrier, with a power and a commodity for each link."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.pricing import Effort, better_sets
from crosslayer.design.kernels.set_columns import breaks_ranges, set_columns
from crosslayer.design.kernels.slots import Sets, sets_at
from crosslayer.design.run import in_parallel, out_of_time, thread_count
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design, Schedule
from crosslayer.design.select.generation import Relaxation, generate_columns
from crosslayer.design.select.master import Master, Prices
from crosslayer.design.select.power_ranges import Cuts, PowerRanges, turns_beat_coupling

_NEGLIGIBLE_SHARE = 1e-13
"""A basic column with no more than this is rounding noise."""
_WORK_FOR_THREADS = 1000
"""A round of pricing with less work than this is over before a second thread would wake."""
_TASKS_PER_THREAD = 4
"""More balance the threads better, and each costs a call."""
_ROUND_WORK = 300
"""What the Python of one round costs, as measured, in link sets tried."""


@dataclass(frozen=True)
class RelaxedSchedule:
    """A solution of the master. A link may have several powers on a subcarrier, so it is not yet a plan."""

    schedule: Schedule
    commodity: IntArray
    """[slot, place] what each transmission carries; −1 for nothing."""

    @staticmethod
    def of(design: Design) -> "RelaxedSchedule":
        """A design's slots, each link with the commodity that it carries most."""
        commodity = np.where(design.flow.any(axis=1), design.flow.argmax(axis=1), -1)
        return RelaxedSchedule(design.schedule, commodity[design.schedule.links])

    def carries(self, instance: Instance) -> BoolArray:
        """[link, commodity] the pairs in use."""
        carries, loaded = np.zeros_like(instance.balances.carries), (self.schedule.links >= 0) & (self.commodity >= 0)
        carries[self.schedule.links[loaded], self.commodity[loaded]] = True
        return carries


class SetGenerator:
    """Column generation over link sets, within ranges of power that rounding may change."""

    def __init__(self, instance: Instance, deadline: float) -> None:
        self.instance, self.deadline = instance, deadline
        self.master = Master(instance, instance.subcarriers)
        self.ranges = PowerRanges.of(instance, ())
        self._pricing_work = self._last_work = self._rounds = 0
        self._remembered: list[Sets] = []
        self._subcarriers = np.arange(instance.subcarriers)
        self._skip_coupled = turns_beat_coupling(instance)
        shape = (0, instance.air.most_links)
        self.master.records = (np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape, np.int64))

    @property
    def work(self) -> int:
        """Effort so far, in link sets tried or their equivalent. Unlike time, it is the same on every run."""
        return self._pricing_work + self.master.work

    @property
    def out_of_time(self) -> bool:
        return out_of_time(self.deadline)

    def relax(self, dual: FloatArray, tolerance: float, effort: Effort, cutoff: float = 0.0) -> Relaxation:
        """See `generate_columns`."""
        return generate_columns(self.master, partial(self.price, effort), dual, tolerance, self.deadline, cutoff)

    def add(self, sets: Sets, commodity: IntArray) -> None:
        """Add sets that keep to the present ranges."""
        columns = set_columns(self.instance.air, self.instance.balances, sets, commodity)
        self.master.add_columns(columns, (sets.links, sets.power, commodity))

    def remember(self, sets: Sets) -> None:
        """Let every round of pricing climb from these sets, as it does from those in use, until the next cuts."""
        self._remembered.append(sets)

    def add_nearest(self, relaxed: RelaxedSchedule) -> None:
        """Add these slots with their powers moved into the present ranges."""
        schedule, (low, high) = relaxed.schedule, (self.ranges.low, self.ranges.high)
        where = schedule.subcarrier[:, None], schedule.links
        power = np.where(schedule.links >= 0, np.minimum(np.maximum(schedule.power, low[where]), high[where]), 0.0)
        sets = Sets(schedule.subcarrier, np.where(power > 0, schedule.links, -1), power)
        fits = ~breaks_ranges(sets, low, high, self.ranges.forced())
        self.add(Sets(sets.subcarrier[fits], sets.links[fits], sets.power[fits]), relaxed.commodity[fits])

    def restrict(self, cuts: Cuts) -> None:
        """Replace the ranges."""
        self.ranges = ranges = PowerRanges.of(self.instance, cuts)
        self._remembered = [] if cuts else self._remembered
        forced, (links, power, _) = ranges.forced(), self.master.records
        self.master.bar(breaks_ranges(Sets(self.master.group, links, power), ranges.low, ranges.high, forced))
        self.master.bar_idling(forced > 0)

    def solution(self) -> RelaxedSchedule:
        (column, share), (links, power, commodity) = self.master.shares(), self.master.records
        used = (share > _NEGLIGIBLE_SHARE) & (links[column] >= 0).any(axis=1)
        column = column[used]
        schedule = Schedule(self.master.group[column], links[column], power[column], share[used])
        return RelaxedSchedule(schedule, commodity[column])

    def price(self, effort: Effort, prices: Prices, in_hand: FloatArray) -> tuple[FloatArray, int]:
        """One round of `Pricing`. The subcarriers are independent, so its result does not depend on the threads."""
        subproblem, known = self.ranges.subproblem(prices, self._skip_coupled), self._known_sets()
        by_price, worth = (-prices.link_price).argsort(kind="stable"), in_hand.copy()
        seed = self._rounds = self._rounds + 1

        def search(subcarriers: IntArray) -> tuple[Sets, int]:
            air = self.instance.air
            return better_sets(air, subproblem, by_price, known, worth, subcarriers, effort, seed, self.deadline)

        if self._last_work > _WORK_FOR_THREADS and thread_count() > 1:
            tasks = np.array_split(self._subcarriers, min(len(worth), _TASKS_PER_THREAD * thread_count()))
            found, works = zip(*in_parallel(search, tasks), strict=True)
            sets, self._last_work = _joined(found), sum(works)
        else:
            sets, self._last_work = search(self._subcarriers)
        if len(sets.subcarrier):
            self.add(sets, prices.commodity[sets.links])
        self._pricing_work += self._last_work + _ROUND_WORK
        return worth, len(sets.subcarrier)

    def _known_sets(self) -> Sets:
        column, (links, power, _) = self.master.shares()[0], self.master.records
        known = Sets(self.master.group[column], links[column], power[column])
        if not self._remembered:
            return known
        known = _joined([known, *self._remembered])
        return sets_at(known, known.subcarrier.argsort(kind="stable"))


def _joined(parts: Sequence[Sets]) -> Sets:
    return Sets(*map(np.concatenate, zip(*parts, strict=True)))
