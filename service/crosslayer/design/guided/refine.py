"""The paper's iterative GP, on the few link sets that the search selected."""

import time
from collections.abc import Iterator

import numpy as np

from crosslayer.design.conic import solve_conic
from crosslayer.design.gp import Approximation
from crosslayer.design.instance import Instance
from crosslayer.design.paths import exact_flows
from crosslayer.design.routing import Design, best_use
from crosslayer.design.schedule import SHORTEST_SHARE, Schedule, rates

_MOST_ITERATIONS = 30


def working_part(instance: Instance, design: Design) -> Schedule:
    """The schedule without the transmissions that carry nothing."""
    schedule = design.schedule
    return schedule.without((design.flow.sum(axis=1)[schedule.links] == 0) | (rates(instance, schedule) == 0))


def refine(instance: Instance, design: Design, deadline: float) -> Iterator[Design]:
    """Take GP steps inside a trust region, judging each by the true capacities. Yields the best design after each."""
    tolerance = instance.options.tolerance
    radius = 0.3 if instance.options.time_sharing else 3.0
    for _ in range(_MOST_ITERATIONS):
        schedule = working_part(instance, design)
        if not len(schedule.share) or time.monotonic() >= deadline:
            break
        approximation = Approximation(instance, schedule, radius)
        solution = solve_conic(approximation.program, min(tolerance / 50, 1e-5), deadline)
        if solution is None:
            break
        promised, gained = approximation.program.objective @ solution - design.value, 0.0
        if promised > tolerance * design.value / 10:
            step = best_use(instance, approximation.step(np.clip(solution, -radius, radius)), deadline)
            gained = step.value - design.value
            design = step if gained > 0 else design
        yield design
        if promised <= tolerance * design.value / 4 or radius < 1e-3:
            break
        if gained < promised / 4:
            radius /= 3


def without_short_slots(instance: Instance, design: Design, deadline: float) -> Design:
    """Drop the slots that are shorter than the paper's ε, unless a route depends on them."""
    for _ in range(3):
        long_enough = design.schedule.share >= SHORTEST_SHARE
        if long_enough.all():
            break
        shorter = best_use(instance, design.schedule.select(long_enough), deadline)
        value = instance.objective(exact_flows(instance, shorter)[1]) if instance.max_min else shorter.value
        if value < (1 - 10 * SHORTEST_SHARE) * design.value:
            break
        design = shorter
    return design
