"""Flows within capacities, rates within their demands' limits, and the objective that they reach."""

import math
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from crosslayer.design.verify.schedule import LinkOnSubcarrier
from crosslayer.design.verify.tolerance import differs, exceeds
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem


def flow_faults(problem: Problem, plan: Plan, capacity: dict[LinkOnSubcarrier, float]) -> Iterator[str]:
    no_relay = {node.id for node in problem.nodes if not node.relay}
    load: dict[LinkOnSubcarrier, float] = defaultdict(float)
    sent: dict[tuple[str, str], float] = defaultdict(float)
    supplied = defaultdict(float, {(rate.source, rate.destination): rate.rate for rate in plan.rates})
    hops: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for flow in plan.flows:
        if not flow.rate >= 0:
            yield f"{flow.tx}→{flow.rx} on subcarrier {flow.subcarrier} has a negative flow"
        if not flow.rate > 0:
            continue
        if flow.rx in no_relay and flow.rx != flow.destination:
            yield f"node {flow.rx} relays for {flow.destination}, though relay is false"
        load[flow.tx, flow.rx, flow.subcarrier] += flow.rate
        sent[flow.tx, flow.destination] += flow.rate
        supplied[flow.rx, flow.destination] += flow.rate
        hops[flow.destination][flow.tx].add(flow.rx)
    for (tx, rx, k), carried in load.items():
        if exceeds(carried, capacity[tx, rx, k]):
            yield f"{tx}→{rx} on subcarrier {k} carries {carried:g}, over its capacity of {capacity[tx, rx, k]:g}"
    for key in sorted(sent.keys() | supplied.keys()):
        if key[0] != key[1] and differs(sent[key], supplied[key]):
            yield f"node {key[0]} has {supplied[key]:g} for {key[1]} but sends {sent[key]:g}: flow is not conserved"
    for destination, graph in hops.items():
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            yield f"the flow to {destination} runs in a cycle: {'→'.join(reversed(error.args[1]))}"


def rate_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    rate = {(entry.source, entry.destination): entry.rate for entry in plan.rates}
    weight = {(demand.source, demand.destination): demand.weight for demand in problem.demands}
    if rate.keys() != weight.keys() or len(plan.rates) != len(rate) or not all(r >= 0 for r in rate.values()):
        yield "rates must hold one non-negative entry for each demand"
        return
    yield from _limit_faults(problem, plan, rate)
    if problem.options.objective == "max_min":
        objective = min((rate[pair] / w for pair, w in weight.items() if w > 0), default=0.0)
    else:
        objective = math.fsum(rate[pair] * w for pair, w in weight.items())
    if differs(plan.objective, objective):
        yield f"objective is {plan.objective:g}, but the rates reach {objective:g}"
    if plan.upper_bound is not None and exceeds(objective, plan.upper_bound):
        yield f"the rates reach {objective:g}, above the upper_bound of {plan.upper_bound:g}"


def _limit_faults(problem: Problem, plan: Plan, rate: dict[tuple[str, str], float]) -> Iterator[str]:
    met = 1.0 if plan.min_rate_share is None else plan.min_rate_share
    if not met >= 0 or exceeds(met, 1):
        yield f"min_rate_share is {met:g}, which is not between 0 and 1"
    for demand in problem.demands:
        served, name = rate[demand.source, demand.destination], f"{demand.source} to {demand.destination}"
        if demand.min_rate and exceeds(met * demand.min_rate, served):
            part = "" if met == 1 else f"{met:g} of "
            yield f"{name} gets {served:g}, under {part}its min_rate of {demand.min_rate:g}"
        if demand.max_rate is not None and exceeds(served, demand.max_rate):
            yield f"{name} gets {served:g}, over its max_rate of {demand.max_rate:g}"
