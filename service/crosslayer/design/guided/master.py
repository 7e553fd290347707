"""The master program: the best mix of the link sets found so far, when every slot may have its own powers."""

from dataclasses import dataclass

import numpy as np

from crosslayer.design.guided.ranges import Cuts, Ranges
from crosslayer.design.instance import Instance
from crosslayer.design.kernels.balance import breaks_ranges, set_columns
from crosslayer.design.kernels.basis import basic_columns
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.pricing import Sets
from crosslayer.design.kernels.simplex import group_profits, reduced_costs
from crosslayer.design.linear import LinearProgram
from crosslayer.design.routing import Design, demand_columns
from crosslayer.design.schedule import Schedule

_NEGLIGIBLE_SHARE = 1e-13


@dataclass(frozen=True)
class Mix:
    """A solution of the master. A link may have several powers on a subcarrier, so it is not yet a plan."""

    schedule: Schedule
    commodity: IntArray
    """[slot, place] what each transmission carries; −1 for nothing."""

    @staticmethod
    def of(design: Design) -> "Mix":
        """A design's slots, each link with the commodity that it carries most."""
        return Mix(
            design.schedule, np.where(design.flow.any(axis=1), design.flow.argmax(axis=1), -1)[design.schedule.links]
        )

    def carries(self, instance: Instance) -> BoolArray:
        """[link, commodity] the pairs in use."""
        carries, loaded = np.zeros_like(instance.balances.carries), (self.schedule.links >= 0) & (self.commodity >= 0)
        carries[self.schedule.links[loaded], self.commodity[loaded]] = True
        return carries


class Master:
    """Columns are link sets with powers and a commodity for each link. Each subcarrier is a group of the program.

    A column that breaks the present ranges is fined instead of removed, so the basis stays feasible under any cuts.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.ranges = Ranges.of(instance, ())
        balances = instance.balances
        limit = np.concatenate((np.zeros(balances.rows), np.ones(instance.nodes)))
        self._program = LinearProgram(limit, instance.subcarriers)
        self._program.add(demand_columns(instance, balances.row))
        self._permanent = len(self._program)
        shape = (self._permanent, instance.air.most_links)
        self._links, self._power, self._commodity = np.full(shape, -1), np.zeros(shape), np.zeros(shape, np.int64)
        self._fine = 1e3 * instance.air.most_links

    @property
    def dual(self) -> FloatArray:
        return np.maximum(self._program.basis.dual, 0.0)

    @property
    def pivot_work(self) -> int:
        """The pivots so far, in the time that pricing takes to try one set."""
        return self._program.pivots * (5 + len(self._program.basis.member) ** 2 // 800)

    def add(self, sets: Sets, commodity: IntArray) -> None:
        """Add sets that keep to the present ranges."""
        self._program.add(set_columns(self.instance.air, self.instance.balances, sets, commodity))
        self._links = np.concatenate((self._links, sets.links))
        self._power = np.concatenate((self._power, sets.power))
        self._commodity = np.concatenate((self._commodity, commodity))

    def add_nearest(self, mix: Mix) -> None:
        """Add a mix's slots with their powers moved into the present ranges."""
        schedule, (low, high) = mix.schedule, (self.ranges.low, self.ranges.high)
        where = schedule.subcarrier[:, None], schedule.links
        power = np.where(schedule.links >= 0, np.minimum(np.maximum(schedule.power, low[where]), high[where]), 0.0)
        sets = Sets(schedule.subcarrier, np.where(power > 0, schedule.links, -1), power)
        fits = ~breaks_ranges(sets, low, high, self.ranges.forced())
        self.add(Sets(sets.subcarrier[fits], sets.links[fits], sets.power[fits]), mix.commodity[fits])

    def restrict(self, cuts: Cuts) -> None:
        """Replace the ranges."""
        self.ranges = ranges = Ranges.of(self.instance, cuts)
        columns = self._program.columns
        broken = breaks_ranges(Sets(columns.group, self._links, self._power), ranges.low, ranges.high, ranges.forced())
        columns.cost[columns.group >= 0] = 0.0
        columns.cost[broken] = -self._fine

    def solve(self, deadline: float) -> float:
        value = self._program.solve(deadline)
        self._purge()
        return value

    def best_known(self, dual: FloatArray) -> FloatArray:
        """[subcarrier] the most that a column in hand is worth at these prices."""
        return group_profits(self._program.columns, dual, self.instance.subcarriers)

    def basic_sets(self) -> Sets:
        column = self._basic()[0]
        return Sets(self._program.columns.group[column], self._links[column], self._power[column])

    def mix(self) -> Mix:
        column, share = self._basic()
        used = (share > _NEGLIGIBLE_SHARE) & (self._links[column] >= 0).any(axis=1)
        column, share = column[used], share[used]
        schedule = Schedule(self._program.columns.group[column], self._links[column], self._power[column], share)
        return Mix(schedule, self._commodity[column])

    def _basic(self) -> tuple[IntArray, FloatArray]:
        """The basic sets that keep to the ranges, in order of subcarrier, and their shares."""
        return basic_columns(self._program.columns, self._program.basis, self._permanent)

    def _purge(self) -> None:
        """Once the pool is large, keep the half that is closest to entering the basis."""
        program = self._program
        room = 200 + 3 * (len(program.basis.member) + len(program.basis.key))
        if len(program) > self._permanent + 2 * room:
            gain = reduced_costs(program.columns, program.basis)
            kept = np.zeros(len(gain), np.bool_)
            kept[self._permanent + np.argpartition(-gain[self._permanent :], room)[:room]] = True
            kept[: self._permanent] = kept[program.basis.member] = kept[program.basis.key] = True
            program.keep(kept)
            self._links, self._power, self._commodity = self._links[kept], self._power[kept], self._commodity[kept]
