"""A Problem as arrays, scaled so that the numerics see the same numbers in any unit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crosslayer.design.kernels.balance import Balances
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.slots import Air
from crosslayer.schema.options import Options
from crosslayer.schema.problem import Problem, node_index
from crosslayer.schema.units import from_db

_FAINTEST_SNR = 1e-100
_LOUDEST = 1e5
"""The most budgets that a link may ask for while it is on."""
_COMMODITY_SPAN = 1e4
"""Demands to one destination whose rates differ by more than this get balances of their own, in their own units."""
_LEAST_AIRTIME = 1e-5
"""Under max-min, no demand asks for less than this part of the hungriest one's time: a solver would round it to 0."""


@dataclass(frozen=True)
class Demands:
    """The demands that have a positive weight and a route."""

    index: IntArray
    """Their places in the Problem."""
    source: IntArray
    commodity: IntArray
    weight: FloatArray
    """Objective per nat; under max-min, nats per unit of objective."""
    true_weight: FloatArray
    """The same, before any was raised to the least airtime. The bound uses these."""


@dataclass(frozen=True)
class Instance:
    """Rates are in nats, a power is a multiple of its node's budget, and a good objective is about 1 or more."""

    air: Air
    balances: Balances
    demands: Demands
    options: Options
    destination: IntArray
    """[commodity]"""
    airtime: FloatArray
    """[node, node] the least time in which a nat gets from one to the other, hop by hop at full budget."""
    best_snr: FloatArray
    """[link] on its best subcarrier."""
    hop_time: FloatArray
    """[link] the time that a nat takes there."""
    peak: FloatArray
    """[node] the highest power; infinite if there is none."""
    budget_mw: FloatArray
    objective_unit: float
    """The Problem's objective when the Instance's is 1."""
    unreachable: list[int]
    """The places in the Problem of the demands that have no route."""
    stranded: bool
    """Whether one of those has a positive weight, which holds the max-min objective at 0."""

    @property
    def max_min(self) -> bool:
        return self.options.objective == "max_min"

    @property
    def subcarriers(self) -> int:
        return len(self.air.snr)

    @property
    def nodes(self) -> int:
        return len(self.peak)

    @cached_property
    def price_floor(self) -> FloatArray:
        """[link] the least power price for each unit of the link's price, which keeps it within `_LOUDEST`.

        A peak does that too, and then the price must be free to fall to almost nothing.
        """
        floor = 1 / (_LOUDEST + self.air.gap / self.best_snr)
        return np.where(self.peak[self.air.tx] < _LOUDEST, 1e-6 * floor, floor)

    def objective(self, rate: FloatArray) -> float:
        """The value of one rate for each of `demands`."""
        return float((rate / self.demands.weight).min() if self.max_min else rate @ self.demands.weight)


def to_instance(problem: Problem, gain: FloatArray) -> Instance:
    """Scale the problem, and keep only the links that lie on some demand's route. `gain` is its `gain_array`."""
    options, index = problem.options, node_index(problem)
    budget_mw = np.array([from_db(node.power_budget_dbm) for node in problem.nodes])
    peak_mw = [math.inf if node.peak_power_dbm is None else from_db(node.peak_power_dbm) for node in problem.nodes]
    peak = np.minimum(peak_mw / budget_mw, math.inf if options.time_sharing else 1.0)
    relay = np.array([node.relay for node in problem.nodes])
    snr = gain * budget_mw[:, None]
    snr[snr < _FAINTEST_SNR] = 0.0
    gap, cap = from_db(options.snr_gap_db), options.max_spectral_efficiency
    top_sinr = math.inf if cap is None else math.expm1(cap * math.log(2))
    best_snr = snr.max(axis=0)
    hop_rate = np.log1p(np.minimum(best_snr * np.minimum(peak, 1)[:, None] / gap, top_sinr))
    airtime = _airtimes(hop_rate, relay)

    source = np.array([index[demand.source] for demand in problem.demands], np.int64)
    sink = np.array([index[demand.destination] for demand in problem.demands], np.int64)
    weight = np.array([demand.weight for demand in problem.demands], np.float64)
    routed = np.isfinite(airtime[source, sink])
    live = np.flatnonzero(routed & (weight > 0))
    stranded = bool((~routed & (weight > 0)).any())
    source, sink = source[live], sink[live]
    true_weight, weight, rate, objective_unit = _scale_weights(weight[live], airtime[source, sink], options)
    commodity, destination, unit = _commodities(sink, rate)

    # [commodity, node]: a sender is a source, or a relay that a source reaches; either way it reaches the destination.
    sends = np.zeros((len(unit), len(index)), np.bool_)
    np.logical_or.at(sends, commodity, np.isfinite(airtime[source]) & relay)
    sends[commodity, source] = True
    is_destination = destination[:, None] == np.arange(len(index))
    sends &= np.isfinite(airtime[:, destination].T) & ~is_destination
    receives = (sends & relay) | is_destination
    tx, rx = np.nonzero((best_snr > 0) & (sends.T @ receives))
    tx, rx = tx.copy(), rx.copy()
    carries = np.ascontiguousarray(sends.T[tx] & receives.T[rx])
    senders = int(sends.any(axis=0).sum())
    most_links = max(1, min(options.max_concurrent_links or senders, senders, len(index) - 1))
    return Instance(
        air=Air(snr, tx, rx, gap, top_sinr, most_links),
        balances=Balances(number_rows(sends), carries, unit, int(sends.sum())),
        demands=Demands(live, source, commodity, weight, true_weight),
        options=options,
        destination=destination,
        airtime=airtime,
        best_snr=best_snr[tx, rx],
        hop_time=1 / hop_rate[tx, rx],
        peak=peak,
        budget_mw=budget_mw,
        objective_unit=objective_unit,
        unreachable=np.flatnonzero(~routed).tolist(),
        stranded=stranded,
    )


def number_rows(present: BoolArray) -> IntArray:
    """Number the true entries from 0, row by row, and mark the others −1."""
    return np.where(present, present.cumsum().reshape(present.shape) - 1, -1)


def _airtimes(rate: FloatArray, relay: BoolArray) -> FloatArray:
    """Floyd and Warshall's shortest paths, through relays only, where a hop takes 1 ÷ rate."""
    airtime = np.divide(1.0, rate, out=np.full_like(rate, np.inf), where=rate > 0)
    np.fill_diagonal(airtime, 0.0)
    for via in np.flatnonzero(relay):
        np.minimum(airtime, airtime[:, via, None] + airtime[via], out=airtime)
    return airtime


def _scale_weights(
    weight: FloatArray, airtime: FloatArray, options: Options
) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """The true and the working weights, each demand's likely rate, and the unit of the objective."""
    if not len(weight):
        return weight, weight, weight, 1.0
    if options.objective == "max_min":
        level = 1 / float(weight @ airtime)
        working = np.maximum(weight * level, _LEAST_AIRTIME * (weight * level * airtime).max() / airtime)
        return weight * level, working, working, level / math.log(2)
    best = float((weight / airtime).max())
    return weight / best, weight / best, 1 / airtime, best / math.log(2)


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
