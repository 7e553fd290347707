"""Rigorous bounds on the best link set of each subcarrier, at one set of prices."""

import math

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.kernels.senders import worth_bounds
from crosslayer.design.kernels.slots import Sets, sets_at
from crosslayer.design.prove.certificate import Certificate
from crosslayer.design.run import in_parallel, out_of_time, was_stopped
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.power_ranges import PowerRanges, Region, turns_beat_coupling

_SECONDS_PER_SET_AND_NODE = 3e-7
"""About what it takes to rule out a set of senders, for each node that may listen. It only guides the effort."""
_SHORTEST_TASK_S = 1e-3
"""Less than this is not worth a thread."""
_TASKS, _LEAST_STRIPED_S = 32, 0.2
"""The most tasks, and the time from which few subcarriers are split further. Stripes repeat some of their work."""
_FEW_SUBCARRIERS = 4


def likely_seconds(instance: Instance) -> float:
    """A rough guess at one pass over all subcarriers. It rests on the problem alone, so every run decides alike."""
    senders = np.count_nonzero(np.bincount(instance.air.tx))
    sets = sum(math.comb(senders, size) for size in range(1, instance.air.most_links + 1))
    return float(_SECONDS_PER_SET_AND_NODE * instance.subcarriers * sets * len(instance.air.tx) / senders)


class WorthBounds:
    """They tighten in passes, so that a true bound is ready whenever the time runs out."""

    def __init__(self, instance: Instance, region: Region) -> None:
        self._instance, self._certificate = instance, Certificate(instance, region.relaxation.dual)
        skip_coupled = not region.cuts and turns_beat_coupling(instance)
        self._subproblem = PowerRanges.of(instance, region.cuts).subproblem(self._certificate.prices, skip_coupled)
        self._reached = region.relaxation.best_worth.copy()
        self._bounds = np.full(instance.subcarriers, np.inf)
        self.found: list[Sets] = []
        """Sets that are worth more than pricing knew."""
        self.work = 0

    @property
    def bound(self) -> float:
        """On the objective of the region's plans."""
        return self._certificate.bound(self._bounds)

    def tighten(self, slack: float, deadline: float, *, threads: bool = True) -> bool:
        """Come within about `slack` of the best that these prices can prove. False if the time ran out first."""
        instance, each = self._instance, slack / self._instance.subcarriers
        due = np.flatnonzero(~(self._bounds <= self._reached + each) | (self._bounds == np.inf))
        seconds = likely_seconds(instance) if threads and slack < np.inf else 0.0
        stripes = max(_FEW_SUBCARRIERS // instance.subcarriers, 1) if seconds > _LEAST_STRIPED_S else 1
        parts = int(max(min(len(due), _TASKS, seconds / _SHORTEST_TASK_S), 1))
        tasks = [(due[part::parts].copy(), stripe) for part in range(parts) for stripe in range(stripes)]
        end = np.array([-np.inf if was_stopped() else deadline])

        def prove(task: tuple[IntArray, int]) -> tuple[FloatArray, Sets, int]:
            return worth_bounds(instance.air, self._subproblem, task[0], self._reached, each, task[1], stripes, end)

        results = (
            in_parallel(prove, tasks, lambda: end.fill(-np.inf)) if seconds > _SHORTEST_TASK_S else map(prove, tasks)
        )
        proved = np.full(instance.subcarriers, -np.inf)
        for (subcarriers, _), (bounds, found, work) in zip(tasks, results, strict=True):
            proved[subcarriers], self.work = np.maximum(proved[subcarriers], bounds), self.work + work
            if (better := found.links[:, 0] >= 0).any():
                self.found.append(sets_at(found, better))
        self._bounds[due] = np.minimum(self._bounds[due], proved[due])
        if in_time := not out_of_time(deadline):
            self._reached[due] = np.maximum(self._reached[due], self._bounds[due] - each)
        return in_time
