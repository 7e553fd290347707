"""SCIP on the problem without time-sharing: a binary and a power for each link and subcarrier.

It gets the same scaling and the same links as Crosslayer's own methods. Building the model is not timed.
"""

from typing import Any

import numpy as np
from pyscipopt import Model, log, quicksum

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.route.flows import Arcs, route
from crosslayer.design.scale.instance import Instance, to_instance
from crosslayer.design.schedule import Schedule, within_budgets
from crosslayer.schema.problem import Problem, gain_array


def solve_with_scip(problem: Problem) -> tuple[float, float]:
    """SCIP's own seconds, and the objective of the best flows over the true capacities of its schedule."""
    instance = to_instance(problem, gain_array(problem))
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": problem.options.time_limit_s, "limits/gap": 1e-4})
    on, power, rate = zip(*(_subcarrier(model, instance, snr) for snr in instance.air.snr), strict=True)
    for node in np.unique(instance.air.tx):
        model.addCons(quicksum(np.array(power)[:, instance.air.tx == node].ravel()) <= 1)
    _routes(model, instance, np.array(rate))
    model.optimize()
    if not model.getNSols():
        return model.getSolvingTime(), 0.0
    values = np.vectorize(model.getVal, otypes=[np.float64])
    schedule = _schedule(instance, np.where(values(np.array(on)) > 0.5, values(np.array(power)), 0.0))
    return model.getSolvingTime(), route(instance, schedule, np.inf).value * instance.objective_unit


def _subcarrier(model: Model, instance: Instance, snr: FloatArray) -> tuple[Any, Any, Any]:
    """[link] whether it is on, its power and its rate, with the rules and capacities of one subcarrier."""
    tx, rx = instance.air.tx, instance.air.rx
    on = np.array([model.addVar(vtype="B") for _ in tx])
    power = np.array([model.addVar(ub=1) for _ in tx])
    rate = np.array([model.addVar() for _ in tx])
    model.addCons(quicksum(on) <= instance.air.most_links)
    for node in np.unique(tx):
        model.addCons(quicksum(on[tx == node]) <= 1)
    for link, (sender, receiver) in enumerate(zip(tx, rx, strict=True)):
        signal = snr[sender, receiver] * power[link]
        model.addCons(on[link] + quicksum(on[tx == receiver]) <= 1)
        model.addCons(power[link] <= on[link])
        model.addCons(rate[link] <= np.log1p(snr[sender, receiver]) * on[link])
        model.addCons(rate[link] <= log(1 + signal))  # Convex, and with reuse a cut that tightens the relaxation.
        if instance.air.most_links > 1:
            others = np.flatnonzero((tx != sender) & (tx != receiver))
            noise = 1 + quicksum(snr[tx[other], receiver] * power[other] for other in others)
            model.addCons(rate[link] <= log(noise + signal) - log(noise))
    return on, power, rate


def _routes(model: Model, instance: Instance, rate: Any) -> None:
    """Flows within the sum of each link's `rate` [subcarrier, link], their balances, and the objective."""
    demands = instance.demands
    arcs = Arcs(instance, np.arange(len(instance.air.tx)))
    flow = np.array([model.addVar() for _ in arcs.link])
    injected = np.array([model.addVar(obj=weight) for weight in demands.weight])
    for link in range(len(instance.air.tx)):
        model.addCons(quicksum(flow[arcs.link == link]) <= quicksum(rate[:, link]))
    source_row = arcs.row[demands.commodity, demands.source]
    for row in range(arcs.rows):
        arriving = quicksum(injected[source_row == row]) + quicksum(flow[arcs.in_row == row])
        model.addCons(arriving <= quicksum(flow[arcs.out_row == row]))
    model.setMaximize()


def _schedule(instance: Instance, power: FloatArray) -> Schedule:
    """One whole slot on each subcarrier, from `power` [subcarrier, link], which is 0 where a link is off."""
    links = np.argsort(-power, axis=1)[:, : instance.air.most_links]
    power = np.take_along_axis(power, links, axis=1)
    slots = Schedule(np.arange(len(power)), links, power, np.ones(len(power)))
    return within_budgets(instance, slots.without(power <= 0))
