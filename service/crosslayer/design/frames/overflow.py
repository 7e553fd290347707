"""Flows that reach a target value, and overflow the links' capacities as little as they can."""

import numpy as np

from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.linear import LinearProgram, sparse_columns
from crosslayer.design.route.flows import Arcs
from crosslayer.design.scale.instance import Instance

_DEAREST_OVERFLOW = 1e-2
"""The cost of overflow that would take the whole frame. It must be too low to outweigh the objective that it buys."""
_COST_OF_USE = 1e-3
"""Capacity in hand costs this part of the overflow's cost, so that flows take no detour for nothing."""


class Overflow:
    """A program that is solved again as the links' capacities and weights change."""

    def __init__(self, instance: Instance, links: IntArray) -> None:
        self._instance = instance
        self._arcs = arcs = Arcs(instance, links)
        self._row = np.column_stack((arcs.out_row, arcs.in_row))

    def load(self, target: float, capacity: FloatArray, weight: FloatArray, deadline: float) -> FloatArray:
        """[link] in nats. `weight` is the cost of overflow for each unit of the time that it would take."""
        instance, arcs = self._instance, self._arcs
        held = np.flatnonzero(capacity[arcs.link])
        links, group = np.unique(arcs.link[held], return_inverse=True)
        program = LinearProgram(np.append(np.zeros(arcs.rows), 1.0), len(links) + instance.sources.groups)
        program.add(self._capped_sources(target, len(links)))
        cost = -_DEAREST_OVERFLOW * (weight / weight.max() * instance.hop_time)[arcs.link] * arcs.unit
        carried = capacity[arcs.link[held]] / arcs.unit[held]
        value = np.column_stack((-carried, carried))
        within = program.add(sparse_columns(self._row[held], value, _COST_OF_USE * cost[held] * carried, group))
        beyond = program.add(sparse_columns(self._row, np.tile([-1.0, 1.0], (len(cost), 1)), cost))
        program.solve(deadline)
        level = program.solution(unperturbed=True)
        flow = level[beyond].copy()
        flow[held] += level[within] * carried
        return np.bincount(arcs.link, flow * arcs.unit, len(capacity)).astype(np.float64)

    def _capped_sources(self, target: float, first_group: int) -> Columns:
        """The sources, with one more row that holds their value down to the target."""
        sources = self._instance.source_columns(self._arcs.row, first_group)
        ends, part = sources.start[1:], sources.cost / (target + self._instance.sources.penalty)
        return sources._replace(
            start=sources.start + np.arange(len(sources.start)),
            row=np.insert(sources.row, ends, self._arcs.rows),
            value=np.insert(sources.value, ends, part),
        )
