"""The best flows over a schedule's true capacities, and the best time shares for its powers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosslayer.design.instance import Instance, number_rows
from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.linear import LinearProgram, sparse_columns
from crosslayer.design.schedule import Schedule, capacities, rates, within_budgets


@dataclass(frozen=True)
class Design:
    """A feasible schedule, and what can be routed over it."""

    schedule: Schedule
    flow: FloatArray
    """[link, commodity] in nats. A node may send more than it gets; `paths` trims that."""
    rate: FloatArray
    """[demand] in nats."""
    value: float

    @staticmethod
    def silent(instance: Instance) -> "Design":
        flow = np.zeros(instance.balances.carries.shape)
        return Design(Schedule.empty(instance), flow, np.zeros(len(instance.demands.index)), 0.0)


def demand_columns(instance: Instance, row: IntArray) -> Columns:
    """The injected rates s, in their commodities' units: a column each, or under max-min one for all."""
    demands = instance.demands
    source_row, unit = row[demands.commodity, demands.source], instance.balances.unit[demands.commodity]
    if instance.max_min:
        return sparse_columns(source_row[None, :], (demands.weight / unit)[None, :], np.ones(1))
    return sparse_columns(source_row[:, None], np.ones((len(unit), 1)), demands.weight * unit)


class Arcs:
    """The pairs of link and commodity that some links allow, and the flow balances that they touch."""

    def __init__(self, instance: Instance, links: IntArray) -> None:
        air, balances, demands = instance.air, instance.balances, instance.demands
        self._instance = instance
        self.position, self.commodity = np.nonzero(balances.carries[links])
        self.link = links[self.position]
        self.unit = balances.unit[self.commodity]
        touched = np.zeros(balances.row.shape, np.bool_)
        touched[self.commodity, air.tx[self.link]] = touched[self.commodity, air.rx[self.link]] = True
        touched[demands.commodity, demands.source] = True
        touched &= balances.row >= 0
        self.row = number_rows(touched)
        self.rows = int(touched.sum())
        self.out_row = self.row[self.commodity, air.tx[self.link]]
        self.in_row = self.row[self.commodity, air.rx[self.link]]

    def design(self, schedule: Schedule, arc_flow: FloatArray, injected: FloatArray) -> Design:
        """`arc_flow` is in nats, and `injected` holds the levels of `demand_columns`."""
        instance, demands = self._instance, self._instance.demands
        flow = np.zeros(instance.balances.carries.shape)
        flow[self.link, self.commodity] = arc_flow
        rate = injected * (demands.weight if instance.max_min else instance.balances.unit[demands.commodity])
        return Design(schedule, flow, rate, instance.objective(rate))


def route(instance: Instance, schedule: Schedule, deadline: float) -> Design:
    """The best flows over a feasible schedule. Each link is a group, which shares its capacity among commodities."""
    capacity = capacities(instance, schedule)
    links = np.flatnonzero(capacity)
    arcs = Arcs(instance, links)
    program = LinearProgram(np.zeros(arcs.rows), len(links))
    injected = program.add(demand_columns(instance, arcs.row))
    carried = capacity[arcs.link] / arcs.unit
    row, value = np.column_stack((arcs.out_row, arcs.in_row)), np.column_stack((-carried, carried))
    parts = program.add(sparse_columns(row, value, np.zeros(len(row)), arcs.position.copy()))
    program.solve(deadline)
    x = program.solution()
    return arcs.design(schedule, x[parts] * capacity[arcs.link], x[injected])


def retime(instance: Instance, schedule: Schedule, deadline: float) -> Design:
    """The best shares and flows for the schedule's sets and powers. Its shares are ignored."""
    on = schedule.links >= 0
    links = np.unique(schedule.links[on])
    arcs = Arcs(instance, links)
    first_link, first_node = arcs.rows, arcs.rows + len(links)
    link_unit = (instance.balances.carries[links] * instance.balances.unit).max(axis=1)
    link_unit[link_unit == 0] = 1.0
    program = LinearProgram(np.concatenate((np.zeros(first_node), np.ones(instance.nodes))), instance.subcarriers)
    injected = program.add(demand_columns(instance, arcs.row))

    one = np.ones(len(arcs.link))
    row = np.column_stack((arcs.out_row, arcs.in_row, first_link + arcs.position))
    flows = program.add(
        sparse_columns(row, np.column_stack((-one, one, arcs.unit / link_unit[arcs.position])), 0 * one)
    )

    position = np.searchsorted(links, schedule.links)
    row = np.hstack((first_link + position, first_node + instance.air.tx[schedule.links]))
    value = np.hstack((-rates(instance, schedule) / link_unit[position], schedule.power))
    row[~np.hstack((on, on))] = -1
    shares = program.add(sparse_columns(row, value, np.zeros(len(row)), schedule.subcarrier))

    program.solve(deadline)
    x = program.solution()
    timed = replace(schedule, share=x[shares])
    if instance.max_min:
        timed = _topped_up(instance, timed, np.bincount(arcs.link, x[flows] * arcs.unit, len(instance.air.tx)))
    return arcs.design(within_budgets(instance, timed.select(timed.share > 0)), x[flows] * arcs.unit, x[injected])


def _topped_up(instance: Instance, schedule: Schedule, load: NDArray[Any]) -> Schedule:
    """Give time to a flow small enough to slip through the LP's tolerance. Under max-min, it counts as any other."""
    rate = rates(instance, schedule)
    offered = capacities(instance, replace(schedule, share=np.ones_like(schedule.share)))
    capacity = capacities(instance, schedule)
    missing = np.where((capacity < 0.9999 * load) & (offered > 0), load - capacity, 0.0)
    extra = np.where(rate > 0, (missing / np.maximum(offered, 1e-300))[schedule.links], 0.0).max(axis=1)
    return replace(schedule, share=schedule.share + np.minimum(extra, 1e-6))


def best_use(instance: Instance, schedule: Schedule, deadline: float) -> Design:
    """The most that a feasible schedule's sets and powers can give."""
    return (retime if instance.options.time_sharing else route)(instance, schedule, deadline)
