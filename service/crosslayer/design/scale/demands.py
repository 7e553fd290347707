"""The demands in the solver's units, and the columns through which every linear program injects their traffic.

A `min_rate` is one more column, of at most 1, that injects all the minimums at once. It earns so much that a program
fills it first. So the empty plan stays feasible, and a plan that misses a minimum has a negative value.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.linear import sparse_columns
from crosslayer.schema.problem import Problem

_COMMODITY_SPAN = 1e4
"""Demands to one destination whose rates differ by more than this get balances of their own, in their own units.

A smaller span adds rows to every program, and a larger one lets the smaller demand drown in rounding."""
LEAST_AIRTIME = 1e-5
"""No demand asks for less than this part of the time, or a program would round it to 0. It wastes that much at most."""
_SHORTFALL_PENALTY = 1e3
"""What missing every minimum costs, for each subcarrier. More holds them more firmly, and costs the programs digits."""


@dataclass(frozen=True)
class Demands:
    """The demands that have a route, and a positive weight or a minimum. Rates are in nats."""

    index: IntArray
    """Their places in the Problem."""
    source: IntArray
    commodity: IntArray
    weight: FloatArray
    """Objective per nat; under max-min, nats per unit of objective."""
    true_weight: FloatArray
    """The same, before any was raised to the least airtime. The bound uses these."""
    min_rate: FloatArray
    """0 where there is none."""
    max_rate: FloatArray
    """Infinite where there is none."""


class Sources(NamedTuple):
    """What a program may inject."""

    columns: Columns
    """Their rows are the demands, and their values nats. A column of at most 1 has a group of its own."""
    groups: int
    required: FloatArray
    """[demand] what the column of the minimums injects."""
    penalty: float
    """What that column earns beyond its part of the objective; 0 without minimums. Values are stated less this."""
    highest_value: float
    """The value at which every column is full, so that a search can stop. Infinite unless `max_rate`s hold them all."""


class ScaledDemands(NamedTuple):
    demands: Demands
    sources: Sources
    destination: IntArray
    """[commodity]"""
    unit: FloatArray
    """[commodity] the rate that counts as 1 in its balances."""
    objective_unit: float


def scale_demands(problem: Problem, source: IntArray, sink: IntArray, airtime: FloatArray) -> ScaledDemands:
    """The arguments hold each of the Problem's demands: its ends, and the time that a nat takes between them.

    Under max-min the columns raise all rates together, past the `max_rate` of some, and routing cuts those back.
    """
    weight = np.array([demand.weight for demand in problem.demands], np.float64)
    least = math.log(2) * np.array([demand.min_rate or 0.0 for demand in problem.demands], np.float64)
    most = math.log(2) * np.array([math.inf if d.max_rate is None else d.max_rate for d in problem.demands], np.float64)
    live = np.flatnonzero(np.isfinite(airtime) & (most > 0) & ((weight > 0) | (least > 0)))
    weight, least, most, airtime = weight[live], least[live], most[live], airtime[live]
    required = np.where(least > 0, np.maximum(least, LEAST_AIRTIME / airtime), 0.0)
    if max_min := problem.options.objective == "max_min":
        true_weight, weight, top_level, objective_unit = _max_min_weights(weight, most, airtime)
        likely = np.maximum(weight, required)
    else:
        most_asked = np.maximum(most, LEAST_AIRTIME / airtime)
        likely = np.where(weight > 0, np.minimum(1 / airtime, most_asked), required)
        best = float((weight / np.maximum(airtime, 1 / most_asked)).max(initial=0.0)) or 1.0
        true_weight, weight, objective_unit = weight / best, weight / best, best / math.log(2)
    commodity, destination, unit = _commodities(sink[live], likely)
    if max_min:
        offered = _common_level(weight, required, top_level)
    else:
        offered = _each_demand(weight, required, most_asked, unit[commodity])
    return ScaledDemands(
        Demands(live, source[live], commodity, weight, true_weight, least, most),
        _sources(offered, required, _SHORTFALL_PENALTY * problem.subcarriers),
        destination,
        unit,
        objective_unit,
    )


def _max_min_weights(
    weight: FloatArray, most: FloatArray, airtime: FloatArray
) -> tuple[FloatArray, FloatArray, float, float]:
    """The true and the working weights, the level at which all have their `max_rate`, and the objective's unit."""
    if not weight.any():
        return weight, weight, 0.0, 1.0
    in_turns = 1 / float(weight @ airtime)
    sated = float((most[weight > 0] / weight[weight > 0]).max())
    level = min(in_turns, sated)
    working = np.maximum(weight * level, LEAST_AIRTIME * (weight * in_turns * airtime).max() / airtime)
    return weight * level, working * (weight > 0), sated / level, level / math.log(2)


def _commodities(sink: IntArray, rate: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Each demand's commodity, and each commodity's destination and unit of rate."""
    commodity = np.zeros(len(sink), np.int64)
    destination: list[int] = []
    unit: list[float] = []
    for demand in np.lexsort((-rate, sink)):
        if not destination or sink[demand] != destination[-1] or rate[demand] * _COMMODITY_SPAN < unit[-1]:
            destination.append(sink[demand])
            unit.append(rate[demand])
        commodity[demand] = len(unit) - 1
    return commodity, np.array(destination, np.int64), np.array(unit, np.float64)


class _Offered(NamedTuple):
    """The columns that add to the minimums."""

    rate: FloatArray
    """[column, demand] at a level of 1."""
    earning: FloatArray
    """[column] the objective that a level of 1 adds."""
    highest: FloatArray
    """[column] its highest level."""
    base: float
    """The objective of the minimums alone."""


def _each_demand(weight: FloatArray, required: FloatArray, most: FloatArray, unit: FloatArray) -> _Offered:
    """Under a weighted sum: a column for each demand that may get more than its minimum."""
    wanted = (weight > 0) & (most > required)
    highest = (most - required) / unit
    return _Offered(np.diag(unit)[wanted], (weight * unit)[wanted], highest[wanted], float(weight @ required))


def _common_level(weight: FloatArray, required: FloatArray, top_level: float) -> _Offered:
    """Under max-min: a demand gets the larger of its minimum and level × weight, so each minimum starts a column.

    A later column feeds more demands for the same gain, so a program fills them in order.
    """
    joins_at = np.divide(required, weight, out=np.full(len(weight), np.inf), where=weight > 0)
    first = np.unique(joins_at[joins_at < top_level])
    highest = np.diff(first, append=top_level)
    base = min(float(joins_at.min(initial=np.inf)), top_level)
    return _Offered(weight * (joins_at <= first[:, None]), np.ones(len(first)), highest, base)


def exactly(rate: FloatArray, penalty: float) -> Sources:
    """Sources that inject these rates and no more."""
    nothing = np.zeros(0)
    return _sources(_Offered(np.zeros((0, len(rate))), nothing, nothing, 0.0), rate, penalty)


def _sources(offered: _Offered, required: FloatArray, penalty: float) -> Sources:
    rate, earning, highest = offered.rate, offered.earning, offered.highest
    if required.any():
        rate, earning = np.vstack((required, rate)), np.append(offered.base + penalty, earning)
        highest = np.append(1.0, highest)
    bounded = np.isfinite(highest)
    size = np.where(bounded, highest, 1.0)
    demand = np.where(rate > 0, np.arange(len(required)), -1)
    columns = sparse_columns(demand, rate * size[:, None], earning * size, np.where(bounded, bounded.cumsum() - 1, -1))
    highest_value = offered.base + float(offered.earning @ offered.highest)
    return Sources(columns, int(bounded.sum()), required, penalty if required.any() else 0.0, highest_value)
