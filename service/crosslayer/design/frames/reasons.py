"""Why a frame gives a demand nothing, in words that say what to change."""

import math

import numpy as np

from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import BoolArray, FloatArray
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Demand, Problem, node_index

_MOST_NAMED = 3
"""Demands that a warning names before it counts the rest."""


def unserved_warnings(problem: Problem, frame: FrameInstance, plan: Plan, *, hurried: bool) -> list[str]:
    """One for each demand without a route, and one for those that found no room."""
    lost = [_no_route(problem, frame, problem.demands[index]) for index in frame.instance.unreachable]
    return lost + _no_room(problem, frame, plan, hurried)


def _no_route(problem: Problem, frame: FrameInstance, demand: Demand) -> str:
    """Name the weakest hop of the route that comes nearest to working."""
    index, ids = node_index(problem), [node.id for node in problem.nodes]
    source, destination = index[demand.source], index[demand.destination]
    opening = f"Node {demand.source} has no route to {demand.destination}, so that demand gets rate 0"
    forwards = np.array([node.relay for node in problem.nodes]) | (np.arange(len(ids)) == source)
    coupled = (frame.instance.air.snr.max(axis=0) > 0) & forwards[:, None]
    tx, rx = _weakest_hop(frame.shortfall, coupled, source, destination)
    if tx < 0:
        return f"{opening}."
    if frame.rules.highest[tx] == 0:
        return (
            f"{opening}: one slot at the least power of node {ids[tx]} would overspend its budget. "
            "Raise its power_budget_dbm, or add slots."
        )
    need = "min_snr_db" if (frame.min_snr >= frame.rules.table.threshold[:1]).all() else "the lowest MCS"
    return (
        f"{opening}: even the best route has a hop, {ids[tx]} to {ids[rx]}, that is "
        f"{10 * math.log10(frame.shortfall[tx, rx]):.3g} dB short of {need} at full power. "
        "Raise the power, lower the margins, or add a relay."
    )


def _weakest_hop(shortfall: FloatArray, coupled: BoolArray, source: int, destination: int) -> tuple[int, int]:
    """Grow a tree from the source by the easiest hops, as Prim does. (−1, −1) if it never reaches the destination."""
    reached, weakest, worst = np.arange(len(coupled)) == source, (-1, -1), -np.inf
    while not reached[destination]:
        tx, rx = np.nonzero(coupled & reached[:, None] & ~reached)
        if not len(tx):
            return -1, -1
        easiest = int(shortfall[tx, rx].argmin())
        hop = int(tx[easiest]), int(rx[easiest])
        reached[hop[1]] = True
        if shortfall[hop] >= worst:
            weakest, worst = hop, shortfall[hop]
    return weakest


def _no_room(problem: Problem, frame: FrameInstance, plan: Plan, hurried: bool) -> list[str]:
    """Under a weighted sum, a rate of 0 is often the best choice. So that is told only where slots may be the cause."""
    instance, demands = frame.instance, frame.instance.demands
    starved = [n for n, index in enumerate(demands.index.tolist()) if not plan.rates[index].rate]
    if not starved:
        return []
    nothing = len(starved) == len(demands.index)
    if not frame.slots:
        return ["No frame was found that serves the demands, so the plan is empty. Raise time_limit_s."] * nothing
    hops = {n: _fewest_hops(frame, int(demands.commodity[n]), int(demands.source[n])) for n in starved}
    if not nothing:
        starved = [n for n in starved if hops[n] > frame.slots]
    named = [
        f"{demand.source} to {demand.destination} needs {hops[n]} {'hop' if hops[n] == 1 else 'hops'}"
        for n in sorted(starved, key=lambda n: -hops[n])[:_MOST_NAMED]
        for demand in [problem.demands[demands.index[n]]]
    ]
    if len(starved) > len(named):
        named.append(
            f"the other {len(starved) - len(named)} need {sum(sorted(hops[n] for n in starved)[:-_MOST_NAMED])}"
        )
    if nothing:
        outcome = f"serves {'every demand at once' if instance.max_min else 'any demand'}, so the plan is empty"
    else:
        outcome = "serves these demands, so they get rate 0"
    slots = f"{frame.slots} {'slot' if frame.slots == 1 else 'slots'}"
    remedy = "Raise time_limit_s or frame.slots" if hurried else "Raise frame.slots"
    return [f"No frame of {slots} was found that {outcome}: {', '.join(named)}. {remedy}."] * bool(starved)


def _fewest_hops(frame: FrameInstance, commodity: int, source: int) -> int:
    instance = frame.instance
    reached, hops = np.arange(instance.nodes) == source, 0
    while not reached[instance.destination[commodity]]:
        reached[instance.air.rx[instance.balances.carries[:, commodity] & reached[instance.air.tx]]] = True
        hops += 1
    return hops
