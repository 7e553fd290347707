"""A fluid design: the paper's Γ and q as arrays, and the flows over them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.slots import slot_rates
from crosslayer.design.scale.instance import Instance

SHORTEST_SHARE = 1e-4
"""The paper's ε."""


@dataclass(frozen=True)
class Schedule:
    """Slots, each a set of links that are on together on one subcarrier."""

    subcarrier: IntArray
    """[slot] from 0."""
    links: IntArray
    """[slot, place] indices into the Instance's links; −1 is an empty place."""
    power: FloatArray
    """[slot, place] in budgets of the sender; 0 at an empty place."""
    share: FloatArray
    """[slot] γ."""

    @classmethod
    def empty(cls, instance: Instance) -> Self:
        shape = (0, instance.air.most_links)
        return cls(np.zeros(0, np.int64), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(0))

    def select(self, slots: BoolArray | IntArray) -> Self:
        return type(self)(self.subcarrier[slots], self.links[slots], self.power[slots], self.share[slots])

    def without(self, places: BoolArray) -> Self:
        """Switch off some [slot, place], and drop the slots that are then silent."""
        links = np.where(places, -1, self.links)
        return replace(self, links=links, power=np.where(places, 0.0, self.power)).select(links.max(axis=1) >= 0)

    def merged(self) -> Self:
        """Join slots that have the same subcarrier, links and powers, and sort them."""
        place = np.argsort(np.where(self.links < 0, np.iinfo(np.int64).max, self.links), axis=1)
        slot = np.arange(len(place))[:, None]
        links, power = self.links[slot, place], self.power[slot, place]
        table = np.column_stack((self.subcarrier, links, power))
        order = np.lexsort(table.T[::-1])
        first = np.ones(len(order), np.bool_)
        first[1:] = (table[order[1:]] != table[order[:-1]]).any(axis=1)
        share = np.bincount(first.cumsum() - 1, self.share[order]).astype(np.float64)
        kept = order[first]
        return type(self)(self.subcarrier[kept], links[kept], power[kept], share)


@dataclass(frozen=True)
class Design:
    """A feasible schedule, and what can be routed over it."""

    schedule: Schedule
    flow: FloatArray
    """[link, commodity] in nats. A node may send more than it gets; `route.paths` trims that."""
    rate: FloatArray
    """[demand] in nats."""
    value: float
    """See `Instance.objective`."""

    @staticmethod
    def silent(instance: Instance) -> "Design":
        flow = np.zeros(instance.balances.carries.shape)
        return Design(Schedule.empty(instance), flow, np.zeros(len(instance.demands.index)), -instance.sources.penalty)


def rates(instance: Instance, schedule: Schedule) -> FloatArray:
    """[slot, place] the true rate of each link while its slot lasts."""
    return slot_rates(instance.air, schedule.subcarrier, schedule.links, schedule.power)


def capacities(instance: Instance, schedule: Schedule) -> FloatArray:
    """[link] the true capacity, summed over subcarriers and averaged over the interval."""
    carried = rates(instance, schedule) * schedule.share[:, None]
    return np.bincount(schedule.links.ravel() + 1, carried.ravel(), len(instance.air.tx) + 1)[1:].astype(np.float64)


def power_settings(instance: Instance, schedule: Schedule) -> IntArray:
    """[slot, place] numbers the powers that can be chosen apart, from 0; −1 at an empty place.

    The paper has one q for each link and subcarrier. With `power_per_slot`, every transmission has its own.
    """
    on = schedule.links >= 0
    setting = np.full(on.shape, -1)
    if instance.options.power_per_slot:
        setting[on] = np.arange(on.sum())
    else:
        pair = schedule.subcarrier[:, None] * len(instance.air.tx) + schedule.links
        setting[on] = np.unique(pair[on], return_inverse=True)[1]
    return setting


def within_budgets(instance: Instance, schedule: Schedule) -> Schedule:
    """Scale down whatever overruns the interval, a peak or a budget. Solvers meet these only to a tolerance."""
    busy = np.bincount(schedule.subcarrier, schedule.share)
    share = schedule.share / np.maximum(busy, 1.0)[schedule.subcarrier]
    sender = instance.air.tx[schedule.links]
    power = np.minimum(schedule.power, instance.peak[sender])
    spent = np.bincount(sender.ravel(), (power * share[:, None]).ravel())
    return replace(schedule, share=share, power=power / np.maximum(spent, 1.0)[sender])
