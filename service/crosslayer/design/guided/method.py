"""The guided method, step by step."""

from dataclasses import replace

import numpy as np

from crosslayer.design.guided.fallback import plain_design
from crosslayer.design.guided.subnetwork import Subnetwork
from crosslayer.design.outcome import Outcome
from crosslayer.design.prove.link_sets import Cover
from crosslayer.design.refine.short_slots import without_short_slots
from crosslayer.design.round.search import Search
from crosslayer.design.run import out_of_time
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.link_sets import RelaxedSchedule
from crosslayer.design.select.power_ranges import Region
from crosslayer.design.select.relaxation import can_start, select_sets
from crosslayer.schema.plan import StopReason

_TREE_WORK = 300_000
"""The most that one start spends on branching: about 0.3 s. See `SetGenerator.work`."""
_MANY_BALANCES = 400
"""From here on, a pivot is so dear that the time may run out before the whole network has a fair plan."""


def design_guided(
    instance: Instance, deadline: float, last_call: float, earlier: RelaxedSchedule | None = None
) -> tuple[Outcome, Cover | None]:
    """Search until `deadline`, and have a design by `last_call`. `earlier` holds the slots of a plan to start from.

    The prices are for the certificate. There are none if only a part of the network was searched.
    """
    nearby_only = earlier is not None and not instance.options.certify  # A proof needs prices for every link.
    outcomes, prices = [], None
    if not out_of_time(deadline) and (nearby_only or instance.balances.rows >= _MANY_BALANCES):
        part = Subnetwork(instance, earlier)
        outcome = _search(part.instance, deadline, last_call, part.earlier)[0]
        outcomes.append(replace(outcome, design=part.widened(outcome.design)))
        earlier = RelaxedSchedule.of(outcomes[0].design)
    if can_start(instance, deadline) and not nearby_only:
        outcome, prices = _search(instance, deadline, last_call, earlier)
        outcomes.append(outcome)
    cut_short = not outcomes or outcomes[-1].stop_reason == "time_limit" or not (prices or nearby_only)
    designs = [outcome.design for outcome in outcomes]
    if cut_short or designs[-1].value < 1e-3:
        designs.append(plain_design(instance))
    history = np.maximum.accumulate([value for outcome in outcomes for value in outcome.history]).tolist()
    return Outcome(max(designs, key=lambda d: d.value), "time_limit" if cut_short else "converged", history), prices


def _search(
    instance: Instance, deadline: float, last_call: float, earlier: RelaxedSchedule | None
) -> tuple[Outcome, Cover]:
    """Solve the relaxation and round it; then dive, refine and branch, for as long as that may gain anything."""
    options = instance.options
    generator, relaxation = select_sets(instance, deadline, earlier)
    root, relaxed = Region.of((), relaxation), generator.solution()
    search, leaves = Search(generator, last_call), [root]
    usage = search.round(relaxed, relaxation)
    exact = options.power_per_slot and options.time_sharing  # The relaxation is then the problem itself.

    def shortfall() -> float:
        """How far the best design is below the relaxation, in tolerances."""
        return 0.0 if exact else (1 - max(search.best.value, 0.0) / max(relaxation.value, 1e-300)) / options.tolerance

    if earlier is not None and not options.time_sharing:
        search.round(earlier, relaxation)
    if shortfall() > 1 and options.time_sharing:
        search.narrow_powers(relaxation, relaxed, usage)
    elif shortfall() > 1:
        search.fix_subcarriers(relaxation, relaxed)
    search.refine()
    if shortfall() > (1 if earlier is None else 6):  # An earlier plan has the fruit of earlier branching.
        work = _TREE_WORK * min(shortfall() / 20, 1.0) * (1.0 if earlier is None else 0.25)
        leaves = search.branch(root, work)
        rng = np.random.default_rng(options.seed)
        for _ in range(options.starts - 1 if min(leaves).relaxation.ceiling > search.cutoff else 0):
            search.explore(root, work, rng)
        search.refine()
    stop_reason: StopReason = "time_limit" if generator.out_of_time else "converged"
    return Outcome(without_short_slots(instance, search.best, last_call), stop_reason, search.history), Cover(
        root, leaves
    )
