"""From a Problem to a verified Plan."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from crosslayer.design.guided.certificate import Prices, upper_bound
from crosslayer.design.guided.earlier import earlier_mix
from crosslayer.design.guided.method import design_guided
from crosslayer.design.instance import Instance, to_instance
from crosslayer.design.outcome import Outcome
from crosslayer.design.payload import to_plan
from crosslayer.design.routing import Design
from crosslayer.design.timetable import Timetable
from crosslayer.design.verify import verify
from crosslayer.design.warmup import warm_up
from crosslayer.schema.errors import SolverError
from crosslayer.schema.plan import Plan, SolverReport
from crosslayer.schema.problem import Problem, gain_array, node_index, unit_warnings

_Method = Callable[[Instance, float, float], Outcome]


def solve(problem: Problem, *, warm_start: Plan | None = None) -> Plan:
    """Design the schedule, powers and flows of one signalling interval. The plan is verified before it is returned.

    `warm_start` is a plan for the same network on a similar channel, usually the last interval's. It speeds up the
    `guided` method, and whatever in it does not fit `problem` is ignored.

    The first call in a process loads the compiled kernels, outside the time limit. Raises InputError if the problem is
    too large for the method `paper`.
    """
    design_paper = _load_paper(problem) if problem.options.method == "paper" else None
    warm_up()
    with nullcontext() if design_paper else _collector_paused():
        return _solve(problem, design_paper, warm_start)


def _solve(problem: Problem, design_paper: _Method | None, warm_start: Plan | None) -> Plan:
    options, started = problem.options, time.monotonic()
    gain = gain_array(problem)
    instance = to_instance(problem, gain)
    times = Timetable.of(instance, started)

    prices = None
    if not len(instance.demands.index):
        outcome = Outcome(Design.silent(instance), "nothing_to_send", [])
    elif design_paper:
        outcome = design_paper(instance, times.search, times.design)
    else:
        earlier = None if warm_start is None else earlier_mix(instance, node_index(problem), warm_start)
        outcome, prices = design_guided(instance, times.search, times.design, earlier)

    plan = to_plan(problem, instance, outcome.design)
    if faults := verify(problem, plan):
        raise SolverError(f"The design failed verification, so it is withheld. This is a bug: {'; '.join(faults[:3])}.")
    if options.certify:
        _certify(plan, instance, prices, times.proof)
    plan.warnings = unit_warnings(problem, gain) + _demand_warnings(problem, instance, plan)
    plan.solver = SolverReport(
        method=options.method,
        stop_reason=outcome.stop_reason,
        iterations=len(outcome.history),
        seconds=time.monotonic() - started,
        history=[value * instance.objective_unit for value in outcome.history],
    )
    return plan


def _load_paper(problem: Problem) -> _Method:
    """Refuse first and import second, since cvxpy takes a second to load."""
    from crosslayer.design.paper.size import refuse_if_too_large

    refuse_if_too_large(problem)
    from crosslayer.design.paper.method import design_paper

    return design_paper


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A full garbage collection can take 0.1 s, and the guided method leaves no cycles for it to find."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _certify(plan: Plan, instance: Instance, prices: Prices | None, deadline: float) -> None:
    """Fill in the bound and the gap."""
    plan.upper_bound = plan.gap = 0.0
    if not len(instance.demands.index) or (instance.max_min and instance.stranded):
        return
    plan.upper_bound = upper_bound(instance, prices, deadline) * instance.objective_unit
    if plan.objective > plan.upper_bound:
        raise SolverError(f"The plan reaches {plan.objective}, above its bound of {plan.upper_bound}. This is a bug.")
    plan.gap = 1 - plan.objective / plan.upper_bound if plan.upper_bound else 0.0


def _demand_warnings(problem: Problem, instance: Instance, plan: Plan) -> list[str]:
    lost = [problem.demands[index] for index in instance.unreachable]
    warnings = [f"Node {d.source} has no route to {d.destination}, so that demand gets rate 0." for d in lost]
    if len(instance.demands.index) and not any(rate.rate for rate in plan.rates):
        remedy = "Raise time_limit_s" if problem.options.time_sharing else "Allow time_sharing, or add subcarriers"
        needy = "every demand at once" if instance.max_min else "any demand"
        warnings.append(f"No schedule was found that serves {needy}, so the plan is empty. {remedy}.")
    return warnings
