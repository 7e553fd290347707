"""The bound of a fluid design, whose columns are link sets on one subcarrier each."""

import time
from dataclasses import dataclass

import numpy as np

from crosslayer.design.kernels.proof import worth_bounds
from crosslayer.design.prove.certificate import ROUNDING, Certificate, bound_by_max_rates
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.power_ranges import PowerRanges, Region, turns_beat_coupling
from crosslayer.design.select.relaxation import can_start, select_sets

_QUICK_PASS = 50_000
"""With fewer gains than this, the first pass takes a few milliseconds, so it is made even after the deadline."""


@dataclass(frozen=True)
class Cover:
    """What a search leaves for the certificate: the whole problem, and regions that together cover it."""

    root: Region
    leaves: list[Region]


def upper_bound(instance: Instance, prices: Cover | None, deadline: float) -> float:
    """The bound from the root's prices or, where they promise better, the highest of the leaves that cover it.

    Where no search has left prices, half of the time goes to finding some.
    """
    bound = min(_crude_bound(instance), bound_by_max_rates(instance))
    if prices is None and can_start(instance, halfway := (time.monotonic() + deadline) / 2):
        whole = Region.of((), select_sets(instance, halfway)[1])
        prices = Cover(whole, [whole])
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
    most = instance.subcarriers * np.log1p(sinr) * (1 + ROUNDING)
    weight = np.zeros(instance.nodes)
    if instance.max_min:
        np.add.at(weight, demands.source, demands.true_weight)
        return float((most[weight > 0] / weight[weight > 0]).min(initial=np.inf))
    np.maximum.at(weight, demands.source, demands.true_weight)
    return float(weight @ most)


def _region_bound(instance: Instance, region: Region, enough: float, deadline: float) -> float:
    """Tighten in passes, so that a bound is ready whenever the time runs out. Stops early once it reaches `enough`."""
    certificate = Certificate(instance, region.relaxation.dual)
    skip_coupled = not region.cuts and turns_beat_coupling(instance)
    subproblem = PowerRanges.of(instance, region.cuts).subproblem(certificate.prices, skip_coupled)
    reached = region.relaxation.best_worth
    each = max(region.relaxation.ceiling, enough, 1e-9) / instance.subcarriers
    finest = max(instance.options.tolerance, 1e-6) * each
    ample = max((enough - region.relaxation.ceiling) / instance.subcarriers / 2, finest)
    coarse = [slack for slack in (0.3 * each, 0.03 * each) if slack > 4 * ample]
    bounds, bound = np.full(instance.subcarriers, np.inf), np.inf
    for slack in (np.inf, *coarse, ample, finest):
        worth_bounds(instance.air, subproblem, reached, slack, bounds, deadline)
        bound = certificate.bound(bounds)
        if bound <= enough or slack == finest or time.monotonic() >= deadline:
            break
    return bound
