"""Exact flows from a solver's approximate ones: conserved, within capacity, and free of cycles."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.routing import Design
from crosslayer.design.schedule import capacities

Graph = dict[int, dict[int, float]]
"""The flow on each hop, as graph[tx][rx]."""

_DUST = 1e-6
"""A path that carries less than this part of its demand is solver noise."""
_PERTURBED = 1e-6
"""Under a weighted sum, so is a demand that gets less than this part of its commodity's unit."""


def exact_flows(instance: Instance, design: Design) -> tuple[dict[int, Graph], FloatArray]:
    """The flows to each destination, and the rate of each demand, as sums of paths from source to destination."""
    air, demands = instance.air, instance.demands
    load = design.flow.sum(axis=1)
    fitting = np.divide(capacities(instance, design.schedule), load, out=np.ones_like(load), where=load > 0)
    flow = design.flow * np.minimum(fitting, 1.0)[:, None]
    graphs: list[Graph] = [defaultdict(dict) for _ in instance.destination]
    link, commodity = np.nonzero(flow > 0)
    hops = zip(
        commodity.tolist(), air.tx[link].tolist(), air.rx[link].tolist(), flow[link, commodity].tolist(), strict=True
    )
    for payer, tx, rx, amount in hops:
        graphs[payer][tx][rx] = amount

    routed: dict[int, Graph] = defaultdict(lambda: defaultdict(dict))
    rate = np.zeros(len(demands.index))
    for demand in np.argsort(design.rate).tolist():  # Smallest first, so that rounding never eats a whole demand.
        payer, wanted = demands.commodity[demand], float(design.rate[demand])
        source, destination = int(demands.source[demand]), int(instance.destination[payer])
        dust = max(_DUST * wanted, 0.0 if instance.max_min else _PERTURBED * instance.balances.unit[payer] / 10)
        while wanted - rate[demand] > dust and (path := _find_path(graphs[payer], source, destination)):
            amount = min(wanted - rate[demand], *(graphs[payer][tx][rx] for tx, rx in pairwise(path)))
            _drain(graphs[payer], path, amount)
            if amount > dust:
                rate[demand] += amount
                for tx, rx in pairwise(path):
                    routed[destination][tx][rx] = routed[destination][tx].get(rx, 0.0) + amount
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
        if graph[tx][rx] <= 1e-12 * amount:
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
