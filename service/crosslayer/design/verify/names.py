"""Whether a plan speaks of links, nodes and subcarriers that exist. The other checks rely on that."""

from collections.abc import Iterator

from crosslayer.schema.plan import OnLink, Plan
from crosslayer.schema.problem import Problem


def naming_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    place = {node.id: index for index, node in enumerate(problem.nodes)}
    entries: list[OnLink] = [*(t for slot in plan.schedule for t in slot.transmissions), *plan.powers, *plan.flows]
    for label, tx, rx in dict.fromkeys((entry.link, entry.tx, entry.rx) for entry in entries):
        if tx not in place or rx not in place or tx == rx:
            yield f"{tx}→{rx} is not a link between two of the problem's nodes"
        elif label != (expected := place[tx] * (len(place) - 1) + place[rx] + (1 if place[rx] < place[tx] else 0)):
            yield f"{tx}→{rx} is link {expected}, not {label}"
    subcarriers = {entry.subcarrier for entries in (plan.schedule, plan.powers, plan.flows) for entry in entries}
    for subcarrier in sorted(subcarriers):
        if not 1 <= subcarrier <= problem.subcarriers:
            yield f"subcarrier {subcarrier} does not exist: they count from 1 to {problem.subcarriers}"
    for destination in sorted({flow.destination for flow in plan.flows} - place.keys()):
        yield f"a flow goes to {destination}, which is not one of the problem's nodes"
    for node in sorted({queue.node for queue in plan.queues or ()} - place.keys()):
        yield f"a queue is at {node}, which is not one of the problem's nodes"
