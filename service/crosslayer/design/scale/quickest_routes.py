"""Routes by airtime alone, which ignore interference and competition. They start the search and stand in for it."""

import numpy as np

from crosslayer.design.kernels.compiler import IntArray
from crosslayer.design.scale.instance import Instance


def next_hops(instance: Instance) -> IntArray:
    """[commodity, node] the first link of the node's quickest route; −1 where it has none."""
    tail, head, remaining = instance.tail, instance.head, instance.airtime[:, instance.destination]
    quickest = instance.hop_time[:, None] + remaining[head] <= (1 + 1e-9) * remaining[tail]
    link, commodity = np.nonzero(quickest & instance.balances.carries)
    hop = np.full(instance.balances.row.shape, -1)
    # Where rounding makes several look quickest, the last one written wins: that which leaves the least to go.
    order = np.argsort(-remaining[head[link], commodity], kind="stable")
    hop[commodity[order], tail[link[order]]] = link[order]
    return hop


def quickest_routes(instance: Instance) -> list[list[int]]:
    """[demand] the links of its quickest route."""
    hop, head = next_hops(instance).tolist(), instance.head
    routes: list[list[int]] = []
    for commodity, node in zip(instance.demands.commodity.tolist(), instance.demands.source.tolist(), strict=True):
        routes.append([])
        while (link := hop[commodity][node]) >= 0 and link not in routes[-1]:
            routes[-1].append(link)
            node = head[link]
    return routes
