"""Ipopt on the whole time-sharing problem: every pruned link set, and one power for each link and subcarrier.

It gets what Crosslayer's own methods get: powers in budgets, rates in nats, an objective near 1, no link that cannot
carry a demand, and flows summed over subcarriers. Derivatives are exact and sparse, and building them is not timed.
The powers are in logarithms, and the settings are the quickest that were tried. With plain powers and its defaults,
Ipopt takes more than ten times as long on six nodes.
"""

import time
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.paper.sets import every_slot
from crosslayer.design.route.flows import Arcs, route
from crosslayer.design.scale.instance import Instance, to_instance
from crosslayer.design.schedule import Schedule, power_settings, within_budgets
from crosslayer.schema.problem import Problem, gain_array

_LOG_POWER_RANGE = (-14.0, 7.0)


def solve_with_ipopt(problem: Problem) -> tuple[float, float]:
    """Ipopt's own seconds, and the objective of the best flows over the true capacities of its schedule."""
    instance = to_instance(problem, gain_array(problem))
    slots = every_slot(instance)
    setting = power_settings(instance, slots)
    program = _program(instance, slots, setting)
    variables, shares = program["x"].numel(), slice(len(slots.share))
    powers = slice(shares.stop, shares.stop + int(setting.max()) + 1)
    start, least, most = np.zeros(variables), np.zeros(variables), np.full(variables, np.inf)
    start[shares], start[powers] = slots.share, -np.log(instance.subcarriers)
    least[powers], most[powers] = _LOG_POWER_RANGE
    settings: dict[str, Any] = {
        "print_level": 0,
        "sb": "yes",
        "max_wall_time": problem.options.time_limit_s,
        "mu_strategy": "adaptive",
        "mumps_pivot_order": 0,
        "bound_push": min(1e-2, slots.share.min() / 2),  # The default would lift the shares far past a sum of 1.
        "tol": 1e-3,
        "compl_inf_tol": problem.options.tolerance / variables,  # In sum, the accuracy that Crosslayer is asked for.
    }
    solver = casadi.nlpsol("whole", "ipopt", program, {"ipopt": settings, "print_time": False})

    started = time.perf_counter()
    answer = solver(x0=start, lbx=least, ubx=most, ubg=0)
    seconds = time.perf_counter() - started
    x = np.array(answer["x"]).ravel()
    found = replace(slots, share=np.maximum(x[shares], 0.0), power=np.exp(x[powers])[setting] * (slots.links >= 0))
    return seconds, route(instance, within_budgets(instance, found), np.inf).value * instance.objective_unit


def _program(instance: Instance, slots: Schedule, setting: IntArray) -> dict[str, Any]:
    """Minimise f subject to g ≤ 0, where x holds the shares, the logarithms of the powers, the flows and the rates."""
    on, links = slots.links >= 0, len(instance.air.tx)
    arcs = Arcs(instance, np.arange(links))
    share, log_power = casadi.SX.sym("share", len(slots.share)), casadi.SX.sym("log_power", int(setting.max()) + 1)
    flow, rate = casadi.SX.sym("flow", len(arcs.link)), casadi.SX.sym("rate", len(instance.demands.source))
    power, time_on = casadi.exp(log_power), share[np.nonzero(on)[0].tolist()]
    heard, interference = _received(instance, slots, setting, power)
    carried = time_on * (casadi.log1p(heard + interference) - casadi.log1p(interference))
    source_row = arcs.row[instance.demands.commodity, instance.demands.source]
    at_most_zero = casadi.vertcat(
        _sums(arcs.link, flow, links) - _sums(slots.links[on], carried, links),
        _sums(source_row, rate, arcs.rows) + _sums(arcs.in_row, flow, arcs.rows) - _sums(arcs.out_row, flow, arcs.rows),
        _sums(slots.subcarrier, share, instance.subcarriers) - 1,
        _sums(instance.air.tx[slots.links[on]], time_on * power[setting[on].tolist()], instance.nodes) - 1,
    )
    cost = -casadi.dot(casadi.DM(instance.demands.weight), rate)
    return {"x": casadi.vertcat(share, log_power, flow, rate), "f": cost, "g": at_most_zero}


def _received(instance: Instance, slots: Schedule, setting: IntArray, power: Any) -> tuple[Any, Any]:
    """[transmission] the signal and the interference at its receiver, in units of the noise."""
    air = instance.air
    slot, place = np.nonzero(slots.links >= 0)
    snr = air.snr[slots.subcarrier[slot, None], air.tx[slots.links[slot]], air.rx[slots.links[slot, place], None]]
    own = np.arange(slots.links.shape[1]) == place[:, None]

    def from_places(chosen: Any) -> Any:
        row, other = np.nonzero(chosen & (slots.links[slot] >= 0))
        return _product(snr[row, other], row, setting[slot[row], other], len(slot), power)

    return from_places(own), from_places(~own)


def _sums(label: IntArray, values: Any, labels: int) -> Any:
    """[label] the sum of the values that have it. A negative label is left out."""
    kept = np.flatnonzero(label >= 0)
    return _product(np.ones(len(kept)), label[kept], kept, labels, values)


def _product(entry: FloatArray, row: IntArray, column: IntArray, rows: int, vector: Any) -> Any:
    matrix = sparse.csc_matrix((entry, (row, column)), shape=(rows, vector.numel()))
    return casadi.densify(casadi.mtimes(casadi.DM(matrix), vector))
