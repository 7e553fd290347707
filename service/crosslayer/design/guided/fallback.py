"""A plan without any search, for when the time runs out first."""

import numpy as np

from crosslayer.design.deadlines import SECONDS_PER_ENTRY
from crosslayer.design.route.flows import route
from crosslayer.design.scale.instance import Instance
from crosslayer.design.scale.quickest_routes import quickest_routes
from crosslayer.design.schedule import Design, Schedule, capacities, within_budgets

_ALWAYS_WRITTEN = 128
"""So many subcarriers are used however short the time limit is. More give a better plan, and overrun it further."""
_ENTRIES_PER_SUBCARRIER = 3
"""A slot, its transmission and its flow."""


def plain_design(instance: Instance) -> Design:
    """A design at once, for when the time runs out first: the subcarriers dealt in turn to the quickest routes' hops.

    Under a weighted sum, only the most rewarding demand is served. No more subcarriers are used than can be verified
    within the time limit.
    """
    demands, routes = instance.demands, quickest_routes(instance)
    writable = int(instance.options.time_limit_s / SECONDS_PER_ENTRY / _ENTRIES_PER_SUBCARRIER)
    subcarriers = min(instance.subcarriers, max(_ALWAYS_WRITTEN, writable))
    wanted = demands.weight
    if not instance.max_min:
        reward = demands.weight / instance.airtime[demands.source, instance.destination[demands.commodity]]
        fits = [instance.options.time_sharing or len(links) <= subcarriers for links in routes]
        wanted = np.where(np.arange(len(routes)) == np.argmax(reward * fits), 1.0, 0.0)
    wanted = wanted + instance.sources.required
    flow = np.zeros(instance.balances.carries.shape)
    for demand in np.flatnonzero(wanted):
        flow[routes[demand], demands.commodity[demand]] += wanted[demand]
    hops = np.flatnonzero(flow.any(axis=1))
    if not len(hops) or (len(hops) > subcarriers and not instance.options.time_sharing):
        return Design.silent(instance)
    turn = np.arange(max(len(hops), subcarriers))
    links, power = np.full((len(turn), instance.air.most_links), -1), np.zeros((len(turn), instance.air.most_links))
    links[:, 0], power[:, 0] = hops[turn % len(hops)], 1.0
    schedule = within_budgets(instance, Schedule(turn % subcarriers, links, power, np.ones(len(turn))))
    if instance.has_rate_limits:
        return route(instance, schedule, np.inf)
    scale = (capacities(instance, schedule)[hops] / flow[hops].sum(axis=1)).min()
    return Design(schedule, scale * flow, scale * wanted, instance.objective(scale * wanted))
