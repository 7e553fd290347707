"""What each link of a design really carries from a source to its destination."""

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.route.paths import exact_routing
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design, Schedule, capacities


def link_loads(instance: Instance, design: Design) -> FloatArray:
    """[link] in nats. The design's own flows will not do: they may fill links that lead nowhere."""
    return exact_routing(instance, design.flow, design.rate, capacities(instance, design.schedule)).load


def without_idle(instance: Instance, design: Design) -> Schedule:
    """The design's schedule, with the links that carry nothing switched off."""
    return design.schedule.without(link_loads(instance, design)[design.schedule.links] == 0)
