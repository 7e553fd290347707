"""One node's share of a plan."""

from collections import defaultdict

from pydantic import Field

from crosslayer.schema.base import NodeId, OutputModel
from crosslayer.schema.jobs import Work
from crosslayer.schema.plan import Flow, Plan, Rate, Transmission


class Turn(Transmission):
    """A stretch of the interval during which a link is on."""

    subcarrier: int
    start: float
    """A fraction of the interval."""
    share: float
    """A fraction of the interval."""


class Hop(Flow):
    """A flow that leaves the node. `rx` is the next hop."""

    fraction: float
    """Of all that the node sends toward this destination."""


class Duties(OutputModel):
    """What a plan asks of one node."""

    send: list[Turn] = Field(default_factory=list)
    listen: list[Turn] = Field(default_factory=list)
    next_hops: list[Hop] = Field(default_factory=list)
    rates: list[Rate] = Field(default_factory=list)
    """Of the node's own demands."""


class NodePart(Duties, Work):
    """When a node sends and listens, at what power, and where it forwards. Empty until the interval succeeds."""

    network: str
    interval: int
    node: NodeId


def split_plan(plan: Plan) -> dict[str, Duties]:
    """The duties of each node that has any."""
    duties: dict[str, Duties] = defaultdict(Duties)
    for slot in plan.schedule:
        for sent in slot.transmissions:
            turn = Turn(subcarrier=slot.subcarrier, start=slot.start, share=slot.share, **vars(sent))
            duties[sent.tx].send.append(turn)
            duties[sent.rx].listen.append(turn)
    outflow: dict[tuple[str, str], float] = defaultdict(float)
    for flow in plan.flows:
        outflow[flow.tx, flow.destination] += flow.rate
    for flow in plan.flows:
        if flow.rate > 0:
            duties[flow.tx].next_hops.append(Hop(fraction=flow.rate / outflow[flow.tx, flow.destination], **vars(flow)))
    for rate in plan.rates:
        duties[rate.source].rates.append(rate)
    return dict(duties)
