"""Exact flows from a solver's approximate ones: conserved, within capacity, and free of cycles."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.route.flows import best_flows
from crosslayer.design.scale.instance import Instance

Graph = dict[int, dict[int, float]]
"""The flow on each hop, as graph[tx][rx]."""

_DUST = 1e-6
"""A path that carries less than this part of its demand is solver noise."""
_PERTURBED = 1e-7
"""Under a weighted sum, so is a demand that gets less than this part of its commodity's unit."""
_LIMITED_DUST = 1e-9
"""The same for a demand at one of its limits, which it must meet to the verifier's tolerance."""
_DRAINED = 1e-12
"""A hop with no more than this part of the last path left is empty, but for rounding."""


class Routing(NamedTuple):
    """Flows that are sums of paths from source to destination. Rates are in nats."""

    carried: dict[int, dict[int, float]]
    """What each link that is used carries to each destination, as carried[link][node]."""
    load: FloatArray
    """[link] the sum of that."""
    rate: FloatArray
    """[demand] within its `max_rate`."""


def best_routing(instance: Instance, capacity: FloatArray, deadline: float) -> Routing:
    """The best exact flows over `capacity[link]`."""
    flow, rate, _ = best_flows(instance, capacity, deadline)
    return exact_routing(instance, flow, rate, capacity)


def exact_routing(instance: Instance, flow: FloatArray, rate: FloatArray, capacity: FloatArray) -> Routing:
    """As much of each demand's `rate` as `flow[link, commodity]` really carries within `capacity[link]`."""
    air, load = instance.air, flow.sum(axis=1)
    fitting = np.divide(capacity, load, out=np.ones_like(load), where=load > 0)
    graphs, rate = _paths(instance, flow * np.minimum(fitting, 1.0)[:, None], rate)
    used = np.flatnonzero(load > 0)
    link_of = dict(zip(zip(air.tx[used].tolist(), air.rx[used].tolist(), strict=True), used.tolist(), strict=True))
    carried: dict[int, dict[int, float]] = defaultdict(dict)
    for destination, graph in sorted(graphs.items()):
        for tx, hops in graph.items():
            for rx, amount in hops.items():
                carried[link_of[tx, rx]][destination] = amount
    load = np.zeros(len(load))
    load[list(carried)] = [sum(amounts.values()) for amounts in carried.values()]
    return Routing(dict(carried), load, rate)


def _paths(instance: Instance, flow: FloatArray, injected: FloatArray) -> tuple[dict[int, Graph], FloatArray]:
    """Peel paths off the flows. Returns their sum for each destination, and each demand's rate."""
    demands, injected = instance.demands, np.minimum(injected, instance.demands.max_rate)
    graphs: list[Graph] = [defaultdict(dict) for _ in instance.destination]
    link, commodity = np.nonzero(flow > 0)
    hops = zip(
        commodity.tolist(),
        instance.tail[link].tolist(),
        instance.head[link].tolist(),
        flow[link, commodity].tolist(),
        strict=True,
    )
    for payer, tx, rx, amount in hops:
        graphs[payer][tx][rx] = amount

    routed: dict[int, Graph] = defaultdict(lambda: defaultdict(dict))
    rate = np.zeros(len(demands.index))
    for demand in np.argsort(injected).tolist():  # Smallest first, so that rounding never eats a whole demand.
        payer, wanted = demands.commodity[demand], float(injected[demand])
        source, destination = int(demands.source[demand]), int(instance.destination[payer])
        dust = max(_DUST * wanted, 0.0 if instance.max_min else _PERTURBED * instance.balances.unit[payer])
        dust = _LIMITED_DUST * wanted if demands.min_rate[demand] or wanted == demands.max_rate[demand] else dust
        while wanted - rate[demand] > dust and (path := _find_path(graphs[payer], source, destination)):
            amount = min(wanted - rate[demand], *(graphs[payer][tx][rx] for tx, rx in pairwise(path)))
            _drain(graphs[payer], path, amount)
            if amount > dust:
                rate[demand] += amount
                path = path[::-1] if instance.balances.mirrored else path
                for tx, rx in pairwise(path):
                    routed[path[-1]][tx][rx] = routed[path[-1]][tx].get(rx, 0.0) + amount
    for graph in routed.values():
        _cancel_cycles(graph)
    return routed, rate


def _find_path(graph: Graph, source: int, destination: int) -> list[int]:
    """A path of the fewest hops; empty if there is none."""
    before, queue = {source: source}, [source]
    for node in queue:
        for after in graph[node]:
            if after not in before:
                before[after] = node
                queue.append(after)
        if destination in before:
            path = [destination]
            while path[-1] != source:
                path.append(before[path[-1]])
            return path[::-1]
    return []


def _drain(graph: Graph, path: list[int], amount: float) -> None:
    for tx, rx in pairwise(path):
        graph[tx][rx] -= amount
        if graph[tx][rx] <= _DRAINED * amount:
            del graph[tx][rx]


def _cancel_cycles(graph: Graph) -> None:
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]  # graphlib reads the graph as predecessors.
            _drain(graph, cycle, min(graph[tx][rx] for tx, rx in pairwise(cycle)))
        else:
            return
