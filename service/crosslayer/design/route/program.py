"""The flows and sources as sparse matrices, for an integer program that decides the capacities."""

from typing import Any

import numpy as np
from scipy import sparse

from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.route.flows import Arcs
from crosslayer.design.scale.instance import Instance


class FlowProgram:
    """Maximise `cost @ x − offset`, for 0 ≤ x ≤ `upper`, with `balance @ x ≤ 0` and `load @ x ≤` the capacities.

    The variables are the sources and then the flow of each commodity on each of `links`. The rows of `load` are those
    links, in nats.
    """

    def __init__(self, instance: Instance, links: IntArray) -> None:
        arcs = Arcs(instance, links)
        sources, count = instance.source_columns(arcs.row, 0), len(arcs.link)
        injected = sparse.csc_array((sources.value, sources.row, sources.start), (arcs.rows, len(sources.cost)))
        arc, relayed = np.arange(count), arcs.in_row >= 0
        value = np.concatenate((-np.ones(count), np.ones(relayed.sum())))
        where = np.concatenate((arcs.out_row, arcs.in_row[relayed])), np.concatenate((arc, arc[relayed]))
        self.balance: Any = sparse.hstack((injected, sparse.csc_array((value, where), (arcs.rows, count))), "csc")
        self.load: Any = sparse.csc_array(
            (arcs.unit, (arcs.position, len(sources.cost) + arc)), (len(links), len(sources.cost) + count)
        )
        self.cost: FloatArray = np.concatenate((sources.cost, np.zeros(count)))
        self.upper: FloatArray = np.concatenate((np.where(sources.group >= 0, 1.0, np.inf), np.full(count, np.inf)))
        self.offset = instance.sources.penalty
        """With minimums, x[0] is the part of them that is met. Holding it at 1 makes them a hard constraint."""
