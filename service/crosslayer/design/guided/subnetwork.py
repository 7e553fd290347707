"""The part of a network in which a good plan most likely lies, and which is far quicker to search than the whole."""

from dataclasses import replace

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, IntArray
from crosslayer.design.scale.instance import Instance, number_rows
from crosslayer.design.scale.quickest_routes import quickest_routes
from crosslayer.design.schedule import Design, Schedule
from crosslayer.design.select.link_sets import RelaxedSchedule


class Subnetwork:
    """An instance with only the quickest routes, those of an earlier plan if there is one, and their neighbours.

    Each interval offers new neighbours, so over many intervals the routes follow the channel anywhere.
    """

    def __init__(self, whole: Instance, earlier: RelaxedSchedule | None) -> None:
        carries = np.zeros_like(whole.balances.carries) if earlier is None else earlier.carries(whole)
        for commodity, links in zip(whole.demands.commodity, quickest_routes(whole), strict=True):
            carries[links, commodity] = True
        for commodity in range(carries.shape[1]):
            carries[:, commodity] = _with_neighbours(whole, commodity, carries[:, commodity])
        self._kept: BoolArray = carries.sum(axis=1) > 0
        self.instance = _only(whole, carries, self._kept)
        self.earlier = earlier and replace(earlier, schedule=_renumbered(earlier.schedule, self._kept.cumsum() - 1))
        """The same slots, in the links of `instance`."""

    def widened(self, design: Design) -> Design:
        """A design of `instance`, in the links of the whole."""
        flow = np.zeros((len(self._kept), design.flow.shape[1]))
        flow[self._kept] = design.flow
        return replace(design, schedule=_renumbered(design.schedule, np.flatnonzero(self._kept)), flow=flow)


def _renumbered(schedule: Schedule, number: IntArray) -> Schedule:
    return replace(schedule, links=np.where(schedule.links >= 0, number[schedule.links], -1))


def _only(whole: Instance, carries: BoolArray, kept: BoolArray) -> Instance:
    air, (link, commodity) = whole.air, np.nonzero(carries)
    sends = np.zeros(whole.balances.row.shape, np.bool_)
    sends[commodity, air.tx[link]] = sends[commodity, air.rx[link]] = True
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
    air, allowed = instance.air, instance.balances.carries[:, commodity]
    remaining = instance.airtime[:, instance.destination[commodity]]
    detour = np.full(len(allowed), np.inf)
    detour[allowed] = instance.hop_time[allowed] + remaining[air.rx[allowed]] - remaining[air.tx[allowed]]
    inside = np.zeros(instance.nodes, np.bool_)
    inside[air.tx[used]] = inside[air.rx[used]] = True

    best_first = np.argsort(detour, kind="stable")[: allowed.sum()]
    entering = best_first[inside[air.tx[best_first]] & ~inside[air.rx[best_first]]]
    leaving = best_first[~inside[air.tx[best_first]] & inside[air.rx[best_first]]]
    relays, way_in, way_out = np.intersect1d(air.rx[entering], air.tx[leaving], return_indices=True)
    way_in, way_out = entering[way_in], leaving[way_out]
    chosen = np.argsort(detour[way_in] + detour[way_out], kind="stable")[: inside.sum() + 1]
    wanted = used.copy()
    wanted[way_in[chosen]] = wanted[way_out[chosen]] = inside[relays[chosen]] = True

    shortcuts = best_first[inside[air.tx[best_first]] & inside[air.rx[best_first]] & ~wanted[best_first]]
    wanted[shortcuts[: 6 * used.sum() + 8]] = True
    return wanted
