"""Compile or load the kernels ahead of the first solve, so that no time limit is spent on it."""

import os
from functools import cache
from pathlib import Path

import numpy as np

from crosslayer.design import kernel_cache
from crosslayer.design.guided.method import design_guided
from crosslayer.design.kernels.compiler import is_past
from crosslayer.design.kernels.simplex import reduced_costs
from crosslayer.design.linear import LinearProgram
from crosslayer.design.prove.link_sets import upper_bound
from crosslayer.design.route.plan import to_plan
from crosslayer.design.scale.instance import to_instance
from crosslayer.schema.problem import Problem, gain_array


def _marker() -> Path:
    """A file that says that today's kernels have all been compiled."""
    modules = Path(__file__).with_name("kernels").rglob("*.py")
    return kernel_cache.directory() / f"complete-{kernel_cache.fingerprint(modules)}"


def kernels_are_cached() -> bool:
    """Whether `warm_up` will load the kernels, in about a second, instead of compiling them."""
    return os.access(_marker(), os.F_OK)


@cache
def warm_up() -> None:
    """Design a two-hop network with and without time-sharing, which runs the kernels. Later calls do nothing."""
    is_past(0.0)
    for time_sharing in (True, False):
        problem = Problem.model_validate(
            {
                "nodes": [{"id": name, "power_budget_dbm": 0} for name in "abc"],
                "subcarriers": 2,
                "gain_unit": "normalized_db",
                "gains": [{"tx": tx, "rx": rx, "values": [10, 20]} for tx, rx in ("ab", "bc")],
                "demands": [{"source": "a", "destination": "c"}],
                "options": {"time_sharing": time_sharing},
            }
        )
        instance = to_instance(problem, gain_array(problem))
        outcome, prices = design_guided(instance, float("inf"), float("inf"))
        upper_bound(instance, prices, float("inf"))
        to_plan(problem, instance, outcome.design)
    program = LinearProgram(np.ones(1), 0)
    reduced_costs(program.columns, program.basis)  # Only a large pool of columns calls for it.
    if not kernels_are_cached():
        kernel_cache.store(_marker(), b"")
