"""From a design to the plan's schedule, powers, flows and rates."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.slots import least_powers
from crosslayer.design.paths import Graph, exact_flows
from crosslayer.design.routing import Design
from crosslayer.design.schedule import Schedule, capacities, power_settings, rates
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem, link_label

_Entries = list[dict[str, Any]]


def to_plan(problem: Problem, instance: Instance, design: Design) -> Plan:
    """The payload, without the bound and the solver's report."""
    graphs, rate = exact_flows(instance, design)
    air, ids = instance.air, [node.id for node in problem.nodes]
    carried = _by_link(graphs, ids)
    load = np.zeros((instance.nodes, instance.nodes))
    for hop, amounts in carried.items():
        load[hop] = sum(amounts.values())
    schedule = _trimmed(instance, design.schedule, load[air.tx, air.rx])
    slots, powers, flows = _entries(instance, schedule, carried, ids)

    served = dict(zip(instance.demands.index.tolist(), (rate / math.log(2)).tolist(), strict=True))
    demand_rates: _Entries = [
        {"source": demand.source, "destination": demand.destination, "rate": served.get(index, 0.0)}
        for index, demand in enumerate(problem.demands)
    ]
    if problem.subcarrier_bandwidth_hz:
        for entry in flows + demand_rates:
            entry["rate_bps"] = entry["rate"] * problem.subcarrier_bandwidth_hz
    weighted = [(served.get(index, 0.0), d.weight) for index, d in enumerate(problem.demands) if d.weight > 0]
    objective = min((r / w for r, w in weighted), default=0.0) if instance.max_min else sum(r * w for r, w in weighted)
    return Plan.model_validate(
        {"schedule": slots, "powers": powers, "flows": flows, "rates": demand_rates, "objective": objective}
    )


def _by_link(graphs: dict[int, Graph], ids: list[str]) -> dict[tuple[int, int], dict[str, float]]:
    """What each (tx, rx) carries for each destination, in nats."""
    carried: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    for destination, graph in sorted(graphs.items()):
        for tx, hops in graph.items():
            for rx, amount in hops.items():
                carried[tx, rx][ids[destination]] = amount
    return carried


def _trimmed(instance: Instance, schedule: Schedule, load: FloatArray) -> Schedule:
    """Switch off what carries nothing, and spend no power on capacity that the flows leave unused."""
    if not len(schedule.share):
        return schedule
    schedule = schedule.without((load[schedule.links] == 0) | (rates(instance, schedule) == 0)).merged()
    setting = power_settings(instance, schedule)
    for _ in range(8):
        capacity = capacities(instance, schedule)
        used = np.divide(load, capacity, out=np.ones_like(load), where=load < capacity)
        needed = rates(instance, schedule) * used[schedule.links]
        power = least_powers(instance.air, schedule.subcarrier, schedule.links, schedule.power, setting, needed)
        schedule, settled = replace(schedule, power=power), (power >= 0.999 * schedule.power).all()
        if settled:
            break
    return schedule


def _entries(
    instance: Instance, schedule: Schedule, carried: dict[tuple[int, int], dict[str, float]], ids: list[str]
) -> tuple[_Entries, _Entries, _Entries]:
    """The slots, the powers, and each link's flows spread over its subcarriers in proportion to capacity."""
    air = instance.air
    used = np.unique(schedule.links[schedule.links >= 0])
    hops = dict(zip(used.tolist(), zip(air.tx[used].tolist(), air.rx[used].tolist(), strict=True), strict=True))
    names = {n: {"link": link_label(tx, rx, len(ids)), "tx": ids[tx], "rx": ids[rx]} for n, (tx, rx) in hops.items()}
    power_mw = (schedule.power * instance.budget_mw[air.tx[schedule.links]]).tolist()
    rate, capacity = rates(instance, schedule).tolist(), capacities(instance, schedule).tolist()

    slots: _Entries = []
    busy: dict[int, float] = defaultdict(float)
    totals: dict[tuple[int, int], list[float]] = {}  # By (link, subcarrier): time on, mean power and capacity.
    table = zip((schedule.subcarrier + 1).tolist(), schedule.share.tolist(), schedule.links.tolist(), strict=True)
    for slot, (subcarrier, share, links) in enumerate(table):
        transmissions = []
        for place, link in enumerate(links):
            if link >= 0:
                transmissions.append({**names[link], "power_mw": power_mw[slot][place]})
                total = totals.setdefault((link, subcarrier), [0.0, 0.0, 0.0])
                total[0] += share
                total[1] += (power_mw[slot][place] - total[1]) * (share / total[0])
                total[2] += share * rate[slot][place]
        slots.append(
            {"subcarrier": subcarrier, "start": busy[subcarrier], "share": share, "transmissions": transmissions}
        )
        busy[subcarrier] += share

    powers: _Entries = []
    flows: _Entries = []
    for (link, subcarrier), (_, mean_mw, part) in sorted(totals.items()):
        where = {**names[link], "subcarrier": subcarrier}
        powers.append({**where, "power_mw": mean_mw})
        for destination, amount in carried[hops[link]].items():
            flows.append({**where, "destination": destination, "rate": amount * (part / capacity[link]) / math.log(2)})
    return slots, powers, flows
