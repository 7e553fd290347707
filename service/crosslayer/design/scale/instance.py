"""A Problem as arrays, scaled so that the numerics see the same numbers in any unit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crosslayer.design.kernels.balance import Balances
from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.slots import Air
from crosslayer.design.scale.demands import Demands, Sources, scale_demands
from crosslayer.schema.options import Options
from crosslayer.schema.problem import Problem, node_index
from crosslayer.schema.units import from_db

_FAINTEST_SNR = 1e-100
"""A weaker signal counts as none, so that products of gains stay within the range of a double."""
_LOUDEST = 1e5
"""The most budgets that a link may ask for while it is on. More allows briefer bursts, and costs the master digits."""
_MET = 1e-9
"""A minimum that is missed by no more than this part is met, but for rounding."""
_PEAKED_PRICE_FLOOR = 1e-6
"""Under a peak, the power price may fall to this part of its usual floor. Less tightens the bound by that little."""


@dataclass(frozen=True)
class Instance:
    """Rates are in nats, a power is a multiple of its node's budget, and a good objective is about 1 or more."""

    air: Air
    balances: Balances
    demands: Demands
    sources: Sources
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
    """Whether a demand of positive weight has no route or a `max_rate` of 0, which holds max-min at 0."""

    @property
    def max_min(self) -> bool:
        return self.options.objective == "max_min"

    @property
    def subcarriers(self) -> int:
        return len(self.air.snr)

    @property
    def nodes(self) -> int:
        return len(self.peak)

    @property
    def tail(self) -> IntArray:
        """[link] the node that its flow leaves, as the balances write it."""
        return self.air.rx if self.balances.mirrored else self.air.tx

    @property
    def head(self) -> IntArray:
        """[link] the node that its flow enters."""
        return self.air.tx if self.balances.mirrored else self.air.rx

    @property
    def source_rows(self) -> IntArray:
        """[demand] the balance that it enters."""
        row: IntArray = self.balances.row[self.demands.commodity, self.demands.source]
        return row

    @cached_property
    def price_floor(self) -> FloatArray:
        """[link] the least power price for each unit of the link's price, which keeps it within `_LOUDEST`.

        A peak does that too, and then the price must be free to fall to almost nothing.
        """
        floor = 1 / (_LOUDEST + self.air.gap / self.best_snr)
        return np.where(self.peak[self.air.tx] < _LOUDEST, _PEAKED_PRICE_FLOOR * floor, floor)

    @cached_property
    def has_rate_limits(self) -> bool:
        return bool(self.sources.groups or (self.demands.max_rate < np.inf).any())

    def objective(self, rate: FloatArray) -> float:
        """The value of one rate for each of `demands`, less the penalty for the part of the minimums that is missed."""
        weight = self.demands.weight
        if not self.has_rate_limits:
            return float((rate / weight).min() if self.max_min else rate @ weight)
        value, met = self._value_and_share(rate)
        return value - self.sources.penalty * max(1 - _MET - met, 0.0)

    def optimistic(self, rate: FloatArray) -> float:
        """About what the value would be if refining made up for what the minimums lack."""
        value, met = self._value_and_share(rate)
        return value * met

    def _value_and_share(self, rate: FloatArray) -> tuple[float, float]:
        weight, required = self.demands.weight, self.sources.required
        value = (rate[weight > 0] / weight[weight > 0]).min(initial=np.inf) if self.max_min else rate @ weight
        met = (rate[required > 0] / required[required > 0]).min(initial=1.0)
        return float(min(value, self.sources.highest_value)), float(met)

    def in_problem_units(self, value: float) -> float:
        """A search's value is negative while it misses a minimum, and under max-min may pass a `max_rate`."""
        if self.has_rate_limits and self.max_min:
            weight = self.demands.true_weight
            value = min(value, float((self.demands.max_rate[weight > 0] / weight[weight > 0]).min(initial=np.inf)))
        return 0.0 if self.max_min and self.stranded else max(value, 0.0) * self.objective_unit

    def source_columns(self, row: IntArray, first_group: int) -> Columns:
        """The `sources` as columns of a program whose balances are `row[commodity, node]`.

        The program needs `sources.groups` groups for them, from `first_group` on.
        """
        columns, commodity = self.sources.columns, self.demands.commodity[self.sources.columns.row]
        return columns._replace(
            row=row[commodity, self.demands.source[columns.row]],
            value=columns.value / self.balances.unit[commodity],
            group=np.where(columns.group >= 0, columns.group + first_group, -1),
        )

    def source_rates(self, level: FloatArray) -> FloatArray:
        """[demand] what the `sources` inject at these levels."""
        columns = self.sources.columns
        injected = level.repeat(np.diff(columns.start)) * columns.value
        return np.bincount(columns.row, injected, len(self.demands.index)).astype(np.float64)


def to_instance(
    problem: Problem, gain: FloatArray, lone_rate: FloatArray | None = None, *, may_mirror: bool = False
) -> Instance:
    """Scale the problem, and keep only the links that lie on some demand's route. `gain` is its `gain_array`.

    `lone_rate[tx, rx]` is about what a link carries alone on its best subcarrier, in nats, and 0 bars the link. It sets
    only the scale and the first guesses. By default it is Shannon's rate at the budget.

    With `may_mirror`, traffic that has fewer sources than destinations is written backwards, which needs fewer
    balances. The Instance's sources, destinations and airtimes are then those of the backward flows.
    """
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
    if lone_rate is None:
        lone_rate = np.log1p(np.minimum(best_snr * np.minimum(peak, 1)[:, None] / gap, top_sinr))
    hop_rate = np.where(best_snr > 0, lone_rate, 0.0)
    airtime = _airtimes(hop_rate, relay)

    source = np.array([index[demand.source] for demand in problem.demands], np.int64)
    sink = np.array([index[demand.destination] for demand in problem.demands], np.int64)
    if mirrored := may_mirror and len(set(source.tolist())) < len(set(sink.tolist())):
        source, sink, airtime = sink, source, airtime.T
    routed = np.isfinite(airtime[source, sink])
    stranded = any(d.weight > 0 and (d.max_rate == 0 or not ok) for d, ok in zip(problem.demands, routed, strict=True))
    demands, sources, destination, unit, objective_unit = scale_demands(problem, source, sink, airtime[source, sink])
    source, commodity = demands.source, demands.commodity

    # [commodity, node]: a sender is a source, or a relay that a source reaches; either way it reaches the destination.
    sends = np.zeros((len(unit), len(index)), np.bool_)
    np.logical_or.at(sends, commodity, np.isfinite(airtime[source]) & relay)
    sends[commodity, source] = True
    is_destination = destination[:, None] == np.arange(len(index))
    sends &= np.isfinite(airtime[:, destination].T) & ~is_destination
    receives = (sends & relay) | is_destination
    joins = sends.T @ receives
    tx, rx = np.nonzero((hop_rate > 0) & (joins.T if mirrored else joins))
    tx, rx = tx.copy(), rx.copy()
    carries = np.ascontiguousarray(sends.T[rx] & receives.T[tx] if mirrored else sends.T[tx] & receives.T[rx])
    senders = int((receives if mirrored else sends).any(axis=0).sum())
    most_links = max(1, min(options.max_concurrent_links or senders, senders, len(index) - 1))
    return Instance(
        air=Air(snr, tx, rx, gap, top_sinr, most_links),
        balances=Balances(number_rows(sends), carries, unit, int(sends.sum()), mirrored),
        demands=demands,
        sources=sources,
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
