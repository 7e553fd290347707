"""A plan's flows, rates and objective, for any kind of schedule."""

import math
from typing import Any

from crosslayer.design.route.paths import Routing
from crosslayer.design.scale.instance import Instance
from crosslayer.schema.problem import Problem, link_label

Entries = list[dict[str, Any]]


def link_names(problem: Problem, instance: Instance, link: int) -> dict[str, Any]:
    """The fields by which a plan names one of the Instance's links."""
    tx, rx = int(instance.air.tx[link]), int(instance.air.rx[link])
    return {"link": link_label(tx, rx, instance.nodes), "tx": problem.nodes[tx].id, "rx": problem.nodes[rx].id}


def traffic_entries(
    problem: Problem, instance: Instance, routing: Routing, capacity: dict[tuple[int, int], float]
) -> dict[str, Any]:
    """The Plan's `flows`, `rates` and `objective`.

    `capacity` is by (link, subcarrier from 1). A link's flows are spread over its subcarriers in proportion to it.
    """
    total: dict[int, float] = {}
    for (link, _), part in capacity.items():
        total[link] = total.get(link, 0.0) + part
    names = {link: link_names(problem, instance, link) for link in total}
    flows: Entries = [
        {
            **names[link],
            "subcarrier": subcarrier,
            "destination": problem.nodes[destination].id,
            "rate": amount * (part / total[link]) / math.log(2),
        }
        for (link, subcarrier), part in sorted(capacity.items())
        for destination, amount in routing.carried.get(link, {}).items()
        if part > 0
    ]
    served = dict(zip(instance.demands.index.tolist(), (routing.rate / math.log(2)).tolist(), strict=True))
    rates: Entries = [
        {"source": demand.source, "destination": demand.destination, "rate": served.get(index, 0.0)}
        for index, demand in enumerate(problem.demands)
    ]
    if problem.subcarrier_bandwidth_hz:
        for entry in flows + rates:
            entry["rate_bps"] = entry["rate"] * problem.subcarrier_bandwidth_hz
    weighted = [(served.get(index, 0.0), d.weight) for index, d in enumerate(problem.demands) if d.weight > 0]
    objective = min((r / w for r, w in weighted), default=0.0) if instance.max_min else sum(r * w for r, w in weighted)
    return {"flows": flows, "rates": rates, "objective": objective}
