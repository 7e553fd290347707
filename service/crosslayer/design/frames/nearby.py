"""A frame's problem with each commodity kept to a few nodes. With fewer flow balances, its pivots are quick."""

from dataclasses import replace

import numpy as np

from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import BoolArray, FloatArray
from crosslayer.design.scale.instance import Instance, number_rows
from crosslayer.design.scale.quickest_routes import quickest_routes

_SPARE_RELAYS, _SPARE_PER_RELAY = 2, 1
"""What a commodity gets beside its likely routes: so many nodes, and so many more for each relay on those."""
_TIE_BREAK = 1e-3
"""Of relays that are about equally quick, one that fewer routes use comes first."""


def on_routes(frame: FrameInstance, flow: FloatArray) -> FrameInstance:
    """Keep each commodity to the nodes that `flow[link, commodity]` visits."""
    return _within(frame, _visited(frame.instance, flow > 0))


def around_likely_routes(frame: FrameInstance, earlier_flow: FloatArray | None) -> FrameInstance:
    """Keep each commodity to its quickest routes, those of an earlier plan, and the relays of the least detour."""
    instance, demands = frame.instance, frame.instance.demands
    used = np.zeros_like(instance.balances.carries) if earlier_flow is None else earlier_flow > 0
    for commodity, links in zip(demands.commodity, quickest_routes(instance), strict=True):
        used[links, commodity] = True
    visits = _visited(instance, used)
    destination = instance.destination[demands.commodity]
    through = instance.airtime[demands.source] + instance.airtime[:, destination].T
    detour = np.full(visits.shape, np.inf)
    np.minimum.at(detour, demands.commodity, through / instance.airtime[demands.source, destination, None])
    detour[visits | (instance.balances.row < 0)] = np.inf
    for commodity, sources in enumerate(np.bincount(demands.commodity)):
        relays = visits[commodity].sum() - sources - 1
        spare = np.argsort(detour[commodity] + _TIE_BREAK * visits.sum(axis=0), kind="stable")
        spare = spare[: _SPARE_RELAYS + _SPARE_PER_RELAY * relays]
        visits[commodity, spare[detour[commodity, spare] < np.inf]] = True
    return _within(frame, visits)


def moved_dual(dual: FloatArray, old: Instance, new: Instance, time_price: float) -> FloatArray:
    """The same prices in another instance's rows. A node that is new there is priced by its quickest way on."""
    known = old.balances.row >= 0
    price = np.where(known, dual[old.balances.row], np.inf)
    price[np.arange(len(price)), old.destination] = 0.0
    for commodity in np.flatnonzero(((new.balances.row >= 0) & ~known).any(axis=1)):
        inside = price[commodity] < np.inf
        onward = price[commodity, inside] + time_price * old.balances.unit[commodity] * old.airtime[:, inside]
        price[commodity, ~inside] = np.minimum(onward.min(axis=1), price[commodity, inside].max())[~inside]
    return np.concatenate((price[new.balances.row >= 0], dual[old.balances.rows :]))


def _visited(instance: Instance, used: BoolArray) -> BoolArray:
    """[commodity, node]"""
    air, demands, visits = instance.air, instance.demands, np.zeros(instance.balances.row.shape, np.bool_)
    link, commodity = np.nonzero(used)
    visits[commodity, air.tx[link]] = visits[commodity, air.rx[link]] = True
    visits[demands.commodity, demands.source] = visits[np.arange(len(visits)), instance.destination] = True
    return visits


def _within(frame: FrameInstance, visits: BoolArray) -> FrameInstance:
    """The links keep their numbers. One that may carry nothing has no price, so no search looks at it."""
    instance, balances = frame.instance, frame.instance.balances
    carries = np.ascontiguousarray(balances.carries & visits.T[instance.air.tx] & visits.T[instance.air.rx])
    sends = visits & (balances.row >= 0)
    balances = balances._replace(row=number_rows(sends), carries=carries, rows=int(sends.sum()))
    return replace(frame, instance=replace(instance, balances=balances))
