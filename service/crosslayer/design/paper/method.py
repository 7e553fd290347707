"""The method `paper`: single condensation from each start, and the best plan of them all."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crosslayer.design.outcome import Outcome
from crosslayer.design.paper.condensation import Condensation
from crosslayer.design.paper.loads import without_idle
from crosslayer.design.paper.products import refilled, rounded
from crosslayer.design.paper.starts import even_start, random_start, start_near
from crosslayer.design.refine.short_slots import without_short_slots
from crosslayer.design.route.flows import retime, route
from crosslayer.design.run import out_of_time
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design, Schedule

_MOST_SLOTS = 500
"""Writing out and verifying a longer schedule would overrun a short time limit."""
_RELAXED_TIME = 0.6
"""Without time-sharing, the part of the time left that may go by before rounding."""


def design_paper(instance: Instance, deadline: float, last_call: float) -> Outcome:
    """No GP runs past `deadline`, and by `last_call` the best point has been made into a design."""
    # Ready before any GP runs, in case the time is up before one has finished.
    fallback = _finished(instance, _first_point(instance, last_call), last_call)
    if out_of_time(deadline):
        return Outcome(fallback, "time_limit", [])
    outcomes = list(_runs(instance, deadline, last_call))
    best = max(outcomes, key=lambda outcome: outcome.design.value)
    design = _finished(instance, best.design, last_call)
    history = [value for outcome in outcomes for value in outcome.history]
    if any(outcome.stop_reason == "time_limit" for outcome in outcomes):
        return Outcome(_better(design, fallback), "time_limit", history)
    return Outcome(design, best.stop_reason, history)


def climb(instance: Instance, start: Schedule, deadline: float, last_call: float) -> Outcome:
    """One run of the paper's algorithm."""
    if not instance.options.time_sharing:
        return _relax_and_round(instance, start, deadline, last_call)
    run = Condensation(instance, start, deadline, last_call)
    history = [design.value for design in run]
    return Outcome(run.design, run.stop_reason, history)


def start_without_reuse(instance: Instance, deadline: float, last_call: float) -> tuple[Schedule, Outcome]:
    """A start near the design with I = 1, and the run that found that design."""
    lone = replace(instance, air=instance.air._replace(most_links=1))
    outcome = climb(lone, even_start(lone), deadline, last_call)
    return start_near(instance, without_idle(instance, outcome.design)), outcome


def _relax_and_round(instance: Instance, start: Schedule, deadline: float, last_call: float) -> Outcome:
    """The GP with ε-relaxed products, and then the same GP on the links that rounding keeps."""
    sooner = (1 - _RELAXED_TIME) * time.monotonic() + _RELAXED_TIME * deadline
    relaxed = Condensation(instance, start, sooner, last_call, relaxed=True)
    best, history = rounded(instance, relaxed.design, last_call), []
    for point in relaxed:
        best = _better(best, rounded(instance, point, last_call))
        history.append(best.value)
    stop_reason = relaxed.stop_reason
    for _ in range(2):  # The first pass may switch off all the links of a subcarrier.
        powers = Condensation(instance, without_idle(instance, best), deadline, last_call)
        history += [design.value for design in powers]
        stop_reason = stop_reason if powers.stop_reason == "converged" else powers.stop_reason
        polished = _better(best, powers.design)
        best = refilled(instance, polished, last_call)
        if best is polished:
            break
    return Outcome(best, stop_reason, history)


def _runs(instance: Instance, deadline: float, last_call: float) -> Iterator[Outcome]:
    options = instance.options
    if options.first_start == "no_reuse" and instance.air.most_links > 1:
        start, outcome = start_without_reuse(instance, deadline, last_call)
        yield outcome
    else:
        start = even_start(instance)
    outcome = climb(instance, start, deadline, last_call)
    rng = np.random.default_rng(options.seed)
    for _ in range(1, options.starts):
        if outcome.stop_reason == "time_limit":
            break
        yield outcome
        outcome = climb(instance, random_start(instance, rng), deadline, last_call)
    yield outcome


def _first_point(instance: Instance, last_call: float) -> Design:
    design = route(instance, even_start(instance), last_call)
    return design if instance.options.time_sharing else rounded(instance, design, last_call)


def _finished(instance: Instance, design: Design, last_call: float) -> Design:
    """The iteration only shrinks the shares that should be zero. A linear program at its powers removes them."""
    if not instance.options.time_sharing:
        return design
    timed = without_short_slots(instance, retime(instance, without_idle(instance, design), last_call), last_call)
    unfinished = timed.value < design.value and time.monotonic() >= last_call
    return design if unfinished and len(design.schedule.share) <= _MOST_SLOTS else timed


def _better(design: Design, other: Design) -> Design:
    return other if other.value > design.value else design
