"""From a Problem to a verified Plan."""

import time

from crosslayer.design.guided.certificate import upper_bound
from crosslayer.design.guided.method import design_guided
from crosslayer.design.instance import Instance, to_instance
from crosslayer.design.outcome import Outcome
from crosslayer.design.payload import to_plan
from crosslayer.design.routing import Design
from crosslayer.design.verify import verify
from crosslayer.design.warmup import warm_up
from crosslayer.schema.errors import SolverError
from crosslayer.schema.plan import Plan, SolverReport
from crosslayer.schema.plausibility import unit_warnings
from crosslayer.schema.problem import Problem, gain_array


def solve(problem: Problem, *, warm_start: Plan | None = None) -> Plan:
    """Design the schedule, powers and flows of one signalling interval."""
    options = problem.options
    if options.method == "paper":
        from crosslayer.design.paper.size import refuse_if_too_large

        refuse_if_too_large(problem)
        from crosslayer.design.paper.method import design_paper
    warm_up()
    started = time.monotonic()
    gain = gain_array(problem)
    instance = to_instance(problem, gain)
    limit = options.time_limit_s
    prices = None
    if not len(instance.demands.index):
        outcome = Outcome(Design.silent(instance), "nothing_to_send", [])
    elif options.method == "paper":
        outcome = design_paper(instance, started + 0.85 * limit, started + limit + 0.02)
        if options.certify:
            prices = design_guided(instance, started + 0.93 * limit, started + 0.93 * limit)[1]
    else:
        outcome, prices = design_guided(instance, started + 0.85 * limit, started + limit + 0.02)
    plan = to_plan(problem, instance, outcome.design)
    if faults := verify(problem, plan):
        raise SolverError(f"The design failed verification, so it is withheld. This is a bug: {'; '.join(faults[:3])}.")
    if options.certify:
        bound = upper_bound(instance, prices.root, prices.leaves, started + limit) if prices else 0.0
        plan.upper_bound = bound * instance.objective_unit
        plan.gap = 1 - plan.objective / plan.upper_bound if bound else 0.0
    plan.warnings = unit_warnings(problem, gain) + [
        f"Node {problem.demands[i].source} has no route to {problem.demands[i].destination}, so that demand gets rate 0."
        for i in instance.unreachable
    ]
    plan.solver = SolverReport(
        method=options.method,
        stop_reason=outcome.stop_reason,
        iterations=len(outcome.history),
        seconds=time.monotonic() - started,
        history=[value * instance.objective_unit for value in outcome.history],
    )
    return plan
