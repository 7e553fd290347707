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
from crosslayer.design.round.annealing import anneal_plans
from crosslayer.design.round.incumbent import Incumbent
from crosslayer.design.route.plan import to_plan
from crosslayer.design.scale.instance import to_instance
from crosslayer.design.select.link_sets import SetGenerator
from crosslayer.schema.frame import Frame
from crosslayer.schema.limits import MAX_TIME_LIMIT_S
from crosslayer.schema.problem import Problem, gain_array


def _marker(frames: bool) -> Path:
    """A file that says that today's kernels have been compiled: all of them, or all but those of frames."""
    kernels = Path(__file__).with_name("kernels")
    modules = kernels.rglob("*.py") if frames else kernels.glob("*.py")
    return kernel_cache.directory() / f"complete-{kernel_cache.fingerprint(modules)}"


def kernels_are_cached(*, frames: bool = True) -> bool:
    """Whether `warm_up` will load the kernels, in about a second, instead of compiling them."""
    return os.access(_marker(frames), os.F_OK)


def warm_up(*, frames: bool = True) -> None:
    """Design a two-hop network in each way, which runs the kernels. Later calls do nothing."""
    _warm_up_fluid()
    if frames:
        _warm_up_frames()


def _two_hops(**options: object) -> Problem:
    return Problem.model_validate(
        {
            "nodes": [{"id": name, "power_budget_dbm": 0} for name in "abc"],
            "subcarriers": 2,
            "gain_unit": "normalized_db",
            "gains": [{"tx": tx, "rx": rx, "values": [10, 20]} for tx, rx in ("ab", "bc")],
            "demands": [{"source": "a", "destination": "c"}],
            "options": options,
        }
    )


@cache
def _warm_up_fluid() -> None:
    is_past(0.0)
    for time_sharing in (True, False):
        problem = _two_hops(time_sharing=time_sharing)
        instance = to_instance(problem, gain_array(problem))
        outcome, prices = design_guided(instance, float("inf"), float("inf"))
        upper_bound(instance, prices, float("inf"))
        to_plan(problem, instance, outcome.design)
    problem = _two_hops(time_sharing=False, objective="max_min")
    instance = to_instance(problem, gain_array(problem))
    anneal_plans(Incumbent(SetGenerator(instance, float("inf")), float("inf")), 0, np.random.default_rng(0))
    program = LinearProgram(np.ones(1), 0)
    reduced_costs(program.columns, program.basis)  # Only a large pool of columns calls for it.
    _mark_as_cached(frames=False)


@cache
def _warm_up_frames() -> None:
    from crosslayer.design.frames.all_instants import all_instants
    from crosslayer.design.frames.method import design_frame
    from crosslayer.design.frames.radios import to_frame_instance

    asked = Frame(slots=2, mcs="802.15.4")
    problem = _two_hops(frame=asked, time_limit_s=MAX_TIME_LIMIT_S)
    design_frame(gain_array(problem), problem, None).prove(float("inf"))
    all_instants(
        to_frame_instance(problem, asked, gain_array(problem))
    )  # Only a frame that rounding spoils calls for it.
    _mark_as_cached(frames=True)


def _mark_as_cached(*, frames: bool) -> None:
    if not kernels_are_cached(frames=frames):
        kernel_cache.store(_marker(frames), b"")
