"""The part of a network that lies around an earlier plan. When the channel drifts, the next plan lies there too."""

from dataclasses import replace

import numpy as np

from crosslayer.design.guided.master import Mix
from crosslayer.design.guided.routes import quickest_routes
from crosslayer.design.instance import Instance, number_rows
from crosslayer.design.kernels.compiler import BoolArray


def narrowed(instance: Instance, earlier: Mix) -> tuple[Instance, Mix]:
    """The instance with only the earlier routes, the quickest ones and their neighbours; and the mix in its numbering.

    Each interval offers new neighbours, so over many intervals the routes follow the channel anywhere.
    """
    air, schedule = instance.air, earlier.schedule
    on = schedule.links >= 0
    carries = np.zeros_like(instance.balances.carries)
    carries[schedule.links[on], earlier.commodity[on]] = True
    for commodity, links in zip(instance.demands.commodity, quickest_routes(instance), strict=True):
        carries[links, commodity] = True
    for commodity in range(carries.shape[1]):
        carries[:, commodity] = _with_neighbours(instance, commodity, carries[:, commodity])

    kept = carries.any(axis=1)
    link, payer = np.nonzero(carries)
    sends = np.zeros(instance.balances.row.shape, np.bool_)
    sends[payer, air.tx[link]] = sends[payer, air.rx[link]] = True
    sends[instance.demands.commodity, instance.demands.source] = True
    sends &= instance.balances.row >= 0
    smaller = replace(
        instance,
        air=air._replace(tx=air.tx[kept], rx=air.rx[kept]),
        balances=instance.balances._replace(row=number_rows(sends), carries=carries[kept], rows=int(sends.sum())),
        best_snr=instance.best_snr[kept],
        hop_time=instance.hop_time[kept],
    )
    renumbered = np.where(on, (kept.cumsum() - 1)[schedule.links], -1)
    return smaller, replace(earlier, schedule=replace(schedule, links=renumbered))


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
    wanted[shortcuts[: 2 * used.sum() + 8]] = True
    return wanted
