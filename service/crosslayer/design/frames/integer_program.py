"""The best frame of whole slots from a list of instants, by branch and cut in HiGHS."""

import time
from bisect import bisect_left
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from crosslayer.design.frames.instants import InstantMix, take, worth
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.rules import Instants
from crosslayer.design.prove.certificate import Certificate
from crosslayer.design.route.program import FlowProgram
from crosslayer.design.run import out_of_time

_MOST_NODES = 300
"""Of HiGHS's tree. Unlike a time limit, this gives the same answer on every run. More proves a few more optima."""
_SOLVER_TOLERANCE = 1e-5
"""The bound is raised by this part, which is ten times what HiGHS's own tolerances could hide."""
_SETTINGS = {
    "output_flag": False,
    "mip_max_nodes": _MOST_NODES,
    "mip_rel_gap": _SOLVER_TOLERANCE,
    # Rounding has found a good frame already, and HiGHS's own heuristics would take half of its time.
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")},
}


class IntegerFrame(NamedTuple):
    mix: InstantMix | None
    """A frame that reaches the target, if one was found."""
    bound: float
    """On the frames of these instants that meet every minimum."""


def best_whole_slots(
    frame: FrameInstance, instants: Instants, dual: FloatArray, target: float, deadline: float
) -> IntegerFrame:
    """Look only at frames whose value reaches `target`. The prices `dual` show which instants those cannot use."""
    assert frame.slots
    instance, rules = frame.instance, frame.rules
    instants = _promising(frame, instants, Certificate(instance, dual), target)
    row, place = np.nonzero(instants.link >= 0)
    links, position = np.unique(instants.link[row, place], return_inverse=True)
    flows, count = FlowProgram(instance, links), len(instants.link)
    capacity = sparse.csc_array((instants.rate[row, place], (position, row)), (len(links), count))
    energy = sparse.csc_array((instants.power[row, place], (rules.tx[links][position], row)), (instance.nodes, count))
    per_slot = sparse.diags_array(frame.slots * instance.hop_time[links])
    matrix = sparse.block_array(
        [
            [flows.balance, None],
            [per_slot @ flows.load, -per_slot @ capacity / frame.slots],
            [None, energy],
            [None, np.ones((1, count))],
            [-flows.cost[None], None],
        ],
        format="csc",
    )
    zeros = np.zeros(flows.balance.shape[0] + len(links))
    limit = np.concatenate((zeros, np.full(instance.nodes + 1, frame.slots), [-target - flows.offset]))

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    program.row_lower_, program.row_upper_ = np.full(len(limit), -np.inf), limit
    program.col_cost_, program.offset_ = np.append(-flows.cost, np.zeros(count)), flows.offset
    program.col_lower_ = np.append(float(flows.offset > 0), np.zeros(matrix.shape[1] - 1))
    program.col_upper_ = np.append(flows.upper, np.full(count, frame.slots))
    program.integrality_ = [highspy.HighsVarType.kContinuous] * len(flows.cost) + [
        highspy.HighsVarType.kInteger
    ] * count
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, setting in (_SETTINGS | {"time_limit": max(deadline - time.monotonic(), 0.0)}).items():
        solver.setOptionValue(name, setting)
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(out_of_time(deadline)))
    solver.passModel(program)
    solver.run()

    status, info = solver.getModelStatus(), solver.getInfo()
    known = highspy.HighsModelStatus
    if status == known.kInfeasible:
        return IntegerFrame(None, (1 + _SOLVER_TOLERANCE) * target)
    ended_well = status in (known.kOptimal, known.kSolutionLimit, known.kTimeLimit, known.kInterrupt)
    bound = (1 + _SOLVER_TOLERANCE) * max(-info.mip_dual_bound, target) if ended_well else np.inf
    if not (ended_well and solver.getSolution().value_valid):
        return IntegerFrame(None, bound)
    mix = InstantMix(instants, np.round(solver.getSolution().col_value[len(flows.cost) :]) / frame.slots).merged()
    return IntegerFrame(mix if mix.energy(rules).max() <= 1 + 1e-7 else None, bound)


def _promising(frame: FrameInstance, instants: Instants, certificate: Certificate, target: float) -> Instants:
    """Drop an instant if one slot of it would hold the certificate's bound under the target."""
    assert frame.slots
    value = worth(frame.rules, instants, certificate.prices.link_price, certificate.prices.power_price)
    best, ranked = max(float(value.max()), 0.0), np.sort(value)

    def may_reach(worth_of_slot: float) -> bool:
        return certificate.bound(np.array([best - (best - worth_of_slot) / (frame.slots or 1)])) >= target

    return take(instants, value >= ranked[min(bisect_left(ranked, True, key=may_reach), len(ranked) - 1)])
