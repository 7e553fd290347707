"""From shares to whole slots: round them, and then mend what the rounding lost.

Mending alternates two steps, as a feasibility pump does. One routes a little more than the frame carries, with the
least overflow. The other edits the slots one by one to give those routes their capacity. A link that keeps overflowing
gains weight, until the slots make room for it or the routes avoid it.
"""

import os
from dataclasses import replace

import numpy as np

from crosslayer.design.frames.instants import Mix, join, silence, take, to_terms
from crosslayer.design.frames.overflow import Overflow
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.rules import Instants
from crosslayer.design.kernels.frames.search import repair_slots
from crosslayer.design.route.flows import Flows, best_flows
from crosslayer.design.scale.instance import Instance


def P(n, d):
    return float(os.environ.get(n, d))


EDITED_SLOTS = 100
"""About this many slots are edited, and the others stay as rounded. So a longer frame takes no longer to mend."""
_MOVES, _MOVES_PER_SUBCARRIER = 2, 0.25
"""For one slot in one step. More serve the present routes better, and leave fewer steps to change them."""
_SURPLUS = 0.02
"""The worth of capacity beyond a link's load, which later routes can use. More would crowd out what is needed."""
_WEIGHT_GROWTH, _WEIGHT_DECAY = 1.3, 0.95
"""For each step in which a link overflows, and the power to which its weight is raised in any other."""
_HEAVIEST = 1e3
_LIGHTEST = 0.2
"""A link that needs less than a slot is priced as if it needed one, down to this part of a slot."""
_DUST = 1e-6
"""A load under this part of a commodity's unit is the routing program's noise."""
_REACH = (0.5, 0.25, 0.1, 0.8)
"""The targets in turn, as parts of the way from the best value to the relaxation's."""
_PATIENCE = 6
"""The steps without a gain after which the next target is tried."""
_ALL_ROUTES_UP_TO = 64
"""With more flow balances than this, a commodity keeps to the nodes that it used before rounding, for speed."""
_STEP_WORK = 100_000
"""What a step costs outside the search."""
_OVERFLOWING = 1 + 1e-7
_SATED = 1e-7
_BETTER = 1e-7


class SlotMender:
    """Holds the best frame of whole slots so far, and tries to better it one step at a time."""

    def __init__(
        self, frame: FrameInstance, relaxed: Mix, flows: Flows, power_price: FloatArray, chance: np.random.Generator
    ) -> None:
        """`flows` are those over `relaxed`. `power_price` is what a budget is worth, in whole frames."""
        assert frame.slots
        self._frame, self._chance, self._slots, self._power_price = frame, chance, frame.slots, power_price
        self._instance = instance = _near_routes(frame.instance, flows)
        self._overflow = Overflow(instance, np.flatnonzero(instance.balances.carries.any(axis=1)))
        self._fixed, self._edited = _rounded(relaxed, frame.slots)
        self._dust = _DUST * instance.balances.unit.min()
        self._weight = np.ones(len(frame.rules.tx))
        self._fixed_capacity = self._fixed.capacity(frame.rules)
        self._energy = frame.slots * np.maximum(1 - self._fixed.energy(frame.rules), 0.0)
        self.ceiling = flows.value
        self.value, self.best = -np.inf, relaxed
        self.idle_work = self.idle_steps = 0
        """Since the last gain."""
        self._turn = 0
        self._repair(flows.flow.sum(axis=1), np.inf)

    def step(self, deadline: float) -> None:
        load = self._overflow.load(self._target(), self._capacity(), self._weight, deadline)
        self._repair(load, deadline)
        overflowing = load > _OVERFLOWING * self._capacity()
        self._weight = np.where(overflowing, self._weight * _WEIGHT_GROWTH, self._weight**_WEIGHT_DECAY)
        np.minimum(self._weight, _HEAVIEST, out=self._weight)
        self._turn += self.idle_steps % _PATIENCE == _PATIENCE - 1

    def _target(self) -> float:
        """Where the relaxation meets the minimums or the `max_rate`s, every other target is to meet them too."""
        sources = self._instance.sources
        if self.value < 0 <= self.ceiling and self._turn % 2 == 0:
            return float(sources.columns.cost[0]) - sources.penalty
        if self.ceiling >= (1 - _SATED) * sources.highest_value and self._turn % 2 == 0:
            return sources.highest_value
        ceiling = min(self.ceiling, 0.0) if self.value < 0 else self.ceiling
        return self.value + _REACH[self._turn % len(_REACH)] * (ceiling - self.value)

    def _capacity(self) -> FloatArray:
        return self._fixed_capacity + self._edited.capacity(self._frame.rules)

    def _repair(self, load: FloatArray, deadline: float) -> None:
        """Edit the slots towards this load, and keep the frame if it is the best so far."""
        load = np.where(load > self._dust, load, 0.0)
        rules, need = self._frame.search_rules, self._slots * np.maximum(load - self._fixed_capacity, 0.0)
        hop_time = self._instance.hop_time
        price = np.where(load > 0, self._weight * hop_time / np.clip(self._slots * load * hop_time, _LIGHTEST, 1), 0.0)
        terms = to_terms(rules, price, self._power_price, need, _SURPLUS)
        moves, seed = round(_MOVES + _MOVES_PER_SUBCARRIER * len(rules.snr)), int(self._chance.integers(2**62))
        searches = repair_slots(rules, terms, self._edited.instants, self._energy, moves, seed, deadline)
        self.idle_work += _STEP_WORK + searches * (20 + len(terms.priced) // 2)
        value = best_flows(self._instance, self._capacity(), deadline).value
        self.idle_steps += 1
        if value > self.value + _BETTER * abs(value):
            instants = join(self._fixed.instants, self._edited.instants)
            self.value, self.best = value, Mix(instants, np.concatenate((self._fixed.share, self._edited.share)))
            self.idle_work = self.idle_steps = 0


def _rounded(relaxed: Mix, slots: int) -> tuple[Mix, Mix]:
    """The slots that stay, and a row for each slot that may be edited. The largest remainders are rounded up."""
    exact = relaxed.share * slots
    count = np.floor(exact + 1e-9).astype(np.int64)
    spare = min(slots, int(np.ceil(exact.sum() - 1e-9))) - int(count.sum())
    count[np.argsort(count - exact, kind="stable")[:spare]] += 1
    fixed = np.floor(relaxed.share * max(slots - EDITED_SLOTS, 0)).astype(np.int64)
    empty = silence(min(slots - int(count.sum()), EDITED_SLOTS), relaxed.instants.link.shape[1])
    edited: Instants = join(take(relaxed.instants, np.arange(len(count)).repeat(count - fixed)), empty)
    return Mix(relaxed.instants, fixed / slots), Mix(edited, np.full(len(edited.link), 1 / slots))


def _near_routes(instance: Instance, flows: Flows) -> Instance:
    if instance.balances.rows <= _ALL_ROUTES_UP_TO:
        return instance
    air, demands = instance.air, instance.demands
    visits = np.zeros(instance.balances.row.shape, np.bool_)
    link, commodity = np.nonzero(flows.flow)
    visits[commodity, air.tx[link]] = visits[commodity, air.rx[link]] = True
    visits[demands.commodity, demands.source] = visits[np.arange(len(visits)), instance.destination] = True
    carries = instance.balances.carries & visits.T[air.tx] & visits.T[air.rx]
    return replace(instance, balances=instance.balances._replace(carries=np.ascontiguousarray(carries)))
