"""Routes by airtime alone, which ignore interference and competition. They start the search and stand in for it."""

import numpy as np

from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import IntArray
from crosslayer.design.routing import Design, route
from crosslayer.design.schedule import Schedule, within_budgets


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

    Under a weighted sum, only the most rewarding demand is served.
    """
    demands, subcarriers, routes = instance.demands, instance.subcarriers, quickest_routes(instance)
    if not instance.max_min:
        reward = demands.weight / instance.airtime[demands.source, instance.destination[demands.commodity]]
        fits = [instance.options.time_sharing or len(links) <= subcarriers for links in routes]
        routes = [routes[int(np.argmax(reward * fits))]]
    hops = np.unique(np.array([link for links in routes for link in links], np.int64))
    if not len(hops) or (len(hops) > subcarriers and not instance.options.time_sharing):
        return Design.silent(instance)
    turn = np.arange(max(len(hops), subcarriers))
    links, power = np.full((len(turn), instance.air.most_links), -1), np.zeros((len(turn), instance.air.most_links))
    links[:, 0], power[:, 0] = hops[turn % len(hops)], 1.0
    schedule = Schedule(turn % subcarriers, links, power, np.ones(len(turn)))
    return route(instance, within_budgets(instance, schedule).merged(), np.inf)
