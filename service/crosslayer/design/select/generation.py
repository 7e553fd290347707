"""Column generation for any kind of column: solve the master, price new columns at its duals, and repeat.

The duals swing from round to round. So pricing happens at a blend of them and the best prices so far (Wentges).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.run import out_of_time
from crosslayer.design.select.master import Master, Prices, prices_at

_MOST_ROUNDS = 2000
"""A guard against a loop that creeps on for ever."""
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.5, 0.08, 0.8
"""How far the blend moves towards the master's duals. A long step learns faster, and a short one swings less."""
_STEP_GROWTH, _STEP_DECAY = 1.4, 0.75
"""What the step is multiplied by after a blend that lowered the Lagrangian, and after one that did not."""
_LEAST_PROGRESS = 0.01
"""A round that adds no column must close this part of the distance to the master's value, or it is the last."""
_SATED = 1e-7
"""A value this close to that of all the `max_rate`s has reached it, but for rounding."""

Pricing = Callable[[Prices, FloatArray], tuple[FloatArray, int]]
"""Is given the prices and, for each time group, the worth to beat. It adds better columns to the master.

Returns the best worth that it saw in each group, which is at least the one to beat, and how many columns it added.
A column's worth is Σ (link price × rate − power price × power) over its transmissions."""


@dataclass(frozen=True)
class Relaxation:
    """Where column generation ended."""

    value: float
    """Of the master's mix."""
    ceiling: float
    """The Lagrangian at `dual`. Unless pricing is exact, it guides the method but proves nothing."""
    dual: FloatArray
    best_worth: FloatArray
    """[group] of the best column seen at `dual`."""


def generate_columns(
    master: Master, pricing: Pricing, dual: FloatArray, tolerance: float, deadline: float, cutoff: float = 0.0
) -> Relaxation:
    """Start from the prices `dual`, and stop within `tolerance` of the ceiling, or once that is below `cutoff`."""
    ceiling, best_worth, _ = _price(master, pricing, dual)
    if ceiling <= cutoff:
        return Relaxation(-np.inf, ceiling, dual, best_worth)
    highest = master.instance.sources.highest_value
    value, step, missed = master.solve(deadline), _FIRST_STEP, False
    for _ in range(_MOST_ROUNDS):
        if _is_close(value, ceiling, highest, tolerance) or missed:
            # Columns found since may be worth more at these prices than pricing then knew.
            in_hand, rest = master.time_prices(dual, prices_at(master.instance, dual))
            best_worth = np.maximum(best_worth, in_hand)
            ceiling = rest + master.time_value(best_worth)
            if _is_close(value, ceiling, highest, tolerance):
                break
        if ceiling <= cutoff or out_of_time(deadline):
            break
        blend = dual + step * (master.dual - dual)
        lagrangian, worth, added = _price(master, pricing, blend)
        if out_of_time(deadline) or not (added or lagrangian < ceiling - _LEAST_PROGRESS * (ceiling - value)):
            break
        if not (missed := lagrangian >= ceiling):
            ceiling, dual, best_worth = lagrangian, blend, worth
            step = min(step * _STEP_GROWTH, _LONGEST_STEP)
        else:
            step = max(step * _STEP_DECAY, _SHORTEST_STEP)
        value = master.solve(deadline)
    return Relaxation(value, min(ceiling, highest), dual, best_worth)


def _is_close(value: float, ceiling: float, highest: float, tolerance: float) -> bool:
    """While all the `max_rate`s may be within reach, nothing less will do."""
    return value >= (highest * (1 - _SATED) if ceiling >= highest else ceiling - tolerance * abs(ceiling))


def _price(master: Master, pricing: Pricing, dual: FloatArray) -> tuple[float, FloatArray, int]:
    """The Lagrangian at `dual`, the best worth in each group, and the count of new columns."""
    prices = prices_at(master.instance, dual)
    in_hand, rest = master.time_prices(dual, prices)
    worth, added = pricing(prices, in_hand)
    return rest + master.time_value(worth), worth, added
