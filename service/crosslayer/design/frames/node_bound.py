"""A bound from one node at a time: what it sends and receives for itself must fit its own radios.

It needs no prices and no search. It is exact where one sink or one source is the bottleneck, as in a sensor network.
"""

import numpy as np

from crosslayer.design.frames.radios import FrameInstance, rates_at
from crosslayer.design.prove.certificate import ROUNDING


def node_bound(frame: FrameInstance) -> float:
    """In the Instance's units."""
    instance, rules, demands = frame.instance, frame.rules, frame.instance.demands
    subcarriers, source, destination = len(rules.snr), demands.source, instance.destination[demands.commodity]
    rate = rules.top_rate
    # Shannon's rate is concave, so a budget goes furthest when it is spread over all the time and all subcarriers.
    spread = rate if frame.rows else rates_at(rules.table, rules.wanted.max(axis=0) / subcarriers)
    fastest_out, fastest_in, fastest_spread = np.zeros((3, instance.nodes))
    np.maximum.at(fastest_out, rules.tx, rate)
    np.maximum.at(fastest_in, rules.rx, rate)
    np.maximum.at(fastest_spread, rules.tx, spread)
    sending = np.minimum(np.minimum(rules.radios, subcarriers) * fastest_out, subcarriers * fastest_spread)
    hearing = np.minimum(rules.radios, subcarriers * rules.most_links) * fastest_in
    weight = demands.true_weight
    if instance.max_min:
        sent = np.bincount(source, weight / sending[source], instance.nodes)
        heard = np.bincount(destination, weight / hearing[destination], instance.nodes)
        busiest = float(np.where(rules.half_duplex, sent + heard, np.maximum(sent, heard)).max())
        return (1 + ROUNDING) / busiest if busiest else np.inf
    by_source, by_destination = np.zeros((2, instance.nodes))
    np.maximum.at(by_source, source[weight > 0], weight[weight > 0] * sending[source[weight > 0]])
    np.maximum.at(by_destination, destination[weight > 0], weight[weight > 0] * hearing[destination[weight > 0]])
    return (1 + ROUNDING) * float(min(by_source.sum(), by_destination.sum()))
