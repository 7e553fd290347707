"""The part of a network in which a good plan most likely lies, and which is far quicker to search than the whole."""

from dataclasses import replace

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, IntArray
from crosslayer.design.scale.instance import Instance, number_rows
from crosslayer.design.scale.quickest_routes import quickest_routes
from crosslayer.design.schedule import Design, Schedule
from crosslayer.design.select.link_sets import RelaxedSchedule

_SHORTCUTS_PER_LINK, _LEAST_SHORTCUTS = 6, 8
"""The links added among the nodes of the routes. More miss fewer good plans, and slow the pricing."""


class Subnetwork:
    """An instance in which each commodity may use only some links, as `carries[link, commodity]` says."""

    def __init__(self, whole: Instance, carries: BoolArray) -> None:
        self._whole, self._kept = whole, np.asarray(carries.any(axis=1))
        self.instance = _only(whole, carries, self._kept)

    @staticmethod
    def near(whole: Instance, earlier: RelaxedSchedule | None) -> "Subnetwork":
        """The quickest routes, those of an earlier plan if there is one, and their neighbours.

        Each interval offers new neighbours, so over many intervals the routes follow the channel anywhere.
        """
        carries = _routes(whole, earlier)
        for commodity in range(carries.shape[1]):
            carries[:, commodity] = _with_neighbours(whole, commodity, carries[:, commodity])
        return Subnetwork(whole, carries)

    @staticmethod
    def among(whole: Instance, earlier: RelaxedSchedule, nodes: BoolArray) -> "Subnetwork":
        """Every link among `nodes[commodity, node]` and the nodes of the quickest and the earlier routes."""
        link, commodity = np.nonzero(_routes(whole, earlier))
        nodes = nodes.copy()
        nodes[commodity, whole.tail[link]] = nodes[commodity, whole.head[link]] = True
        return Subnetwork(whole, whole.balances.carries & nodes.T[whole.tail] & nodes.T[whole.head])

    def narrowed(self, earlier: RelaxedSchedule | None) -> RelaxedSchedule | None:
        """The slots that this subnetwork was made from, in its own links."""
        if earlier is None:
            return None
        number = np.where(self._kept, self._kept.cumsum() - 1, -1)
        return replace(earlier, schedule=_renumbered(earlier.schedule, number))

    def widened(self, design: Design) -> Design:
        """A design of `instance`, in the links of the whole."""
        flow = np.zeros((len(self._kept), design.flow.shape[1]))
        flow[self._kept] = design.flow
        return replace(design, schedule=_renumbered(design.schedule, np.flatnonzero(self._kept)), flow=flow)

    @property
    def rows(self) -> IntArray:
        """[row of its master] that row in the master of the whole."""
        balances = self._whole.balances
        return np.concatenate(
            (balances.row[self.instance.balances.row >= 0], balances.rows + np.arange(self._whole.nodes))
        )


def _routes(whole: Instance, earlier: RelaxedSchedule | None) -> BoolArray:
    carries = np.zeros_like(whole.balances.carries) if earlier is None else earlier.carries(whole)
    for commodity, links in zip(whole.demands.commodity, quickest_routes(whole), strict=True):
        carries[links, commodity] = True
    return carries


def _renumbered(schedule: Schedule, number: IntArray) -> Schedule:
    return replace(schedule, links=np.where(schedule.links >= 0, number[schedule.links], -1))


def _only(whole: Instance, carries: BoolArray, kept: BoolArray) -> Instance:
    air, (link, commodity) = whole.air, np.nonzero(carries)
    sends = np.zeros(whole.balances.row.shape, np.bool_)
    sends[commodity, whole.tail[link]] = sends[commodity, whole.head[link]] = True
    sends[whole.demands.commodity, whole.demands.source] = True
    sends &= whole.balances.row >= 0
    return replace(
        whole,
        air=air._replace(tx=air.tx[kept], rx=air.rx[kept]),
        balances=whole.balances._replace(row=number_rows(sends), carries=carries[kept], rows=int(sends.sum())),
        best_snr=whole.best_snr[kept],
        hop_time=whole.hop_time[kept],
    )


def _with_neighbours(instance: Instance, commodity: int, used: BoolArray) -> BoolArray:
    """[link] those `used`, the ways through as many new relays as they have nodes, and the best shortcuts among all.

    A link's detour is the airtime that it wastes against the quickest route.
    """
    tail, head, allowed = instance.tail, instance.head, instance.balances.carries[:, commodity]
    remaining = instance.airtime[:, instance.destination[commodity]]
    detour = np.full(len(allowed), np.inf)
    detour[allowed] = instance.hop_time[allowed] + remaining[head[allowed]] - remaining[tail[allowed]]
    inside = np.zeros(instance.nodes, np.bool_)
    inside[tail[used]] = inside[head[used]] = True

    best_first = np.argsort(detour, kind="stable")[: allowed.sum()]
    entering = best_first[inside[tail[best_first]] & ~inside[head[best_first]]]
    leaving = best_first[~inside[tail[best_first]] & inside[head[best_first]]]
    relays, way_in, way_out = np.intersect1d(head[entering], tail[leaving], return_indices=True)
    way_in, way_out = entering[way_in], leaving[way_out]
    chosen = np.argsort(detour[way_in] + detour[way_out], kind="stable")[: inside.sum() + 1]
    wanted = used.copy()
    wanted[way_in[chosen]] = wanted[way_out[chosen]] = inside[relays[chosen]] = True

    shortcuts = best_first[inside[tail[best_first]] & inside[head[best_first]] & ~wanted[best_first]]
    wanted[shortcuts[: _SHORTCUTS_PER_LINK * used.sum() + _LEAST_SHORTCUTS]] = True
    return wanted
