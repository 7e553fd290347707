"""A proof that no plan beats a value.

Take any non-negative potentials and power prices. Charging every constraint at its price can only raise a feasible
plan's objective, and what is left falls apart by subcarrier:

    optimum ≤ Σ power_price × budget + Σ over subcarriers of the best link set's worth.

The search only suggests the prices. The bound holds for any, because the kernels bound each best worth rigorously.
"""

import time
from dataclasses import dataclass

import numpy as np

from crosslayer.design.guided.ranges import Ranges, turns_beat_coupling
from crosslayer.design.guided.search import Region
from crosslayer.design.guided.selection import can_start, select_sets
from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.proof import worth_bounds

_ROUNDING = 1e-9
"""Covers floating-point error, which is several orders smaller."""
_QUICK_PASS = 50_000
"""With fewer gains than this, the first pass takes a few milliseconds, so it is made even after the deadline."""


@dataclass(frozen=True)
class Prices:
    """What a search leaves for the certificate: the whole problem, and regions that together cover it."""

    root: Region
    leaves: list[Region]


def upper_bound(instance: Instance, prices: Prices | None, deadline: float) -> float:
    """The bound from the root's prices or, where they promise better, the highest of the leaves that cover it.

    Where no search has left prices, half of the time goes to finding some.
    """
    bound = _crude_bound(instance)
    if prices is None and can_start(instance, halfway := (time.monotonic() + deadline) / 2):
        whole = Region.of((), select_sets(instance, halfway)[1])
        prices = Prices(whole, [whole])
    if prices is None or (time.monotonic() >= deadline and instance.air.snr.size >= _QUICK_PASS):
        return bound
    root, leaves, tolerance = prices.root, sorted(prices.leaves), instance.options.tolerance
    bound = min(bound, _region_bound(instance, root, 0.0, deadline))
    if leaves[0].relaxation.ceiling >= (1 - tolerance) * root.relaxation.ceiling:
        return bound
    highest = 0.0
    for leaf in leaves:
        if time.monotonic() >= deadline or highest >= bound:
            return bound
        highest = max(highest, _region_bound(instance, leaf, highest, deadline))
    return min(bound, highest)


def _crude_bound(instance: Instance) -> float:
    """No source sends more than its best link would carry on every subcarrier, at an even power and in silence."""
    air, demands = instance.air, instance.demands
    best_snr = np.zeros(instance.nodes)
    np.maximum.at(best_snr, air.tx, instance.best_snr)
    sinr = np.minimum(best_snr * np.minimum(1 / instance.subcarriers, instance.peak) / air.gap, air.top_sinr)
    most = instance.subcarriers * np.log1p(sinr) * (1 + _ROUNDING)
    weight = np.zeros(instance.nodes)
    if instance.max_min:
        np.add.at(weight, demands.source, demands.true_weight)
        return float((most[weight > 0] / weight[weight > 0]).min())
    np.maximum.at(weight, demands.source, demands.true_weight)
    return float(weight @ most)


def _feasible_prices(instance: Instance, dual: FloatArray) -> tuple[FloatArray, float]:
    """Prices at which no demand gains by injecting more, and what to divide their Lagrangian by."""
    demands, balances = instance.demands, instance.balances
    row, unit = balances.row[demands.commodity, demands.source], balances.unit[demands.commodity]
    dual = np.maximum(dual, 0.0)
    if instance.max_min:
        return dual, float(demands.true_weight @ (dual[row] / unit))
    dual[row] = np.maximum(dual[row], demands.true_weight * unit)
    return dual, 1.0


def _region_bound(instance: Instance, region: Region, enough: float, deadline: float) -> float:
    """Tighten in passes, so that a bound is ready whenever the time runs out. Stops early once it reaches `enough`."""
    dual, divisor = _feasible_prices(instance, region.relaxation.dual)
    if divisor <= 0:
        return np.inf
    skip_coupled = not region.cuts and turns_beat_coupling(instance)
    market = Ranges.of(instance, region.cuts).market(dual, skip_coupled)[0]
    reached, rent = region.relaxation.best_worth, market.power_price.sum()
    each = max(region.relaxation.ceiling, enough, 1e-9) / instance.subcarriers
    finest = max(instance.options.tolerance, 1e-6) * each
    ample = max((enough * divisor - region.relaxation.ceiling) / instance.subcarriers / 2, finest)
    coarse = [slack for slack in (0.3 * each, 0.03 * each) if slack > 4 * ample]
    bounds, bound = np.full(instance.subcarriers, np.inf), np.inf
    for slack in (np.inf, *coarse, ample, finest):
        worth_bounds(instance.air, market, reached, slack, bounds, deadline)
        bound = float(rent + bounds.sum() + _ROUNDING * (rent + np.abs(bounds).sum())) / divisor
        if bound <= enough or slack == finest or time.monotonic() >= deadline:
            break
    return bound
