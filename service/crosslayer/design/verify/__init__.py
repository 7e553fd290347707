"""An independent check of a plan against every rule of its problem.

It works on the wire models in plain Python, and shares no arithmetic with the solver: not even the unit conversion.

| module | checks |
|---|---|
| `names` | that links, nodes and subcarriers exist |
| `schedule` | each entry of the schedule, and what the entries add up to: capacities and spent power |
| `transmissions` | one transmission's power and rate |
| `radios` | what a node does on several subcarriers at once |
| `timing` | whole slots, and the times, delays and queues that a frame states |
| `traffic` | flows, rates and the objective |
"""

from crosslayer.design.verify.names import naming_faults
from crosslayer.design.verify.radios import radio_faults
from crosslayer.design.verify.schedule import Playback
from crosslayer.design.verify.timing import timing_faults
from crosslayer.design.verify.traffic import flow_faults, rate_faults
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem

__all__ = ["verify"]


def verify(problem: Problem, plan: Plan) -> list[str]:
    """Every constraint of `problem` that `plan` breaks, in words. An empty list means that the plan is feasible."""
    if unknown := list(naming_faults(problem, plan)):
        return unknown
    playback = Playback(problem, plan)
    return [
        *playback.faults(),
        *radio_faults(problem, plan),
        *timing_faults(problem, plan),
        *flow_faults(problem, plan, playback.capacity),
        *rate_faults(problem, plan),
    ]
