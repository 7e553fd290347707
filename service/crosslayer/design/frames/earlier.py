"""An earlier plan as instants of this problem, for a warm start. Whatever in it does not fit is left out."""

import math
from bisect import bisect_left

import numpy as np

from crosslayer.design.frames.instants import InstantMix, silence, to_terms
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.headroom import set_final_powers
from crosslayer.design.kernels.frames.search import improve_instants
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem, node_index

_MOST_RISE = 10.0
"""Of a power, to keep its row. A link that needs more has faded, and a slower row suits it better."""
_TIME_DIGITS = 12
"""Two entries that start or end within this many decimals of each other do so together."""
_MOST_INSTANTS = 2000
"""A plan without a frame may have one for each entry of each subcarrier. Reading more would cost more than it saves."""


def earlier_mix(problem: Problem, frame: FrameInstance, plan: Plan) -> InstantMix:
    """A link set keeps its MCS rows if any powers allow that. Otherwise it keeps its powers, at the rates they earn."""
    rules, link_of = frame.search_rules, _links_by_id(problem, frame)
    entries = [
        (round(entry.start, _TIME_DIGITS), round(entry.start + entry.share, _TIME_DIGITS), entry)
        for entry in sorted(plan.schedule, key=lambda entry: entry.subcarrier)
        if 1 <= entry.subcarrier <= problem.subcarriers and 0 <= entry.start < entry.start + entry.share < 1 + 1e-6
    ]
    edges = sorted({edge for start, end, _ in entries for edge in (start, end)})[: _MOST_INSTANTS + 1]
    instants = silence(max(len(edges) - 1, 0), frame.width)
    filled = np.zeros(len(instants.link), np.int64)
    for start, end, entry in entries:
        rows = np.arange(len(filled))[bisect_left(edges, start) : bisect_left(edges, end)]
        for sent in entry.transmissions:
            if (link := link_of.get((sent.tx, sent.rx))) is not None and 0 < sent.power_mw < math.inf:
                rows = rows[filled[rows] < frame.width]
                where = rows, filled[rows]
                instants.subcarrier[where], instants.link[where] = entry.subcarrier - 1, link
                # A hair more, so that a level which has been through mW and back is not rounded down.
                instants.power[where] = (1 + 1e-12) * sent.power_mw / frame.instance.budget_mw[rules.tx[link]]
                instants.rate[where] = (sent.rate or math.inf) * math.log(2)
                filled[rows] += 1
    if frame.rows:
        instants.power[:] = np.minimum(instants.power, rules.highest[rules.tx[instants.link]])
        ceiling = np.minimum(rules.highest[rules.tx[instants.link]], _MOST_RISE * instants.power)
        set_final_powers(rules, instants, ceiling, 1.0, frame.min_snr)
    improve_instants(
        rules, to_terms(rules, np.ones(len(rules.tx)), np.zeros(len(rules.highest))), instants, 0, 0, np.inf
    )
    return InstantMix(instants, np.diff(np.array(edges, np.float64))).merged()


def earlier_flows(problem: Problem, frame: FrameInstance, plan: Plan) -> FloatArray:
    """[link, commodity] what the plan carried."""
    instance, index, link_of = frame.instance, node_index(problem), _links_by_id(problem, frame)
    by_destination = np.zeros((len(instance.air.tx), instance.nodes))
    for flow in plan.flows:
        if (flow.tx, flow.rx) in link_of and flow.destination in index and 0 < flow.rate < math.inf:
            by_destination[link_of[flow.tx, flow.rx], index[flow.destination]] += flow.rate
    return np.asarray(by_destination[:, instance.destination] * instance.balances.carries)


def _links_by_id(problem: Problem, frame: FrameInstance) -> dict[tuple[str, str], int]:
    ends = zip(frame.rules.tx.tolist(), frame.rules.rx.tolist(), strict=True)
    return {(problem.nodes[tx].id, problem.nodes[rx].id): link for link, (tx, rx) in enumerate(ends)}
