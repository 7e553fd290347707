"""A demand that has all of its `max_rate` takes only the airtime that it needs, so that radios can sleep."""

from dataclasses import replace

import numpy as np

from crosslayer.design.route.flows import retime
from crosslayer.design.scale.demands import LEAST_AIRTIME, exactly
from crosslayer.design.scale.instance import Instance
from crosslayer.design.scale.quickest_routes import quickest_routes
from crosslayer.design.schedule import Design, Schedule

_KEPT = 1e-7
"""The most of any rate that may be lost to rounding on the way."""
_RATE_BEFORE_AIRTIME = 1e5
"""What the rates count beside one subcarrier's airtime. More keeps them more surely, and costs the program digits."""


def with_least_airtime(instance: Instance, design: Design, deadline: float) -> Design:
    """The same rates in the least time that transmissions are on, at the design's powers."""
    demands = instance.demands
    if not instance.options.time_sharing or not (design.rate >= (1 - _KEPT) * demands.max_rate).any():
        return design
    airtime = instance.airtime[demands.source, instance.destination[demands.commodity]]
    wanted = np.minimum(design.rate, np.maximum(demands.max_rate, LEAST_AIRTIME / airtime))
    fixed = replace(instance, sources=exactly(wanted, _RATE_BEFORE_AIRTIME * instance.subcarriers))
    lean = retime(fixed, _candidate_slots(instance, design.schedule), deadline, airtime_cost=1.0)
    return replace(lean, value=design.value) if (lean.rate >= (1 - _KEPT) * wanted).all() else design


def _candidate_slots(instance: Instance, schedule: Schedule) -> Schedule:
    """The slots, each also without any one of its links, and the hops of the quickest routes alone."""
    places = schedule.links.shape[1]
    parts = [schedule, *(schedule.without(np.arange(places) == place) for place in range(places))]
    on = schedule.links >= 0
    hops = np.unique(np.concatenate([*quickest_routes(instance), schedule.links[on]]).astype(np.int64))
    power = np.tile(np.minimum(instance.peak, 1.0)[instance.air.tx[hops]], (instance.subcarriers, 1))
    if not instance.options.power_per_slot:  # A link has one power on each subcarrier.
        power[schedule.subcarrier[np.nonzero(on)[0]], np.searchsorted(hops, schedule.links[on])] = schedule.power[on]
    links, powers = np.full((power.size, places), -1), np.zeros((power.size, places))
    links[:, 0], powers[:, 0] = np.tile(hops, instance.subcarriers), power.ravel()
    parts.append(Schedule(np.arange(instance.subcarriers).repeat(len(hops)), links, powers, np.zeros(power.size)))
    fields = zip(*((part.subcarrier, part.links, part.power, part.share) for part in parts), strict=True)
    return Schedule(*map(np.concatenate, fields)).merged()
