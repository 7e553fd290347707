"""From the relaxation to a plan: dives, then branch and price, keeping the best rounding met on the way."""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from crosslayer.design.guided.branching import hold, keep_some, narrow, split
from crosslayer.design.guided.generation import Generator, Relaxation
from crosslayer.design.guided.master import Mix
from crosslayer.design.guided.ranges import Cuts
from crosslayer.design.guided.refine import refine, working_part
from crosslayer.design.guided.usage import Usage
from crosslayer.design.instance import Instance
from crosslayer.design.routing import Design, best_use

_WIDTH = 12
_PROMISING = 0.95
"""Without time-sharing, a rounding with this part of the best value may overtake it once its powers are refined."""
_GP_WORK = 2500
_NEIGHBOURHOOD_WORK = 25_000


@dataclass(frozen=True, order=True)
class Region:
    """The plans that keep to some cuts, with prices that suggest a ceiling on them. Sorts highest ceiling first."""

    rank: float
    cuts: Cuts = field(compare=False)
    relaxation: Relaxation = field(compare=False)

    @staticmethod
    def of(cuts: Cuts, relaxation: Relaxation) -> "Region":
        return Region(-relaxation.ceiling, cuts, relaxation)


class Search:
    """Holds the best design so far."""

    def __init__(self, generator: Generator, last_call: float) -> None:
        self._generator, self._master, self._last_call = generator, generator.master, last_call
        self._instance = generator.master.instance
        self._tolerance = self._instance.options.tolerance
        self.best = Design.silent(self._instance)
        self.history: list[float] = []
        """The best value after each GP."""
        self._refined: Design | None = None
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """A region whose ceiling is below this is not worth searching."""
        return self.best.value * (1 + self._tolerance) + 1e-7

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

    def _as_routed(self, mix: Mix) -> Instance:
        """With time-sharing, a rounding keeps each commodity to the links that the mix gave it: a far smaller LP."""
        instance = self._instance
        if not instance.options.time_sharing:
            return instance
        return replace(instance, balances=instance.balances._replace(carries=mix.carries(instance)))

    def round(self, mix: Mix, relaxation: Relaxation, *, refining: bool = False) -> Usage:
        """Offer the rounding of a mix."""
        usage = Usage(self._instance, mix, self._master.ranges.market(relaxation.dual, False)[0].link_price)
        if len(usage.uses):
            design = best_use(self._as_routed(mix), usage.rounded(), self._last_call)
            self.offer(design)
            if refining and self._is_new_and_promising(design):
                self.refine(design)
        return usage

    def _relax(self, cuts: Cuts, start: Relaxation, mix: Mix | None, tolerance: float) -> Relaxation:
        self._master.restrict(cuts)
        if mix is not None:
            self._master.add_nearest(mix)
        return self._generator.relax(start.dual, tolerance, _WIDTH, self.cutoff)

    def narrow_powers(self, relaxation: Relaxation, mix: Mix, usage: Usage) -> None:
        """With time-sharing: close in on one power for every link at once, and let the sets adapt."""
        cuts: Cuts = ()
        self._master.restrict(cuts)
        for _ in range(12):
            cut = narrow(self._master.ranges, usage.uses, self._tolerance * relaxation.value / 2)
            if cut is None or self._generator.out_of_time:
                return
            cuts += (cut,)
            relaxation = self._relax(cuts, relaxation, mix, self._tolerance)
            if relaxation.ceiling <= self.cutoff:
                return
            mix = self._master.mix()
            usage = self.round(mix, relaxation)

    def fix_subcarriers(self, relaxation: Relaxation, mix: Mix) -> None:
        """Without time-sharing: give the most settled subcarriers to their longest slots, and solve the rest anew."""
        cuts: Cuts = ()
        free = np.ones(self._instance.subcarriers, np.bool_)
        while not self._generator.out_of_time:
            slots = mix.schedule.select(free[mix.schedule.subcarrier])
            if not len(slots.share):
                return
            slots = slots.select(np.argsort(-slots.share, kind="stable"))
            longest = np.sort(np.unique(slots.subcarrier, return_index=True)[1])
            chosen = slots.select(longest[: 1 + len(longest) // 4])
            free[chosen.subcarrier] = False
            cuts += hold(chosen, chosen.subcarrier, self._master.ranges, 1e3)
            relaxation = self._relax(cuts, relaxation, mix, 10 * self._tolerance)
            if relaxation.ceiling <= self.cutoff:
                return
            mix = self._master.mix()
            self.round(mix, relaxation)

    def explore(self, root: Region, work: float, rng: np.random.Generator) -> None:
        """A random start: spend `work` on searching again where a random part of the best design is set free."""
        end = self._work + work
        while self._work < end and not self._generator.out_of_time:
            cut = keep_some(working_part(self._instance, self.best), self._master.ranges, rng)
            self.branch(Region.of((cut,), root.relaxation), _NEIGHBOURHOOD_WORK)
            if root.relaxation.ceiling <= self.cutoff:
                return

    def branch(self, root: Region, work: float) -> list[Region]:
        """Spend `work` on branch and price. Returns regions that together cover the root.

        Each plunge follows the likelier cut until a region closes, and the next starts from the highest ceiling left.
        """
        waiting: list[Region] = []
        closed: list[Region] = []
        region, mix, end = root, None, self._work + work
        while self._work < end and not self._generator.out_of_time:
            halves, relaxation = None, region.relaxation
            if relaxation.ceiling > self.cutoff:
                rough = min(0.2 * (1 - self.best.value / relaxation.ceiling), 0.02)
                relaxation = self._relax(region.cuts, relaxation, mix, max(rough, self._tolerance / 2))
            if self._generator.out_of_time:
                break
            if relaxation.ceiling > self.cutoff:
                mix = self._master.mix()
                uses = self.round(mix, relaxation, refining=True).uses
                halves = split(self._master.ranges, uses, self._tolerance * abs(relaxation.value) / 10)
                if halves is None and self.best.value < 0.99 * relaxation.value:  # A route hangs on a brief slot.
                    halves = split(self._master.ranges, uses, 0.0)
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
            region, mix = heapq.heappop(waiting), None
        return [*closed, *waiting, region]
