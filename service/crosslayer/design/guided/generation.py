"""Column generation: solve the relaxation by pricing link sets against the master's duals."""

import time
from dataclasses import dataclass

import numpy as np

from crosslayer.design.guided.master import Master
from crosslayer.design.guided.ranges import turns_beat_coupling
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.pricing import better_sets

_MOST_NEW_SETS = 16
"""For each subcarrier in one round."""
_MOST_ROUNDS = 2000
_ROUND_WORK = 300


@dataclass(frozen=True)
class Relaxation:
    """Where column generation ended."""

    value: float
    """Of the master's mix."""
    ceiling: float
    """The Lagrangian at `dual`. It rests on a heuristic search, so it guides the method but proves nothing."""
    dual: FloatArray
    best_worth: FloatArray
    """[subcarrier] of the best set seen at `dual`."""


class Generator:
    """Prices at a blend of the master's duals and the best prices so far (Wentges), which damps their swings."""

    def __init__(self, master: Master, deadline: float) -> None:
        self.master, self.deadline = master, deadline
        self._pricing_work = 0
        self._skip_coupled = turns_beat_coupling(master.instance)

    @property
    def work(self) -> int:
        """Effort so far, in link sets tried or their equivalent. Unlike time, it is the same on every run."""
        return self._pricing_work + self.master.pivot_work

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def relax(self, dual: FloatArray, tolerance: float, width: int, cutoff: float = 0.0) -> Relaxation:
        """Start from the prices `dual`, and stop within `tolerance` of the ceiling, or once that is below `cutoff`."""
        master = self.master
        ceiling, best_worth, _ = self._price(dual, width)
        if ceiling <= cutoff:
            return Relaxation(-np.inf, ceiling, dual, best_worth)
        value, step = master.solve(self.deadline), 0.5
        for _ in range(_MOST_ROUNDS):
            if ceiling - value <= tolerance * abs(ceiling) or ceiling <= cutoff or self.out_of_time:
                break
            probe = dual + step * (master.dual - dual)
            lagrangian, worth, added = self._price(probe, width)
            if self.out_of_time or not (added or lagrangian < ceiling - 0.01 * (ceiling - value)):
                break
            if lagrangian < ceiling:
                ceiling, dual, best_worth = lagrangian, probe, worth
                step = min(step * 1.4, 0.8)
            else:
                step = max(step * 0.75, 0.08)
            value = master.solve(self.deadline)
        return Relaxation(value, ceiling, dual, best_worth)

    def _price(self, dual: FloatArray, width: int) -> tuple[float, FloatArray, int]:
        """Add the sets that beat those in hand. Returns the Lagrangian, its part on each subcarrier, and the count."""
        master, instance = self.master, self.master.instance
        market, commodity = master.ranges.market(dual, self._skip_coupled)
        floor = master.best_known(np.concatenate((dual[: instance.balances.rows], market.power_price)))
        sets, worth, work = better_sets(
            instance.air, market, master.basic_sets(), floor, width, min(width, _MOST_NEW_SETS), self.deadline
        )
        master.add(sets, commodity[sets.links])
        self._pricing_work += work + _ROUND_WORK
        return float(market.power_price.sum() + worth.sum()), worth, len(sets.subcarrier)
