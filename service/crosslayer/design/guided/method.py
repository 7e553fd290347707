"""The guided method: which networks to search, and in what order."""

from dataclasses import replace

import numpy as np

from crosslayer.design.guided.fallback import plain_design
from crosslayer.design.guided.large import search_large, search_part
from crosslayer.design.guided.search import search
from crosslayer.design.guided.subnetwork import Subnetwork
from crosslayer.design.outcome import Outcome
from crosslayer.design.prove.link_sets import Cover
from crosslayer.design.prove.worth import likely_seconds
from crosslayer.design.run import out_of_time
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design
from crosslayer.design.select.link_sets import RelaxedSchedule
from crosslayer.design.select.relaxation import can_start

_MANY_BALANCES = 400
"""From here on, a pivot is so dear that the time may run out before the whole network has a fair plan."""
_BALANCES_PER_SUBCARRIER = 150
"""A round brings a few columns for each subcarrier, so with fewer of those the master is slow sooner."""
_USUAL_LINKS = 3
"""With more links at once, prices settle far more slowly. So a plan with this many comes first."""
_FEW_SETS_S = 0.2
"""Unless the proof is likely to take less than this, which shows that there are few sets."""
_NEAR_ENOUGH = 10
"""A plan within so many tolerances of its ceiling needs no comparison with one of fewer links."""
_POOR_VALUE = 1e-3
"""A good value is about 1 or more. Below this, the search has failed, and a plain design may be better."""


def design_guided(
    instance: Instance, deadline: float, last_call: float, earlier: RelaxedSchedule | None = None
) -> tuple[Outcome, Cover | None]:
    """Search until `deadline`, and have a design by `last_call`. `earlier` holds the slots of a plan to start from.

    The cover is for the proof. There is none if only a part of the problem was searched.
    """
    if instance.air.most_links <= _USUAL_LINKS:
        outcomes, cover = _search_network(instance, deadline, last_call, earlier)
    else:
        outcomes, cover = _search_many_links(instance, deadline, last_call, earlier)
    cut_short = not outcomes or outcomes[-1].stop_reason == "time_limit"
    designs = [outcome.design for outcome in outcomes]
    if cut_short or designs[-1].value < _POOR_VALUE:
        designs.append(plain_design(instance))
    best = max(designs, key=lambda design: design.value)
    history = np.maximum.accumulate([value for outcome in outcomes for value in outcome.history]).tolist()
    return Outcome(best, "time_limit" if cut_short else "converged", history), cover and replace(
        cover, value=best.value
    )


def _search_network(
    instance: Instance, deadline: float, last_call: float, earlier: RelaxedSchedule | None, *, whole: bool = True
) -> tuple[list[Outcome], Cover | None]:
    if out_of_time(deadline):
        return [], None
    if earlier is not None and not instance.options.certify:  # Only a proof needs prices for every link.
        return [search_part(Subnetwork.near(instance, earlier), deadline, last_call, earlier)[0]], None
    if instance.balances.rows >= min(_MANY_BALANCES, _BALANCES_PER_SUBCARRIER * instance.subcarriers):
        return search_large(instance, deadline, last_call, earlier, whole=whole)
    if not can_start(instance, deadline):
        return [], None
    outcome, cover = search(instance, deadline, last_call, earlier, whole=whole)
    return [outcome], cover


def _search_many_links(
    instance: Instance, deadline: float, last_call: float, earlier: RelaxedSchedule | None
) -> tuple[list[Outcome], Cover | None]:
    """Solve the problem with the usual I too, so that allowing more never gives less."""
    if likely_seconds(instance) < _FEW_SETS_S:
        outcomes, cover = _search_network(instance, deadline, last_call, earlier)
        floor = (1 - _NEAR_ENOUGH * instance.options.tolerance) * cover.ceiling if cover else 0.0
        if cover and cover.value < floor:
            outcomes = _with_fewer_links(instance, _USUAL_LINKS, deadline, last_call, earlier) + outcomes
        return outcomes, cover
    outcomes = _with_fewer_links(instance, _USUAL_LINKS, deadline, last_call, earlier)
    for links in range(_USUAL_LINKS + 1, instance.air.most_links + 1):
        if not outcomes or out_of_time(deadline):
            break
        best = max((outcome.design for outcome in outcomes), key=lambda design: design.value)
        outcomes += _with_fewer_links(instance, links, deadline, last_call, RelaxedSchedule.of(best))
        if outcomes[-1].design.value < (1 + instance.options.tolerance) * best.value:
            break
    return outcomes, None


def _with_fewer_links(
    instance: Instance, links: int, deadline: float, last_call: float, earlier: RelaxedSchedule | None
) -> list[Outcome]:
    """The outcomes with at most so many links at once."""
    if earlier is not None:
        slots = earlier.schedule
        first = np.argsort(slots.links < 0, axis=1, kind="stable")[:, :links]
        kept = np.arange(len(first))[:, None], first
        slots = replace(slots, links=slots.links[kept], power=slots.power[kept])
        earlier = RelaxedSchedule(slots, earlier.commodity[kept])
    fewer = replace(instance, air=instance.air._replace(most_links=links))
    outcomes = _search_network(fewer, deadline, last_call, earlier, whole=False)[0]
    return [replace(outcome, design=_padded(outcome.design, instance.air.most_links)) for outcome in outcomes]


def _padded(design: Design, places: int) -> Design:
    slots = design.schedule
    more = (0, 0), (0, places - slots.links.shape[1])
    links, power = np.pad(slots.links, more, constant_values=-1), np.pad(slots.power, more)
    return replace(design, schedule=replace(slots, links=links, power=power))
