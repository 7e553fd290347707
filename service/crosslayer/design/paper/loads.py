"""What each link of a design really carries from a source to its destination."""

import numpy as np

from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.paths import exact_flows
from crosslayer.design.routing import Design
from crosslayer.design.schedule import Schedule


def link_loads(instance: Instance, design: Design) -> FloatArray:
    """[link] in nats. The design's own flows will not do: they may fill links that lead nowhere."""
    load = np.zeros((instance.nodes, instance.nodes))
    for graph in exact_flows(instance, design)[0].values():
        for tx, hops in graph.items():
            load[tx, list(hops)] += list(hops.values())
    return load[instance.air.tx, instance.air.rx]


def without_idle(instance: Instance, design: Design) -> Schedule:
    """The design's schedule, with the links that carry nothing switched off."""
    return design.schedule.without(link_loads(instance, design)[design.schedule.links] == 0)
