"""The design of a frame: find a mix of instants, route over it, and write it out as a plan."""

import time

import numpy as np

from crosslayer.design.frames.earlier import earlier_flows, earlier_mix
from crosslayer.design.frames.instants import InstantMix, silence
from crosslayer.design.frames.overflow import Overflow
from crosslayer.design.frames.payload import to_frame_plan
from crosslayer.design.frames.radios import FrameInstance, to_frame_instance
from crosslayer.design.frames.reasons import unserved_warnings
from crosslayer.design.frames.search import Earlier, FrameSearch
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.outcome import Draft
from crosslayer.design.route.flows import best_flows
from crosslayer.design.route.paths import Routing, best_routing, exact_routing
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem

_KEPT = 1e-7
"""The most of any rate that may be lost to rounding on the way to shorter routes."""


def design_frame(gain: FloatArray, problem: Problem, warm_start: Plan | None) -> Draft:
    started, asked = time.monotonic(), problem.options.frame
    assert asked is not None
    frame = to_frame_instance(problem, asked, gain)
    if not len(frame.instance.demands.index):
        silent = InstantMix(silence(0, 1), np.zeros(0))
        plan = to_frame_plan(problem, asked, frame, silent, Routing({}, np.zeros(0), np.zeros(0)))
        warnings = unserved_warnings(problem, frame, plan, hurried=False)
        return Draft(plan, frame.instance, lambda _: 0.0, "nothing_to_send", [], warnings)
    earlier = None
    if warm_start is not None:
        earlier = Earlier(earlier_mix(problem, frame, warm_start), earlier_flows(problem, frame, warm_start))
    search = FrameSearch(frame, earlier, started)
    search.run()
    plan = to_frame_plan(problem, asked, frame, search.best, _short_routes(search.routes, search.best))
    warnings = unserved_warnings(problem, frame, plan, hurried=search.stop_reason == "time_limit")
    return Draft(plan, frame.instance, search.prove, search.stop_reason, search.history, warnings)


def _short_routes(frame: FrameInstance, mix: InstantMix) -> Routing:
    """The best rates over the mix, in the least airtime. A detour through spare capacity would only add delay."""
    instance, capacity = frame.instance, mix.capacity(frame.rules)
    flows = best_flows(instance, capacity, np.inf)
    routing = exact_routing(instance, flows.flow, flows.rate, capacity)
    if flows.value <= 0 or not instance.balances.carries[instance.balances.row[:, instance.air.rx].T >= 0].any():
        return routing
    load = Overflow(instance, np.flatnonzero(capacity)).load(flows.value, capacity, np.ones(len(capacity)), np.inf)
    shorter = best_routing(instance, np.minimum(capacity, (1 + _KEPT) * load), np.inf)
    return shorter if (shorter.rate >= (1 - _KEPT) * routing.rate).all() else routing
