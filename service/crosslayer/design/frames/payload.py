"""From a mix of instants to the plan of a frame."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from crosslayer.design.frames.instants import InstantMix
from crosslayer.design.frames.order import Timeline, Traffic
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.frames.trim import final_powers, trimmed
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.route.entries import Entries, link_names, traffic_entries
from crosslayer.design.route.paths import Routing
from crosslayer.schema.frame import Frame
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem, node_index


def to_frame_plan(problem: Problem, asked: Frame, frame: FrameInstance, mix: InstantMix, routing: Routing) -> Plan:
    """The payload, without the bound and the solver's report."""
    mix = trimmed(frame, mix, routing.load)
    transmissions = _transmissions(problem, frame, mix, final_powers(frame, mix))
    traffic = Traffic(frame, mix, routing)
    timeline = traffic.timeline(problem.options.seed)
    powers, capacity = _link_totals(problem, frame, mix)
    plan: dict[str, Any] = traffic_entries(problem, frame.instance, routing, capacity) | {
        "schedule": _schedule(asked, transmissions, timeline),
        "powers": powers,
        "frame": {"slots": asked.slots, "slot_s": asked.slot_s, "duration_s": _seconds(asked, asked.slots)},
    }
    if asked.slots:
        delay, backlog = traffic.waits(timeline)
        index = node_index(problem)
        for rate in plan["rates"]:
            if rate["rate"] > 0:
                slots = delay[index[rate["source"]], index[rate["destination"]]]
                rate |= {"delay_slots": slots, "delay_s": _seconds(asked, slots)}
        plan["queues"] = [_queue(problem, asked, node, nats / math.log(2)) for node, nats in backlog.items()]
    return Plan.model_validate(plan)


def _seconds(asked: Frame, slots: float | None) -> float | None:
    return None if slots is None or asked.slot_s is None else slots * asked.slot_s


def _queue(problem: Problem, asked: Frame, node: int, backlog: float) -> dict[str, Any]:
    seconds, hertz = _seconds(asked, backlog), problem.subcarrier_bandwidth_hz
    bits = None if seconds is None or hertz is None else seconds * hertz
    return {"node": problem.nodes[node].id, "backlog": backlog, "bits": bits}


def _transmissions(
    problem: Problem, frame: FrameInstance, mix: InstantMix, sinr: FloatArray
) -> list[dict[int, Entries]]:
    """For each instant, what is on each subcarrier."""
    instants, instance = mix.instants, frame.instance
    on = instants.link >= 0
    link, rate = instants.link[on], instants.rate[on]
    names = {each: link_names(problem, instance, each) for each in np.unique(link).tolist()}
    if frame.rows:
        rows = [frame.rows[row] for row in np.searchsorted(frame.rules.table.rate, rate).tolist()]
        modes = [{"rate": row.rate, "mcs": row.name} for row in rows]
    else:
        modes = [{"rate": nats / math.log(2)} for nats in rate.tolist()]
    power_mw = instants.power[on] * instance.budget_mw[frame.rules.tx[link]]
    columns = (np.nonzero(on)[0], instants.subcarrier[on] + 1, link, power_mw, 10 * np.log10(sinr[on]))
    sent: list[dict[int, Entries]] = [defaultdict(list) for _ in mix.share]
    for index, subcarrier, each, power, sinr_db, mode in zip(*(c.tolist() for c in columns), modes, strict=True):
        sent[index][subcarrier].append({**names[each], "power_mw": power, "sinr_db": sinr_db, **mode})
    return sent


def _schedule(asked: Frame, transmissions: list[dict[int, Entries]], timeline: Timeline) -> Entries:
    """An entry lasts for as long as its subcarrier stays the same."""
    stretches: dict[int, list[tuple[float, float, float, Entries]]] = defaultdict(list)
    now = 0.0
    for index, length in zip(timeline.instant.tolist(), timeline.length.tolist(), strict=True):
        for subcarrier, sent in transmissions[index].items():
            start, before, earlier = now, 0.0, stretches[subcarrier]
            if earlier and earlier[-1][2] == now and earlier[-1][3] == sent:
                start, before = earlier.pop()[:2]
            earlier.append((start, before + length, now + length, sent))
        now += length
    return [
        {"subcarrier": subcarrier, **_times(asked, start, length), "transmissions": sent}
        for subcarrier in sorted(stretches)
        for start, length, _, sent in stretches[subcarrier]
    ]


def _times(asked: Frame, start: float, length: float) -> dict[str, float | None]:
    if not asked.slots:
        return {"start": start, "share": length}
    return {
        "start": start / asked.slots,
        "share": length / asked.slots,
        "first_slot": round(start),
        "slot_count": round(length),
        "start_s": _seconds(asked, start),
        "duration_s": _seconds(asked, length),
    }


def _link_totals(
    problem: Problem, frame: FrameInstance, mix: InstantMix
) -> tuple[Entries, dict[tuple[int, int], float]]:
    """The Plan's `powers`, and the capacity of each (link, subcarrier from 1)."""
    instants, subcarriers = mix.instants, len(frame.rules.snr)
    on = instants.link >= 0
    share = mix.share[np.nonzero(on)[0]]
    keys, which = np.unique(instants.link[on] * subcarriers + instants.subcarrier[on], return_inverse=True)
    time, energy, capacity = (np.bincount(which, share * each) for each in (1.0, instants.power[on], instants.rate[on]))
    link, subcarrier = (keys // subcarriers).tolist(), (keys % subcarriers + 1).tolist()
    mean_mw = (energy / time * frame.instance.budget_mw[frame.rules.tx[keys // subcarriers]]).tolist()
    powers = [
        {**link_names(problem, frame.instance, each), "subcarrier": k, "power_mw": power}
        for each, k, power in zip(link, subcarrier, mean_mw, strict=True)
    ]
    return powers, dict(zip(zip(link, subcarrier, strict=True), capacity.tolist(), strict=True))
