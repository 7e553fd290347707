"""How much time the solve of a network with a clock gets, so that every node has its part before the plan starts."""

from crosslayer.controller.state.records import Record

_DELIVERY_S = 0.01
_DELIVERY_S_PER_NODE = 0.003
"""Kept back for storing the plan and answering the nodes that wait for their parts."""
_SOLVE_SHARE = 0.8
"""Of the time that then remains. The rest absorbs the stalls of a busy machine. More gives tighter bounds."""
_LEAST_KEPT = 0.5
"""However much is kept back, this part of the time remains: a solve that is starved overruns all the more."""
_LATE_SHARE = 0.25
"""Of a period, for a plan that is late already. More makes a better plan, and delays the next interval's."""
_LEAST_S = 0.005


def granted_seconds(inputs: Record) -> float:
    """The time limit for an interval with these inputs. It is never above the network's own."""
    left_s = float(inputs["time_left_s"])
    if left_s <= 0:
        fitted_s = _LATE_SHARE * float(inputs["period_s"])
    else:
        nodes = sum(name.startswith("report:") for name in inputs)
        kept_back_s = _DELIVERY_S + _DELIVERY_S_PER_NODE * nodes + float(inputs.get("overrun_s", 0))
        fitted_s = _SOLVE_SHARE * max(left_s - kept_back_s, _LEAST_KEPT * left_s)
    return min(max(round(fitted_s, 4), _LEAST_S), float(inputs["time_limit_s"]))
