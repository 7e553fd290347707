"""The solver process. It warms up, then turns each job's inputs into a result, through records on stdin and stdout."""

import json
import os
import sys
import traceback
from typing import BinaryIO

from crosslayer.controller.processes.children import follow_parent, settle
from crosslayer.controller.state.fairness import demand_key
from crosslayer.controller.state.records import Record, network_of, plan_of
from crosslayer.controller.state.reports import assemble
from crosslayer.controller.working import pipe
from crosslayer.design.solve import solve
from crosslayer.design.warmup import kernels_are_cached, warm_up
from crosslayer.schema.errors import CrosslayerError
from crosslayer.schema.part import split_plan
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem


def result_of(inputs: Record) -> Record:
    """The arguments of the operation that ends the job: an `error`, or a `plan` and what is derived from it."""
    try:
        if "problem" in inputs:
            return _stored(solve(Problem.model_validate_json(inputs["problem"])))
        return _interval_result(inputs)
    except CrosslayerError as error:
        return {"error": str(error)}
    except Exception as error:
        return {
            "error": f"The solver raised {type(error).__name__}. The worker's log has the traceback.",
            "traceback": traceback.format_exc(),
        }


def _interval_result(inputs: Record) -> Record:
    problem, weights, warnings = assemble(inputs)
    plan = solve(problem, warm_start=plan_of(inputs, "last_plan"))
    plan.warnings = warnings + plan.warnings
    result = _stored(plan) | {f"part:{node}": duties.model_dump_json() for node, duties in split_plan(plan).items()}
    result["weights"] = json.dumps([weight.model_dump() for weight in weights])
    if network_of(inputs["setup"]).fairness == "proportional":
        result["rates"] = json.dumps({demand_key(rate.source, rate.destination): rate.rate for rate in plan.rates})
    return result


def _stored(plan: Plan) -> Record:
    figures = {
        "objective": plan.objective,
        "upper_bound": plan.upper_bound,
        "gap": plan.gap,
        "sum_rate": sum(rate.rate for rate in plan.rates),
        "solve_seconds": plan.solver.seconds if plan.solver else 0.0,
    }
    return {"plan": plan.model_dump_json()} | {name: str(value) for name, value in figures.items() if value is not None}


def _answer(replies: BinaryIO, record: Record) -> None:
    replies.write(pipe.encode(record))
    replies.flush()


def main() -> None:
    follow_parent()
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must stay out of the replies.
    _answer(replies, {} if kernels_are_cached() else {"must_compile": "yes"})
    if pipe.read(requests) is not None:
        warm_up()
        settle()
        _answer(replies, {})
    while (inputs := pipe.read(requests)) is not None:
        _answer(replies, result_of(inputs))


if __name__ == "__main__":
    main()
