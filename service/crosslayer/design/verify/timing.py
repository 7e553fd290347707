"""Whole slots, and whether the slot numbers, times, delays and queues that a frame states agree with it.

A plan from another tool may leave these statements out. One that has `frame` must number its slots, as nodes read them.
"""

import math
from collections.abc import Iterator, Mapping

from crosslayer.design.verify.tolerance import TOLERANCE, differs
from crosslayer.schema.frame import Frame
from crosslayer.schema.plan import Plan, Slot
from crosslayer.schema.problem import Problem


def timing_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    frame = problem.options.frame
    if frame is None:
        return
    if plan.frame:
        whole = {"slots": frame.slots, "slot_s": frame.slot_s, "duration_s": _seconds(frame.slots, frame)}
        yield from (f"frame: {fault}" for fault in _misstated(plan.frame, whole, required=bool(frame.slots)))
    for slot in plan.schedule:
        for fault in _slot_faults(slot, frame, required=plan.frame is not None):
            yield f"subcarrier {slot.subcarrier} at {slot.start:.4f}: {fault}"
    hops_to = {destination: _fewest_hops(plan, destination) for destination in {r.destination for r in plan.rates}}
    for rate in plan.rates:
        faults = list(_misstated(rate, {"delay_s": _seconds(rate.delay_slots, frame)}))
        hops = hops_to[rate.destination].get(rate.source, 1)
        if rate.rate > 0 and rate.delay_slots is not None and rate.delay_slots < hops:
            faults.append(f"delay_slots is {rate.delay_slots}, but each hop takes a slot, and its route has {hops}")
        yield from (f"{rate.source} to {rate.destination}: {fault}" for fault in faults)
    for queue in plan.queues or ():
        seconds, hertz = _seconds(queue.backlog, frame), problem.subcarrier_bandwidth_hz
        faults = list(_misstated(queue, {"bits": None if seconds is None or hertz is None else seconds * hertz}))
        if not queue.backlog >= 0:
            faults.append("the backlog is negative")
        yield from (f"the queue at {queue.node}: {fault}" for fault in faults)


def _fewest_hops(plan: Plan, destination: str) -> dict[str, int]:
    """From each node that has a flow to the destination."""
    links = {(flow.tx, flow.rx) for flow in plan.flows if flow.destination == destination and flow.rate > 0}
    hops = {destination: 0}
    while reached := {tx: hops[rx] + 1 for tx, rx in links if rx in hops and tx not in hops}:
        hops |= reached
    return hops


def _slot_faults(slot: Slot, frame: Frame, *, required: bool) -> Iterator[str]:
    first = count = None
    if frame.slots:
        first, count = _whole(slot.start * frame.slots), _whole(slot.share * frame.slots)
        if first is None or not count:
            yield f"it is not made of whole slots, of which the frame has {frame.slots}"
            return
    times = {"start_s": _seconds(first, frame), "duration_s": _seconds(count, frame)}
    yield from _misstated(slot, {"first_slot": first, "slot_count": count, **times}, required=required)


def _whole(slots: float) -> int | None:
    return round(slots) if math.isfinite(slots) and abs(slots - round(slots)) <= TOLERANCE else None


def _seconds(slots: float | None, frame: Frame) -> float | None:
    return None if slots is None or frame.slot_s is None else slots * frame.slot_s


def _misstated(entry: object, truth: Mapping[str, float | None], *, required: bool = False) -> Iterator[str]:
    """The fields of `entry` that are not as in `truth`, where None means that the frame defines no such value."""
    for name, value in truth.items():
        stated = getattr(entry, name)
        if stated is None:
            if required and value is not None:
                yield f"{name} is missing"
        elif value is None:
            yield f"{name} is {stated:g}, but this frame has no such value"
        elif differs(stated, value):
            yield f"{name} is {stated:g}, but should be {value:g}"
