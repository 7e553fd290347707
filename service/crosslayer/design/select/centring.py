"""Prices for a network so large that the master's duals take too long to settle. It serves any kind of column.

The simplex method gives a corner of the best prices, at which countless columns nearly tie, and it mends only a few
prices in each round. Here each time group's best worth is replaced by a soft maximum over the columns in hand. The
Lagrangian is then smooth, and a quasi-Newton method moves all prices at once, towards the middle of the best ones. A
proximal term keeps each round near the prices at which the columns were found.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.run import out_of_time
from crosslayer.design.select.generation import Pricing, Relaxation
from crosslayer.design.select.master import Master, prices_at

_PROXIMITY = 0.03
"""The weight of the squared step. More swings less, and needs more rounds."""
_POWER_PRICE_STRIDE = 8.0
"""A power price moves in its logarithm, and this many times as freely as a node price."""
_STEPS = 25
"""Of the quasi-Newton method in each round. More cost time and gain little, since new columns soon move the optimum."""
_NEAR_TIE = 3
"""Pricing returns the columns within so many softnesses of the best. More foresee more, and swell the pool."""


class Centre(NamedTuple):
    relaxation: Relaxation
    share: FloatArray
    """[column] of the master: its weight in the soft maximum, which says how much a good plan would use it."""


def centre_prices(
    master: Master, pricing: Pricing, dual: FloatArray, value: float, softness: float, rounds: int, deadline: float
) -> Centre:
    """Improve the prices `dual`, whose power prices must be positive. `value` is that of a known plan.

    The Lagrangian ends within a few times `softness` of its least, as a part of `value`. The sources' prices
    stay as they are, so they should come from a master. This one is never solved.
    """
    instance, temperature = master.instance, softness * value / master.groups
    best: Relaxation | None = None
    for remaining in range(rounds, -1, -1):
        prices = prices_at(instance, dual)
        in_hand, rest = master.time_prices(dual, prices)
        worth = np.maximum(pricing(prices, np.maximum(in_hand - _NEAR_TIE * temperature, 0.0))[0], in_hand)
        late = out_of_time(deadline)
        if best is None or not late:
            # An early round may look best only because pricing missed something then, so the last one counts.
            best = Relaxation(value, rest + master.time_value(worth), dual, worth)
        smooth = _SoftLagrangian(master, dual, value, temperature)
        if late or not remaining:
            break
        options = {"maxfun": _STEPS, "maxiter": _STEPS}
        dual = smooth.dual(
            optimize.minimize(smooth, np.zeros(len(dual)), jac=True, method="L-BFGS-B", options=options).x
        )
    assert best is not None
    return Centre(best, smooth.soft_maximum(dual)[1])


class _SoftLagrangian:
    """As a function of the step from some prices."""

    def __init__(self, master: Master, dual: FloatArray, value: float, temperature: float) -> None:
        instance, columns = master.instance, master.columns
        self._start, self._value, self._temperature, self._rows = dual, value, temperature, instance.balances.rows
        self._group, self._groups = columns.group, master.groups
        self._matrix = sparse.csr_array((columns.value, columns.row, columns.start), (len(columns.cost), len(dual)))
        self._transposed = self._matrix.T
        present = instance.balances.row >= 0
        highest = np.where(present, dual[instance.balances.row], 0.0).max(axis=1)
        self._unit = highest[np.nonzero(present)[0]]
        self._unit[instance.source_rows] = 0.0

    def dual(self, step: FloatArray) -> FloatArray:
        rows = self._rows
        node_price = np.maximum(self._start[:rows] + self._unit * step[:rows], 0.0)
        return np.concatenate((node_price, self._start[rows:] * np.exp(_POWER_PRICE_STRIDE * step[rows:].clip(-2, 2))))

    def soft_maximum(self, dual: FloatArray) -> tuple[float, FloatArray]:
        """Its sum over the groups, in each of which silence is worth 0, and each column's weight in it."""
        worth = -(self._matrix @ dual) / self._temperature
        highest = np.zeros(self._groups)
        np.maximum.at(highest, self._group, worth)
        weight = np.exp(worth - highest[self._group])
        total = np.bincount(self._group, weight, self._groups) + np.exp(-highest)
        return self._temperature * float((highest + np.log(total)).sum()), weight / total[self._group]

    def __call__(self, step: FloatArray) -> tuple[float, FloatArray]:
        """The value and the gradient."""
        rows, dual = self._rows, self.dual(step)
        worth, share = self.soft_maximum(dual)
        slope = -(self._transposed @ share)
        slope[:rows] *= self._unit * (dual[:rows] > 0)
        slope[rows:] = (slope[rows:] + 1) * _POWER_PRICE_STRIDE * dual[rows:]
        lagrangian = (worth + float(dual[rows:].sum())) / self._value
        return lagrangian + _PROXIMITY / 2 * float(step @ step), slope / self._value + _PROXIMITY * step
