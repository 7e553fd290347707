"""Margins that cut off no demand: a route that may lose packets is worth more than no route at all."""

import math

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from crosslayer.schema.frame import mcs_table
from crosslayer.schema.problem import Problem, loudest_mw, node_index
from crosslayer.schema.units import FloatArray

_SPARE_DB = 0.01
"""A lowered margin stays this far under what its link can bear, so that rounding does not lose the link."""


def with_routes_kept(problem: Problem, amplitude: FloatArray, margin_db: FloatArray) -> FloatArray:
    """[tx, rx] these margins, but lowered along one route of each demand that they would leave with none.

    That route is the one whose worst link must give up the least.
    """
    bearable_db = np.floor(100 * (_headroom_db(problem, amplitude) - _SPARE_DB)) / 100
    index, kept_db = node_index(problem), margin_db.copy()
    relays = np.array([node.relay for node in problem.nodes])
    for demand in problem.demands:
        if (demand.weight > 0 or demand.min_rate) and demand.max_rate != 0:
            source = index[demand.source]
            may_send = relays | (np.arange(len(relays)) == source)
            excess_db = np.where(may_send[:, None] & (bearable_db >= 0), kept_db - bearable_db, np.inf)
            for link in _least_excess_route(excess_db, source, index[demand.destination]):
                kept_db[link] = min(kept_db[link], bearable_db[link])
    return kept_db


def _least_excess_route(excess_db: FloatArray, source: int, destination: int) -> list[tuple[int, int]]:
    """Its links. There are none if a route has no excess at all, or if every route has an infinite one."""
    least = np.where(np.arange(len(excess_db)) == source, 0.0, np.inf)
    while ((further := np.maximum(least[:, None], excess_db).min(axis=0)) < least).any():
        least = np.minimum(least, further)
    if not 0 < least[destination] < np.inf:
        return []
    before = breadth_first_order(excess_db <= least[destination], source)[1].tolist()
    route = [(before[destination], destination)]
    while (node := route[-1][0]) != source:
        route.append((before[node], node))
    return route


def _headroom_db(problem: Problem, amplitude: FloatArray) -> FloatArray:
    """[tx, rx] the most margin of its own at which a link still works, alone and on its best subcarrier."""
    frame = problem.options.frame
    assert frame is not None
    slowest_db = min((row.min_sinr_db for row in mcs_table(frame) or ()), default=-math.inf)
    needed_db = frame.margin_db + max(slowest_db, -math.inf if frame.min_snr_db is None else frame.min_snr_db)
    one_slot_db = 10 * math.log10(frame.slots or math.inf)  # A whole budget may go into one slot.
    power_mw = np.array([loudest_mw(node, one_slot_db) for node in problem.nodes])
    with np.errstate(divide="ignore", invalid="ignore"):
        headroom_db = 10 * np.log10(power_mw[:, None] * amplitude.max(axis=0) ** 2) - needed_db
    return np.where(np.isnan(headroom_db), -np.inf, headroom_db)
