"""The columns of the fluid designs: a link set on one subcarrier, with a power and a commodity for each link."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.pricing import better_sets
from crosslayer.design.kernels.set_columns import breaks_ranges, set_columns
from crosslayer.design.kernels.slots import Sets
from crosslayer.design.run import out_of_time
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design, Schedule
from crosslayer.design.select.generation import Relaxation, generate_columns
from crosslayer.design.select.master import Master, Prices
from crosslayer.design.select.power_ranges import Cuts, PowerRanges, turns_beat_coupling

_NEGLIGIBLE_SHARE = 1e-13
"""A basic column with no more than this is rounding noise."""
_MOST_NEW_SETS = 16
"""For each subcarrier in one round. More need fewer rounds, and make the master slower."""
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
        self._pricing_work = 0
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

    def relax(self, dual: FloatArray, tolerance: float, width: int, cutoff: float = 0.0) -> Relaxation:
        """See `generate_columns`. Pricing is a beam search of this `width`."""
        return generate_columns(self.master, partial(self._price, width), dual, tolerance, self.deadline, cutoff)

    def add(self, sets: Sets, commodity: IntArray) -> None:
        """Add sets that keep to the present ranges."""
        columns = set_columns(self.instance.air, self.instance.balances, sets, commodity)
        self.master.add_columns(columns, (sets.links, sets.power, commodity))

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
        forced, (links, power, _) = ranges.forced(), self.master.records
        self.master.bar(breaks_ranges(Sets(self.master.group, links, power), ranges.low, ranges.high, forced))
        self.master.bar_idling(forced > 0)

    def solution(self) -> RelaxedSchedule:
        (column, share), (links, power, commodity) = self.master.shares(), self.master.records
        used = (share > _NEGLIGIBLE_SHARE) & (links[column] >= 0).any(axis=1)
        column = column[used]
        schedule = Schedule(self.master.group[column], links[column], power[column], share[used])
        return RelaxedSchedule(schedule, commodity[column])

    def _price(self, width: int, prices: Prices, in_hand: FloatArray) -> tuple[FloatArray, int]:
        column, (links, power, _) = self.master.shares()[0], self.master.records
        basic = Sets(self.master.group[column], links[column], power[column])
        subproblem = self.ranges.subproblem(prices, self._skip_coupled)
        sets, worth, work = better_sets(
            self.instance.air, subproblem, basic, in_hand, width, min(width, _MOST_NEW_SETS), self.deadline
        )
        self.add(sets, prices.commodity[sets.links])
        self._pricing_work += work + _ROUND_WORK
        return worth, len(sets.subcarrier)
