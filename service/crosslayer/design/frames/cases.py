"""The cases of the proof's branch and bound: where each node may send and hear, and which tolls that leaves."""

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.frames.rules import Instants, Rules
from crosslayer.design.kernels.frames.tolls import PORTIONS, RADIOS, SENDING, TOTAL_PEAK, TolledPrices

_FRACTIONAL = 0.02
"""A node is not branched on if it takes its rarer role for less than this part of the time."""


def whole_case(rules: Rules, link_price: FloatArray, power_price: FloatArray) -> TolledPrices:
    """Every node may do anything, and no toll is charged yet."""
    subcarriers, nodes = rules.snr.shape[:2]
    portion = np.full((nodes, 2), np.inf)
    for node in np.flatnonzero(rules.total_peak < np.inf):
        loudest = rules.levels[node][rules.levels[node] < np.inf][::-1][:2]
        least = rules.least[:, rules.tx == node].min(initial=np.inf)
        sizes = loudest if len(loudest) else [least or np.inf]
        portion[node, : len(sizes)] = sizes
    portions = np.maximum(np.floor(np.where(portion < np.inf, rules.total_peak[:, None], 0.0) / portion + 1e-9), 1.0)
    may_send, may_hear = np.zeros((2, subcarriers, nodes), np.bool_)
    may_send[:, rules.tx[link_price > 0]] = may_hear[:, rules.rx[link_price > 0]] = True
    margin = rules.snr[:, rules.tx, rules.rx][rules.wanted > 0] / rules.wanted[rules.wanted > 0]
    toll = np.zeros((nodes, SENDING + 2 * subcarriers))
    return TolledPrices(
        link_price, power_price, toll, portion, portions, may_send, may_hear, float(margin.min()) * (1 - 1e-12)
    )


def toll_units(rules: Rules, prices: TolledPrices) -> FloatArray:
    """[node, column] about how many transmissions each rule allows; 0 where the node has no such rule."""
    subcarriers, unit = len(rules.snr), np.zeros(prices.toll.shape)
    unit[:, RADIOS] = np.where(rules.radios < subcarriers * rules.most_links, rules.radios, 0)
    unit[:, TOTAL_PEAK] = np.where(rules.total_peak < np.inf, np.sqrt(subcarriers) / 2, 0.0)
    unit[:, PORTIONS:SENDING] = np.where(
        prices.portion < np.inf, np.sqrt(np.minimum(prices.portions, subcarriers)) / 2, 0
    )
    unit[rules.half_duplex & (rules.radios > 1), SENDING:] = 1.0
    return unit


def units_within(unit: FloatArray, prices: TolledPrices) -> FloatArray:
    """A toll is needed only while its rule can be broken."""
    unit, subcarriers = unit.copy(), len(prices.may_send)
    sends, hears = prices.may_send.any(axis=0), prices.may_hear.any(axis=0)
    unit[~(sends & hears), SENDING:] = 0.0
    unit[~sends, TOTAL_PEAK:SENDING] = 0.0
    unit[((prices.may_send | prices.may_hear).sum(axis=0) <= 1) | (subcarriers == 1)] = 0.0
    return unit


def halves(rules: Rules, prices: TolledPrices, weight: FloatArray) -> list[TolledPrices]:
    """Split on the node whose roles are most mixed, or else on the one-radio node that is most spread out.

    `weight` comes from `role_weights`. The list is empty if no split would help.
    """
    if len(rules.snr) == 1:
        return []
    stake = prices.toll.sum(axis=1) + 1e-3 * prices.toll.sum() / len(prices.toll) + 1e-12
    sent, heard = weight.sum(axis=1)
    mixed = np.where(rules.half_duplex, np.minimum(sent, heard), 0.0)
    if (mixed > _FRACTIONAL).any():
        node = int((np.where(mixed > _FRACTIONAL, mixed / np.maximum(sent + heard, 1), 0.0) * stake).argmax())
        return [
            prices._replace(may_send=_barred(prices.may_send, node, slice(None))),
            prices._replace(may_hear=_barred(prices.may_hear, node, slice(None))),
        ]
    active = weight.sum(axis=0)
    spread = np.where(rules.radios == 1, active.sum(axis=0) - active.max(axis=0), 0.0)
    if not (spread > _FRACTIONAL).any():
        return []
    node = int((np.where(spread > _FRACTIONAL, spread, 0.0) * stake).argmax())
    order = np.argsort(-active[:, node], kind="stable")
    order = order[(prices.may_send | prices.may_hear)[order, node]]
    return [
        prices._replace(may_send=_barred(prices.may_send, node, half), may_hear=_barred(prices.may_hear, node, half))
        for half in (order[::2], order[1::2])
    ]


def _barred(allowed: BoolArray, node: int, subcarriers: IntArray | slice) -> BoolArray:
    allowed = allowed.copy()
    allowed[subcarriers, node] = False
    return allowed


def role_weights(rules: Rules, sets: Instants, weight: FloatArray) -> FloatArray:
    """[2, subcarrier, node] how much of the time each node sends, and hears, when the sets have these weights."""
    usage = np.zeros((2, *rules.snr.shape[:2]))
    row, place = np.nonzero(sets.link >= 0)
    for role, end in enumerate((rules.tx, rules.rx)):
        np.add.at(usage[role], (sets.subcarrier[row, 0], end[sets.link[row, place]]), weight[row])
    return usage
