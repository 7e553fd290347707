"""Round a frame's shares to whole slots, and mend what that lost.

Mending alternates two steps, as a feasibility pump does. One routes a little more than the frame carries, with the
least overflow. The other edits the slots one by one to give those routes their capacity. A link that keeps overflowing
gains weight, until the slots make room for it or the routes avoid it.
"""

import time

import numpy as np

from crosslayer.design.frames.instants import InstantMix, join, search_work, silence, take, to_terms
from crosslayer.design.frames.overflow import Overflow
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.frames.relaxation import SlotCosts
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.search import repair_slots
from crosslayer.design.route.flows import best_flows

EDITED_SLOTS = 100
"""About this many slots are edited, and the others stay as rounded. So a longer frame takes no longer to mend."""
_MOVES, _MOVES_PER_SUBCARRIER = 2, 0.25
"""For one slot in one step. More serve the present routes better, and leave fewer steps to change them."""
_SURPLUS = 0.02
"""The worth of capacity beyond a link's load, which later routes can use. More would crowd out what is needed."""
_LEAST_WEIGHT = 0.2
"""Added to each link's first weight, which is its price on a scale to 1, so that no overflow is free."""
_WEIGHT_GROWTH, _WEIGHT_DECAY = 1.6, 0.95
"""For each step in which a link overflows, and the power to which its added weight is raised in any other."""
_NEARLY_SPENT, _LOUDEST_SLOT_NATS = 0.5, 2.0
"""A node with less than this part of its loudest slot left pays this much rate for that slot, which about halves it."""
_REACH = (0.1, 0.6)
"""The range of the targets, as parts of the way from the best value to the relaxation's."""
_DUST = 1e-6
"""A load under this part of a commodity's unit is the routing program's noise."""
_STEP_WORK = 150_000
"""What a step costs outside the search."""
_GRACE_S = 0.01
"""However late it is, a frame that rounding has left worthless gets this long to be mended."""
_ROUNDING = 1e-7


class SlotMender:
    """Holds the best frame that it has seen, and tries to better it one step at a time."""

    def __init__(
        self, frame: FrameInstance, shares: InstantMix, costs: SlotCosts, chance: np.random.Generator, deadline: float
    ) -> None:
        assert frame.slots
        self._frame, self._instance, self._chance, self._slots = frame, frame.instance, chance, frame.slots
        self._base_weight, self._base_power_price = costs.link + _LEAST_WEIGHT, costs.power
        self._power_price = costs.power
        self._overflow = Overflow(self._instance, np.flatnonzero(self._instance.balances.carries.any(axis=1)))
        self._fixed, self._edited = _rounded(shares, frame.slots)
        self._added_weight = np.ones(len(frame.rules.tx))
        self._fixed_capacity = self._fixed.capacity(frame.rules)
        self._energy = frame.slots * np.maximum(1 + _ROUNDING / 100 - self._fixed.energy(frame.rules), 0.0)
        self._reach = chance.uniform(*_REACH)
        self.value, self.best = -np.inf, shares
        self.work = self.idle_steps = 0
        if (self._fixed + self._edited).energy(frame.rules).max() <= 1 + _ROUNDING / 100:
            self._judge()
        grace = max(deadline, time.monotonic() + _GRACE_S) if self.value <= _ROUNDING else deadline
        self._repair(best_flows(self._instance, shares.capacity(frame.rules), np.inf).flow.sum(axis=1), grace)

    def step(self, to_beat: float, ceiling: float, deadline: float) -> None:
        weight = self._base_weight * self._added_weight
        load = self._overflow.load(self._target(to_beat, ceiling), self._capacity(), weight, deadline)
        self._repair(load, deadline)
        overflowing, added = load > (1 + _ROUNDING) * self._capacity(), self._added_weight
        self._added_weight = np.where(overflowing, added * _WEIGHT_GROWTH, added**_WEIGHT_DECAY)
        self._make_power_dear(np.where(overflowing, weight * self._instance.hop_time, 0.0))

    def _make_power_dear(self, overflow_price: FloatArray) -> None:
        """A sender that overflows and has spent its budget must save in its loudest slots, to afford another."""
        rules, slots, nodes = self._frame.rules, self._edited.instants, len(self._energy)
        loudest, price = np.zeros((2, nodes))
        np.maximum.at(loudest, rules.tx[slots.link], slots.power)
        np.maximum.at(price, rules.tx, overflow_price)
        left = self._energy - self._slots * self._edited.energy(rules)
        short = self._frame.budget_can_bind & (price > 0) & (left < _NEARLY_SPENT * loudest)
        dear = np.maximum(_WEIGHT_GROWTH * self._power_price[short], _LOUDEST_SLOT_NATS * price[short] / loudest[short])
        self._power_price = np.maximum(self._power_price / _WEIGHT_GROWTH, self._base_power_price)
        self._power_price[short] = dear

    def _target(self, to_beat: float, ceiling: float) -> float:
        """Where the relaxation meets the minimums or the `max_rate`s, a long reach aims to meet them too."""
        sources, bold = self._instance.sources, self._reach > sum(_REACH) / 2
        if to_beat < 0 <= ceiling:
            ceiling = float(sources.columns.cost[0]) - sources.penalty
        elif ceiling < (1 - _ROUNDING) * sources.highest_value:
            bold = False
        return ceiling if bold else to_beat + self._reach * (ceiling - to_beat)

    def _capacity(self) -> FloatArray:
        return self._fixed_capacity + self._edited.capacity(self._frame.rules)

    def _repair(self, load: FloatArray, deadline: float) -> None:
        """Edit the slots towards this load."""
        load = np.where(load > _DUST * self._instance.balances.unit.min(), load, 0.0)
        rules, need = self._frame.search_rules, self._slots * np.maximum(load - self._fixed_capacity, 0.0)
        price = np.where(load > 0, self._base_weight * self._added_weight * self._instance.hop_time, 0.0)
        terms = to_terms(rules, price, self._power_price, need, _SURPLUS)
        moves, seed = round(_MOVES + _MOVES_PER_SUBCARRIER * len(rules.snr)), int(self._chance.integers(2**62))
        searches = repair_slots(rules, terms, self._edited.instants, self._energy, moves, seed, deadline)
        self.work += _STEP_WORK + searches * search_work(terms)
        self.idle_steps += 1
        self._judge()

    def _judge(self) -> None:
        value = best_flows(self._instance, self._capacity(), np.inf).value
        if value > self.value + _ROUNDING * abs(value):
            self.value, self.best, self.idle_steps = value, self._fixed + self._edited, 0


def _rounded(shares: InstantMix, slots: int) -> tuple[InstantMix, InstantMix]:
    """The slots that stay, and a row for each slot that may be edited. The largest remainders are rounded up."""
    exact = shares.share * slots
    count = np.floor(exact + _ROUNDING).astype(np.int64)
    rest = np.argsort(count - exact, kind="stable")[: np.count_nonzero(exact > count + _ROUNDING)]
    count[rest[: slots - count.sum()]] += 1
    fixed = np.floor(shares.share * max(slots - EDITED_SLOTS, 0)).astype(np.int64)
    empty = silence(min(slots - int(count.sum()), EDITED_SLOTS), shares.instants.link.shape[1])
    edited = join(take(shares.instants, np.arange(len(count)).repeat(count - fixed)), empty)
    return InstantMix(shares.instants, fixed / slots), InstantMix(edited, np.full(len(edited.link), 1 / slots))
