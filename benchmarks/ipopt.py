"""Ipopt on the whole time-sharing problem: every pruned link set, and one power for each link and subcarrier.

It gets what Crosslayer's own methods get: powers in budgets, rates in nats, an objective near 1, no link that cannot
carry a demand, and flows summed over subcarriers. Derivatives are exact and sparse, and building them is not timed.
"""

import time
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from crosslayer.design.instance import Instance, to_instance
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.paper.sets import every_slot
from crosslayer.design.routing import Arcs, route
from crosslayer.design.schedule import Schedule, power_settings, within_budgets
from crosslayer.schema.problem import Problem, gain_array


def solve_with_ipopt(problem: Problem, time_limit_s: float = 600.0) -> tuple[float, float]:
    """Ipopt's own seconds, and the objective of the best flows over the true capacities of its schedule."""
    instance = to_instance(problem, gain_array(problem))
    slots = every_slot(instance)
    on = slots.links >= 0
    setting = power_settings(instance, slots)
    share, power = casadi.SX.sym("share", len(slots.share)), casadi.SX.sym("power", int(setting.max()) + 1)
    arcs = Arcs(instance, np.arange(len(instance.air.tx)))
    flow, rate = casadi.SX.sym("flow", len(arcs.link)), casadi.SX.sym("rate", len(instance.demands.source))

    slot, links = np.nonzero(on)[0], len(instance.air.tx)
    heard, interference = _received(instance, slots, setting, power)
    carried = share[slot.tolist()] * (casadi.log1p(heard + interference) - casadi.log1p(interference))
    spent = share[slot.tolist()] * power[setting[on].tolist()]
    source_row = arcs.row[instance.demands.commodity, instance.demands.source]
    at_most_zero = casadi.vertcat(
        _sums(arcs.link, flow, links) - _sums(slots.links[on], carried, links),
        _sums(source_row, rate, arcs.rows) + _sums(arcs.in_row, flow, arcs.rows) - _sums(arcs.out_row, flow, arcs.rows),
        _sums(slots.subcarrier, share, instance.subcarriers) - 1,
        _sums(instance.air.tx[slots.links[on]], spent, instance.nodes) - 1,
    )
    program = {
        "x": casadi.vertcat(share, power, flow, rate),
        "f": -casadi.dot(casadi.DM(instance.demands.weight), rate),
        "g": at_most_zero,
    }
    settings = {"print_level": 0, "sb": "yes", "tol": 1e-5, "mu_strategy": "adaptive", "max_wall_time": time_limit_s}
    solver = casadi.nlpsol("whole", "ipopt", program, {"ipopt": settings, "print_time": False})
    even_power = np.full(power.numel(), 1 / instance.subcarriers)
    start = np.concatenate((slots.share, even_power, np.zeros(flow.numel() + rate.numel())))

    started = time.perf_counter()
    answer = solver(x0=start, lbx=0, ubg=0)
    seconds = time.perf_counter() - started
    x = np.maximum(np.array(answer["x"]).ravel(), 0.0)
    found = replace(slots, share=x[: share.numel()], power=np.where(on, x[share.numel() + setting], 0.0))
    return seconds, route(instance, within_budgets(instance, found), np.inf).value * instance.objective_unit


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
