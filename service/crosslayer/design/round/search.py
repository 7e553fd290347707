"""From the relaxation to a plan: dives, then branch and price, keeping the best rounding met on the way."""

import heapq
from dataclasses import replace

import numpy as np

from crosslayer.design.refine.trust_region import refine, working_part
from crosslayer.design.round.cuts import hold, keep_some, narrow, split
from crosslayer.design.round.usage import Usage
from crosslayer.design.route.flows import best_use
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design
from crosslayer.design.select.generation import Relaxation
from crosslayer.design.select.link_sets import RelaxedSchedule, SetGenerator
from crosslayer.design.select.master import prices_at
from crosslayer.design.select.power_ranges import Cuts, Region

_WIDTH = 12
_PROMISING = 0.95
"""Without time-sharing, a rounding with this part of the best value may overtake it once its powers are refined."""
_GP_WORK = 2500
_NEIGHBOURHOOD_WORK = 25_000


class Search:
    """Holds the best design so far."""

    def __init__(self, generator: SetGenerator, last_call: float) -> None:
        self._generator, self._last_call = generator, last_call
        self._instance = generator.instance
        self._tolerance = self._instance.options.tolerance
        self.best = Design.silent(self._instance)
        self.history: list[float] = []
        """The best value after each GP."""
        self._refined: Design | None = None
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """A region whose ceiling is below this is not worth searching."""
        return max(self.best.value, 0.0) * (1 + self._tolerance) + 1e-7

    @property
    def _work(self) -> int:
        return self._generator.work + _GP_WORK * len(self.history)

    def refine(self, design: Design | None = None) -> None:
        """Offer what the iterative GP makes of a design, by default the best one."""
        if design is None and self.best is self._refined:
            return
        for step in refine(self._instance, design or self.best, self._generator.deadline):
            self.offer(step)
            self.history.append(self.best.value)
            self._refined = step if step is self.best else self._refined

    def offer(self, design: Design) -> None:
        if design.value > self.best.value:
            self.best = design

    def _is_new_and_promising(self, design: Design) -> bool:
        if self._instance.options.time_sharing or design.value <= _PROMISING * self.best.value:
            return False
        schedule, count = working_part(self._instance, design), len(self._tried)
        self._tried.add(schedule.subcarrier.tobytes() + np.sort(schedule.links, axis=1).tobytes())
        return len(self._tried) > count

    def _as_routed(self, relaxed: RelaxedSchedule) -> Instance:
        """With time-sharing, a rounding keeps each commodity to the links that the master gave it: a far smaller LP."""
        instance = self._instance
        if not instance.options.time_sharing:
            return instance
        return replace(instance, balances=instance.balances._replace(carries=relaxed.carries(instance)))

    def round(self, relaxed: RelaxedSchedule, relaxation: Relaxation, *, refining: bool = False) -> Usage:
        """Offer the rounding of a relaxed schedule."""
        usage = Usage(self._instance, relaxed, prices_at(self._instance, relaxation.dual).link_price)
        if len(usage.uses):
            design = best_use(self._as_routed(relaxed), usage.rounded(), self._last_call)
            self.offer(design)
            if refining and self._is_new_and_promising(design):
                self.refine(design)
        return usage

    def _relax(self, cuts: Cuts, start: Relaxation, relaxed: RelaxedSchedule | None, tolerance: float) -> Relaxation:
        self._generator.restrict(cuts)
        if relaxed is not None:
            self._generator.add_nearest(relaxed)
        return self._generator.relax(start.dual, tolerance, _WIDTH, self.cutoff)

    def narrow_powers(self, relaxation: Relaxation, relaxed: RelaxedSchedule, usage: Usage) -> None:
        """With time-sharing: close in on one power for every link at once, and let the sets adapt."""
        cuts: Cuts = ()
        self._generator.restrict(cuts)
        for _ in range(12):
            cut = narrow(self._generator.ranges, usage.uses, self._tolerance * relaxation.value / 2)
            if cut is None or self._generator.out_of_time:
                return
            cuts += (cut,)
            relaxation = self._relax(cuts, relaxation, relaxed, self._tolerance)
            if relaxation.ceiling <= self.cutoff:
                return
            relaxed = self._generator.solution()
            usage = self.round(relaxed, relaxation)

    def fix_subcarriers(self, relaxation: Relaxation, relaxed: RelaxedSchedule) -> None:
        """Without time-sharing: give the most settled subcarriers to their longest slots, and solve the rest anew."""
        cuts: Cuts = ()
        free = np.ones(self._instance.subcarriers, np.bool_)
        while not self._generator.out_of_time:
            slots = relaxed.schedule.select(free[relaxed.schedule.subcarrier])
            if not len(slots.share):
                return
            slots = slots.select(np.argsort(-slots.share, kind="stable"))
            longest = np.sort(np.unique(slots.subcarrier, return_index=True)[1])
            chosen = slots.select(longest[: 1 + len(longest) // 4])
            free[chosen.subcarrier] = False
            cuts += hold(chosen, chosen.subcarrier, self._generator.ranges, 1e3)
            relaxation = self._relax(cuts, relaxation, relaxed, 10 * self._tolerance)
            if relaxation.ceiling <= self.cutoff:
                return
            relaxed = self._generator.solution()
            self.round(relaxed, relaxation)

    def explore(self, root: Region, work: float, rng: np.random.Generator) -> None:
        """A random start: spend `work` on searching again where a random part of the best design is set free."""
        end = self._work + work
        while self._work < end and not self._generator.out_of_time:
            cut = keep_some(working_part(self._instance, self.best), self._generator.ranges, rng)
            self.branch(Region.of((cut,), root.relaxation), _NEIGHBOURHOOD_WORK)
            if root.relaxation.ceiling <= self.cutoff:
                return

    def branch(self, root: Region, work: float) -> list[Region]:
        """Spend `work` on branch and price. Returns regions that together cover the root.

        Each plunge follows the likelier cut until a region closes, and the next starts from the highest ceiling left.
        """
        waiting: list[Region] = []
        closed: list[Region] = []
        region, relaxed, end = root, None, self._work + work
        while self._work < end and not self._generator.out_of_time:
            halves, relaxation = None, region.relaxation
            if relaxation.ceiling > self.cutoff:
                rough = min(0.2 * (1 - max(self.best.value, 0.0) / relaxation.ceiling), 0.02)
                relaxation = self._relax(region.cuts, relaxation, relaxed, max(rough, self._tolerance / 2))
            if self._generator.out_of_time:
                break
            if relaxation.ceiling > self.cutoff:
                relaxed = self._generator.solution()
                uses = self.round(relaxed, relaxation, refining=True).uses
                halves = split(self._generator.ranges, uses, self._tolerance * abs(relaxation.value) / 10)
                if halves is None and self.best.value < 0.99 * relaxation.value:  # A route hangs on a brief slot.
                    halves = split(self._generator.ranges, uses, 0.0)
                if halves is None and self.cutoff < relaxation.ceiling < 0.9999 * region.relaxation.ceiling:
                    region = Region.of(region.cuts, relaxation)  # Nothing to split, but only roughly solved.
                    continue
            if halves and relaxation.ceiling > self.cutoff:
                heapq.heappush(waiting, Region.of((*region.cuts, halves[1]), relaxation))
                region = Region.of((*region.cuts, halves[0]), relaxation)
                continue
            closed.append(Region.of(region.cuts, relaxation))
            if not waiting:
                return closed
            region, relaxed = heapq.heappop(waiting), None
        return [*closed, *waiting, region]
