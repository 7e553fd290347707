"""The method `paper`: single condensation from each start, and the best plan of them all."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crosslayer.design.guided.refine import without_short_slots
from crosslayer.design.instance import Instance
from crosslayer.design.outcome import Outcome
from crosslayer.design.paper.condensation import Condensation
from crosslayer.design.paper.products import refilled, rounded
from crosslayer.design.paper.loads import without_idle
from crosslayer.design.paper.starts import even_start, random_start, start_near
from crosslayer.design.routing import Design, retime
from crosslayer.design.schedule import Schedule

_MOST_SLOTS = 500
"""Writing out and verifying a longer schedule would overrun a short time limit."""


def design_paper(instance: Instance, deadline: float, last_call: float) -> Outcome:
    """No GP runs past `deadline`, and by `last_call` the best point has been made into a design."""
    outcomes = list(_runs(instance, deadline, last_call))
    best = max(outcomes, key=lambda outcome: outcome.design.value)
    design = _tidied(instance, best.design, last_call) if instance.options.time_sharing else best.design
    cut_short = any(outcome.stop_reason == "time_limit" for outcome in outcomes)
    history = [value for outcome in outcomes for value in outcome.history]
    return Outcome(design, "time_limit" if cut_short else best.stop_reason, history)


def climb(instance: Instance, start: Schedule, deadline: float, last_call: float) -> Outcome:
    """One run of the paper's algorithm."""
    if instance.options.time_sharing:
        run = Condensation(instance, start, deadline, last_call)
        history = [design.value for design in run]
        return Outcome(run.design, run.stop_reason, history)

    relaxed = Condensation(instance, start, deadline, last_call, relaxed=True)
    best, history = rounded(instance, relaxed.design, last_call), []
    for point in relaxed:
        best = max(best, rounded(instance, point, last_call), key=lambda design: design.value)
        history.append(best.value)
    stop_reason = relaxed.stop_reason
    for _ in range(2):  # The first pass may switch off all the links of a subcarrier.
        powers = Condensation(instance, without_idle(instance, best), deadline, last_call)
        history += [design.value for design in powers]
        stop_reason = stop_reason if powers.stop_reason == "converged" else powers.stop_reason
        polished = max(best, powers.design, key=lambda design: design.value)
        best = refilled(instance, polished, last_call)
        if best is polished:
            break
    return Outcome(best, stop_reason, history)


def _tidied(instance: Instance, design: Design, last_call: float) -> Design:
    """The iteration only shrinks the shares that should be zero. A linear program at its powers removes them."""
    timed = without_short_slots(instance, retime(instance, without_idle(instance, design), last_call), last_call)
    unfinished = timed.value < design.value and time.monotonic() >= last_call
    return design if unfinished and len(design.schedule.share) <= _MOST_SLOTS else timed


def _runs(instance: Instance, deadline: float, last_call: float) -> Iterator[Outcome]:
    options = instance.options
    if options.first_start == "no_reuse" and instance.air.most_links > 1:
        lone = replace(instance, air=instance.air._replace(most_links=1))
        outcome = climb(lone, even_start(lone), deadline, last_call)
        yield outcome
        start = start_near(instance, without_idle(instance, outcome.design))
    else:
        start = even_start(instance)
    outcome = climb(instance, start, deadline, last_call)
    rng = np.random.default_rng(options.seed)
    for _ in range(1, options.starts):
        if outcome.stop_reason == "time_limit" or time.monotonic() >= deadline:
            outcome = replace(outcome, stop_reason="time_limit")
            break
        yield outcome
        outcome = climb(instance, random_start(instance, rng), deadline, last_call)
    yield outcome
