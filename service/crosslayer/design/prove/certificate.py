"""From prices to a bound that no plan beats, for any kind of column.

Take any node prices and power prices that are not negative. A source's traffic is worth its node's price, and each link
earns the drop in price along it, so in any feasible plan:

    Σ source's price × rate  ≤  Σ link price × capacity  ≤  Σ power price × budget + Σ time groups' best worths

The right side is what the network can supply. The bound is the best objective of any rates that cost no more than that.
A search only suggests the prices. The bound holds for any, as long as each best worth is bounded rigorously.
"""

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.master import Prices, prices_at

ROUNDING = 1e-9
"""Covers floating-point error, which is several orders smaller."""
_MINIMUM_TOLERANCE = 1e-6
"""The verifier lets a rate fall this far under its minimum, so the bound covers such plans too."""


class Certificate:
    """Bound the best column of each time group at `prices`, and `bound` turns that into a bound on the objective."""

    def __init__(self, instance: Instance, dual: FloatArray) -> None:
        demands, balances = instance.demands, instance.balances
        row, unit = instance.source_rows, balances.unit[demands.commodity]
        dual = np.maximum(dual, 0.0)
        if not instance.max_min:  # One cheap source of unlimited traffic would otherwise lift the whole bound.
            np.maximum.at(dual, row, demands.true_weight * unit * (demands.max_rate == np.inf))
        self._instance, self._source_price = instance, dual[row] / unit
        self.prices: Prices = prices_at(instance, dual)

    def bound(self, best_worth: FloatArray) -> float:
        """In the Instance's units. −∞ proves that no plan meets the minimums.

        No column of a time group may be worth more than its `best_worth`. Where a group may be silent, that is a
        column worth 0.
        """
        budgets = float(self.prices.power_price.sum())
        supply = budgets + float(best_worth.sum()) + ROUNDING * (budgets + float(np.abs(best_worth).sum()))
        least = self._instance.demands.min_rate * (1 - _MINIMUM_TOLERANCE)
        spare = supply - float(self._source_price @ least)
        if not spare < np.inf:
            return bound_by_max_rates(self._instance)
        if spare < 0:
            return -np.inf
        best = (self._best_level if self._instance.max_min else self._best_sum)(least, spare)
        return min(best * (1 + ROUNDING), bound_by_max_rates(self._instance))

    def _best_level(self, least: FloatArray, spare: float) -> float:
        """Under max-min: as the level rises, the demands outgrow their minimums one by one, and start to cost more."""
        weight, price = self._instance.demands.true_weight, self._source_price
        order = np.flatnonzero(weight)[np.argsort(least[weight > 0] / weight[weight > 0])]
        paid, slope = (price * least)[order].cumsum(), (price * weight)[order].cumsum()
        return float(((spare + paid[slope > 0]) / slope[slope > 0]).min(initial=np.inf))

    def _best_sum(self, least: FloatArray, spare: float) -> float:
        """Under a weighted sum: a fractional knapsack, which serves first what earns most for its price."""
        demands = self._instance.demands
        weighted = demands.true_weight > 0
        weight, price = demands.true_weight[weighted], self._source_price[weighted]
        room, total = (demands.max_rate - least)[weighted], float(demands.true_weight @ least)
        for demand in np.argsort(price / weight):
            extra = min(room[demand], spare / price[demand]) if price[demand] > 0 else room[demand]
            total += weight[demand] * extra
            if extra < room[demand] or extra == np.inf:
                break
            spare = max(spare - price[demand] * extra, 0.0)
        return float(total)


def bound_by_max_rates(instance: Instance) -> float:
    """The objective if every demand got its `max_rate`. It needs no prices, and is infinite without such limits."""
    demands = instance.demands
    weight, most = demands.true_weight[demands.true_weight > 0], demands.max_rate[demands.true_weight > 0]
    if not len(weight) or (instance.max_min and instance.stranded):
        return 0.0
    return float((most / weight).min() if instance.max_min else most @ weight) * (1 + ROUNDING)
