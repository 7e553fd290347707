"""How much time the solve of a network with a clock gets, so that every node has its part before the plan starts."""

from crosslayer.controller.state.records import Record

_DELIVERY_S = 0.01
_DELIVERY_S_PER_NODE = 0.003
"""The least that is kept back for storing the plan and answering the nodes that wait for their parts."""
_DELIVERY_PER_REPORTING = 0.75
"""Parts travel the way that the reports came. So at least this much of the time that those took is kept back."""
_FIRST_OVERRUN = 0.25
"""Of the time left: what a network's first solve is taken to overrun by. Later ones go by what was measured."""
_SOLVE_SHARE = 0.8
"""Of the time that then remains. The rest absorbs the stalls of a busy machine. More gives tighter bounds."""
_LEAST_LEFT = 0.25
"""However much is kept back, this part of the time remains. Less is late more rarely, and with poorer plans."""
_LATE_SHARE = 0.25
"""Of a period, for a plan that is late already. More makes a better plan, and delays the next interval's."""
_LEAST_S = 0.005


def granted_seconds(inputs: Record) -> float:
    """The time limit for an interval with these inputs. It is never above the network's own."""
    left_s = float(inputs["time_left_s"])
    if left_s <= 0:
        fitted_s = _LATE_SHARE * float(inputs["period_s"])
    else:
        kept_back_s = _delivery_seconds(inputs) + float(inputs.get("overrun_s", _FIRST_OVERRUN * left_s))
        fitted_s = _SOLVE_SHARE * max(left_s - kept_back_s, _LEAST_LEFT * left_s)
    return min(max(round(fitted_s, 4), _LEAST_S), float(inputs["time_limit_s"]))


def _delivery_seconds(inputs: Record) -> float:
    nodes = sum(name.startswith("report:") for name in inputs)
    reporting_s = float(inputs["reported_at"]) - float(inputs["opened_at"])
    return max(_DELIVERY_S + _DELIVERY_S_PER_NODE * nodes, _DELIVERY_PER_REPORTING * reporting_s)
