"""The best flows over a schedule's true capacities, and the best time shares for its powers."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.linear import LinearProgram, sparse_columns
from crosslayer.design.scale.instance import Instance, number_rows
from crosslayer.design.schedule import Design, Schedule, capacities, rates, within_budgets

_SLIPPED = 0.9999
"""A link with less than this part of its load as capacity has slipped through the program's tolerance."""
_MOST_TOP_UP = 1e-6
"""The most time that a slot gets to mend that, which the other slots lose."""


class Flows(NamedTuple):
    """A program's answer, which keeps the balances only to a tolerance. `paths` makes it exact."""

    flow: FloatArray
    """[link, commodity] in nats."""
    rate: FloatArray
    """[demand] in nats."""
    value: float
    """See `Instance.objective`."""


class Arcs:
    """The pairs of link and commodity that some links allow, and the flow balances that they touch."""

    def __init__(self, instance: Instance, links: IntArray) -> None:
        balances, demands = instance.balances, instance.demands
        self._instance = instance
        self.position, self.commodity = np.nonzero(balances.carries[links])
        self.link = links[self.position]
        self.unit = balances.unit[self.commodity]
        touched = np.zeros(balances.row.shape, np.bool_)
        touched[self.commodity, instance.tail[self.link]] = touched[self.commodity, instance.head[self.link]] = True
        touched[demands.commodity, demands.source] = True
        touched &= balances.row >= 0
        self.row = number_rows(touched)
        self.rows = int(touched.sum())
        self.out_row = self.row[self.commodity, instance.tail[self.link]]
        self.in_row = self.row[self.commodity, instance.head[self.link]]

    def flows(self, arc_flow: FloatArray, injected: FloatArray) -> Flows:
        """`arc_flow` is in nats, and `injected` holds the levels of the sources."""
        instance = self._instance
        flow = np.zeros(instance.balances.carries.shape)
        flow[self.link, self.commodity] = arc_flow
        rate = instance.source_rates(injected)
        return Flows(flow, rate, instance.objective(rate))


def best_flows(instance: Instance, capacity: FloatArray, deadline: float) -> Flows:
    """The best flows over `capacity[link]`, in nats. Each link is a group, which shares that among the commodities."""
    links = np.flatnonzero(capacity)
    arcs = Arcs(instance, links)
    program = LinearProgram(np.zeros(arcs.rows), len(links) + instance.sources.groups)
    injected = program.add(instance.source_columns(arcs.row, len(links)))
    carried = capacity[arcs.link] / arcs.unit
    row, value = np.column_stack((arcs.out_row, arcs.in_row)), np.column_stack((-carried, carried))
    parts = program.add(sparse_columns(row, value, np.zeros(len(row)), arcs.position.copy()))
    program.solve(deadline)
    x = program.solution(unperturbed=instance.has_rate_limits)
    return arcs.flows(x[parts] * capacity[arcs.link], x[injected])


def route(instance: Instance, schedule: Schedule, deadline: float) -> Design:
    """The best flows over a feasible schedule."""
    return Design(schedule, *best_flows(instance, capacities(instance, schedule), deadline))


def retime(instance: Instance, schedule: Schedule, deadline: float, airtime_cost: float = 0.0) -> Design:
    """The best shares and flows for the schedule's sets and powers. Its shares are ignored.

    Each transmission is charged `airtime_cost` for a whole interval.
    """
    on = schedule.links >= 0
    links = np.unique(schedule.links[on])
    arcs = Arcs(instance, links)
    first_link, first_node = arcs.rows, arcs.rows + len(links)
    link_unit = (instance.balances.carries[links] * instance.balances.unit).max(axis=1)
    link_unit[link_unit == 0] = 1.0
    limit = np.concatenate((np.zeros(first_node), np.ones(instance.nodes)))
    program = LinearProgram(limit, instance.subcarriers + instance.sources.groups)
    injected = program.add(instance.source_columns(arcs.row, instance.subcarriers))

    one = np.ones(len(arcs.link))
    row = np.column_stack((arcs.out_row, arcs.in_row, first_link + arcs.position))
    flows = program.add(
        sparse_columns(row, np.column_stack((-one, one, arcs.unit / link_unit[arcs.position])), 0 * one)
    )

    position = np.searchsorted(links, schedule.links)
    row = np.hstack((first_link + position, first_node + instance.air.tx[schedule.links]))
    value = np.hstack((-rates(instance, schedule) / link_unit[position], schedule.power))
    row[~np.hstack((on, on))] = -1
    shares = program.add(sparse_columns(row, value, -airtime_cost * on.sum(axis=1), schedule.subcarrier))

    program.solve(deadline)
    x = program.solution(unperturbed=instance.has_rate_limits)
    timed = replace(schedule, share=x[shares])
    if instance.max_min or instance.has_rate_limits:
        timed = _topped_up(instance, timed, np.bincount(arcs.link, x[flows] * arcs.unit, len(instance.air.tx)))
    timed = within_budgets(instance, timed.select(timed.share > 0))
    return Design(timed, *arcs.flows(x[flows] * arcs.unit, x[injected]))


def _topped_up(instance: Instance, schedule: Schedule, load: NDArray[Any]) -> Schedule:
    """Give time to a flow small enough to slip through the LP's tolerance. Under max-min, it counts as any other."""
    rate = rates(instance, schedule)
    offered = capacities(instance, replace(schedule, share=np.ones_like(schedule.share)))
    capacity = capacities(instance, schedule)
    missing = np.where((capacity < _SLIPPED * load) & (offered > 0), load - capacity, 0.0)
    extra = np.where(rate > 0, (missing / np.maximum(offered, 1e-300))[schedule.links], 0.0).max(axis=1)
    return replace(schedule, share=schedule.share + np.minimum(extra, _MOST_TOP_UP))


def best_use(instance: Instance, schedule: Schedule, deadline: float) -> Design:
    """The most that a feasible schedule's sets and powers can give."""
    return (retime if instance.options.time_sharing else route)(instance, schedule, deadline)
