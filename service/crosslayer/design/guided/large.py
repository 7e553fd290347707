"""A network with so many balances that the master is slow: search parts of it, and centre the prices of the whole."""

from dataclasses import replace
from functools import partial

import numpy as np

from crosslayer.design.guided.search import search
from crosslayer.design.guided.subnetwork import Subnetwork
from crosslayer.design.kernels.compiler import BoolArray, FloatArray
from crosslayer.design.kernels.pricing import Effort
from crosslayer.design.kernels.slots import Sets
from crosslayer.design.outcome import Outcome
from crosslayer.design.prove.link_sets import Cover
from crosslayer.design.run import given_time_limit
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.centring import Centre, centre_prices
from crosslayer.design.select.link_sets import RelaxedSchedule, SetGenerator
from crosslayer.design.select.power_ranges import Region
from crosslayer.design.select.relaxation import can_start

_PRICING = Effort(width=12, trials=3, dives=24, swapped=4, taken=8)
"""Centring wants many different sets near the best, more than the very best."""
_COLUMNS_PER_ROUND = 256
"""Over all subcarriers. More need fewer rounds, and slow every step."""
_FIRST_SOFTNESS, _LAST_SOFTNESS, _ROUNDS = 0.02, 0.008, 20
"""Softer prices come sooner, and harder ones prove more. Each softness gets so many rounds."""
_IDLE_POWER_PRICES = 0.1
"""The power prices of the nodes outside the first part start at this part of the objective in all."""
_NEW_BALANCES = 160
"""The second part has this many of the balances that the centred prices use most. More slow its master."""
_WHOLE_SECONDS_PER_ENTRY = 2e-5
"""About what the master of the whole takes to settle, for each entry of its basis. It is tried if the limit allows."""


def search_part(
    part: Subnetwork, deadline: float, last_call: float, earlier: RelaxedSchedule | None, dual: FloatArray | None = None
) -> tuple[Outcome, FloatArray]:
    """The outcome in the links of the whole, and the part's own prices."""
    start = None if dual is None else dual[part.rows]
    outcome, cover = search(part.instance, deadline, last_call, part.narrowed(earlier), start, whole=False)
    return replace(outcome, design=part.widened(outcome.design)), cover.root.relaxation.dual


def search_large(
    instance: Instance, deadline: float, last_call: float, earlier: RelaxedSchedule | None, *, whole: bool
) -> tuple[list[Outcome], Cover | None]:
    """A fair plan comes first, from the quickest routes. Centred prices then show which other nodes are of use."""
    part = Subnetwork.near(instance, earlier)
    first, part_dual = search_part(part, deadline, last_call, earlier)
    if not can_start(instance, deadline):
        return [replace(first, stop_reason="time_limit")], None
    earlier, value = RelaxedSchedule.of(first.design), first.design.value
    if value <= 0:
        outcome, cover = search(instance, deadline, last_call, earlier, whole=whole)
        return [first, outcome], cover
    generator, slots = SetGenerator(instance, deadline), first.design.schedule.merged()
    generator.add_nearest(earlier)
    generator.remember(Sets(slots.subcarrier, slots.links, slots.power))
    effort = _PRICING._replace(taken=max(_PRICING.taken, _COLUMNS_PER_ROUND // max(instance.subcarriers, 2)))
    centred = partial(
        centre_prices, generator.master, partial(generator.price, effort), rounds=_ROUNDS, deadline=deadline
    )
    centre = centred(_extended(instance, part, part_dual, value), value, _FIRST_SOFTNESS)
    outcomes, relaxation, dual = [first], centre.relaxation, centre.relaxation.dual.copy()
    if not generator.out_of_time:
        part = Subnetwork.among(instance, earlier, _busiest(generator, centre))
        second, part_dual = search_part(part, deadline, last_call, earlier, dual)
        outcomes.append(second)
        dual[instance.source_rows] = part_dual[part.instance.source_rows]
    best = max((outcome.design for outcome in outcomes), key=lambda design: design.value)
    if not generator.out_of_time:
        relaxation = centred(dual, best.value, _LAST_SOFTNESS).relaxation
    root = Region.of((), relaxation)
    cover = Cover(root, [], best.value, None)
    if generator.out_of_time:
        return [*outcomes[:-1], replace(outcomes[-1], stop_reason="time_limit")], cover
    if _WHOLE_SECONDS_PER_ENTRY * instance.balances.rows**2 < given_time_limit(instance.options.time_limit_s):
        outcome, exact = search(instance, deadline, last_call, RelaxedSchedule.of(best), relaxation.dual, whole=whole)
        return [*outcomes, outcome], exact if exact.root.relaxation.ceiling < relaxation.ceiling else cover
    return outcomes, cover


def _extended(instance: Instance, part: Subnetwork, part_dual: FloatArray, value: float) -> FloatArray:
    """Prices for the whole: a node outside the part gets half of its commodity's highest."""
    balances, dual = instance.balances, np.zeros(instance.balances.rows + instance.nodes)
    dual[part.rows] = part_dual
    highest = np.where(balances.row >= 0, dual[balances.row], 0.0).max(axis=1)
    dual[: balances.rows] = highest[np.nonzero(balances.row >= 0)[0]] / 2
    dual[part.rows] = part_dual
    dual[balances.rows :] = np.maximum(dual[balances.rows :], _IDLE_POWER_PRICES * value / instance.nodes)
    return dual


def _busiest(generator: SetGenerator, centre: Centre) -> BoolArray:
    """[commodity, node] the balances that the centre's columns use for the longest time."""
    instance, (links, _, commodity) = generator.instance, generator.master.records
    column, place = np.nonzero((links >= 0) & (commodity >= 0))
    time = np.zeros(instance.balances.row.shape)
    for end in (instance.tail, instance.head):
        np.add.at(time, (commodity[column, place], end[links[column, place]]), centre.share[column])
    busiest: BoolArray = time > np.sort(time, axis=None)[::-1][min(_NEW_BALANCES, time.size - 1)]
    return busiest
