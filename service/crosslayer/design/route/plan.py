"""From a fluid design to the plan's schedule and powers."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.slots import least_powers
from crosslayer.design.route.entries import Entries, link_names, traffic_entries
from crosslayer.design.route.paths import exact_routing
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design, Schedule, capacities, power_settings, rates
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem

_MOST_TRIMS, _SETTLED_POWER = 8, 0.999
"""Trimming repeats until no power falls below this part of itself. Each pass saves less power than the last."""


def to_plan(problem: Problem, instance: Instance, design: Design) -> Plan:
    """The payload, without the bound and the solver's report."""
    routing = exact_routing(instance, design.flow, design.rate, capacities(instance, design.schedule))
    entries, capacity = _schedule_entries(problem, instance, _trimmed(instance, design.schedule, routing.load))
    return Plan.model_validate(entries | traffic_entries(problem, instance, routing, capacity))


def _trimmed(instance: Instance, schedule: Schedule, load: FloatArray) -> Schedule:
    """Switch off what carries nothing, and spend no power on capacity that the flows leave unused."""
    if not len(schedule.share):
        return schedule
    schedule = schedule.without((load[schedule.links] == 0) | (rates(instance, schedule) == 0)).merged()
    setting = power_settings(instance, schedule)
    for _ in range(_MOST_TRIMS):
        capacity = capacities(instance, schedule)
        used = np.divide(load, capacity, out=np.ones_like(load), where=load < capacity)
        needed = rates(instance, schedule) * used[schedule.links]
        power = least_powers(instance.air, schedule.subcarrier, schedule.links, schedule.power, setting, needed)
        schedule, settled = replace(schedule, power=power), (power >= _SETTLED_POWER * schedule.power).all()
        if settled:
            break
    return schedule


def _schedule_entries(
    problem: Problem, instance: Instance, schedule: Schedule
) -> tuple[dict[str, Any], dict[tuple[int, int], float]]:
    """The Plan's `schedule` and `powers`, and the capacity of each (link, subcarrier)."""
    names = {n: link_names(problem, instance, n) for n in np.unique(schedule.links[schedule.links >= 0]).tolist()}
    power_mw = (schedule.power * instance.budget_mw[instance.air.tx[schedule.links]]).tolist()
    rate = rates(instance, schedule).tolist()

    slots: Entries = []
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
    powers = [{**names[link], "subcarrier": k, "power_mw": total[1]} for (link, k), total in sorted(totals.items())]
    return {"schedule": slots, "powers": powers}, {where: total[2] for where, total in totals.items()}
