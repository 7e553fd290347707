"""Routes by airtime alone, which ignore interference and competition. They start the search and stand in for it."""

import numpy as np

from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import IntArray
from crosslayer.design.routing import Design
from crosslayer.design.schedule import Schedule, capacities, within_budgets
from crosslayer.design.timetable import SECONDS_PER_ENTRY


def next_hops(instance: Instance) -> IntArray:
    """[commodity, node] the first link of the node's quickest route; −1 where it has none."""
    air, remaining = instance.air, instance.airtime[:, instance.destination]
    quickest = instance.hop_time[:, None] + remaining[air.rx] <= (1 + 1e-9) * remaining[air.tx]
    link, commodity = np.nonzero(quickest & instance.balances.carries)
    hop = np.full(instance.balances.row.shape, -1)
    # Where rounding makes several look quickest, the last one written wins: that which leaves the least to go.
    order = np.argsort(-remaining[air.rx[link], commodity], kind="stable")
    hop[commodity[order], air.tx[link[order]]] = link[order]
    return hop


def quickest_routes(instance: Instance) -> list[list[int]]:
    """[demand] the links of its quickest route."""
    hop, rx = next_hops(instance).tolist(), instance.air.rx
    routes: list[list[int]] = []
    for commodity, node in zip(instance.demands.commodity.tolist(), instance.demands.source.tolist(), strict=True):
        routes.append([])
        while (link := hop[commodity][node]) >= 0 and link not in routes[-1]:
            routes[-1].append(link)
            node = rx[link]
    return routes


def plain_design(instance: Instance) -> Design:
    """A design at once, for when the time runs out first: the subcarriers dealt in turn to the quickest routes' hops.

    Under a weighted sum, only the most rewarding demand is served. No more subcarriers are used than can be verified
    within the time limit.
    """
    demands, routes = instance.demands, quickest_routes(instance)
    subcarriers = min(instance.subcarriers, max(128, int(instance.options.time_limit_s / SECONDS_PER_ENTRY / 3)))
    wanted = demands.weight
    if not instance.max_min:
        reward = demands.weight / instance.airtime[demands.source, instance.destination[demands.commodity]]
        fits = [instance.options.time_sharing or len(links) <= subcarriers for links in routes]
        wanted = np.where(np.arange(len(routes)) == np.argmax(reward * fits), 1.0, 0.0)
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
    scale = (capacities(instance, schedule)[hops] / flow[hops].sum(axis=1)).min()
    return Design(schedule, scale * flow, scale * wanted, instance.objective(scale * wanted))
