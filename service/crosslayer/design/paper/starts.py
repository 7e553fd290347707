"""Feasible points (q⁰, Γ⁰) to start from. Every share and power is positive, since a GP cannot leave zero."""

from dataclasses import replace

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.paper.products import EPSILON, every_link, within_products
from crosslayer.design.paper.sets import every_slot
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Schedule, within_budgets

_LEFT_FOR_REUSE = 0.2
"""The part of the interval that a start from the design without reuse spreads over all the link sets."""


def even_start(instance: Instance) -> Schedule:
    """Equal shares, and equal powers at each node."""
    return _feasible(instance, _everything(instance))


def random_start(instance: Instance, rng: np.random.Generator) -> Schedule:
    """Powers drawn from (0, P] and shares from (0, 1], then scaled to fit."""
    schedule = _everything(instance)
    schedule = _with_powers(schedule, 1 - rng.random((instance.subcarriers, len(instance.air.tx))))
    if instance.options.time_sharing:
        schedule = replace(schedule, share=1 - rng.random(len(schedule.share)))
    return _feasible(instance, schedule)


def start_near(instance: Instance, lone_links: Schedule) -> Schedule:
    """A start close to a schedule without reuse, in which each slot has one link in its first place."""
    schedule, used = _everything(instance), (lone_links.subcarrier, lone_links.links[:, 0])
    sharing = instance.options.time_sharing
    power = np.full((instance.subcarriers, len(instance.air.tx)), 1 / instance.subcarriers if sharing else EPSILON)
    power[used] = lone_links.power[:, 0]
    if sharing:
        lone_share = np.zeros(power.shape)
        lone_share[used] = lone_links.share
        alone = (schedule.links >= 0).sum(axis=1) == 1
        found = lone_share[schedule.subcarrier, schedule.links[:, 0]] * alone
        schedule = replace(schedule, share=(1 - _LEFT_FOR_REUSE) * found + _LEFT_FOR_REUSE * schedule.share)
    return _feasible(instance, _with_powers(schedule, power))


def _everything(instance: Instance) -> Schedule:
    return every_slot(instance) if instance.options.time_sharing else every_link(instance)


def _with_powers(schedule: Schedule, power: FloatArray) -> Schedule:
    """`power` is the paper's q as [subcarrier, link]."""
    return replace(schedule, power=power[schedule.subcarrier[:, None], schedule.links] * (schedule.links >= 0))


def _feasible(instance: Instance, schedule: Schedule) -> Schedule:
    schedule = within_budgets(instance, schedule)
    return schedule if instance.options.time_sharing else within_products(instance, schedule)
