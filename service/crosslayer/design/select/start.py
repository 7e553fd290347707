"""Where column generation begins: first prices and first columns."""

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.scale.instance import Instance
from crosslayer.design.scale.quickest_routes import next_hops
from crosslayer.design.schedule import Schedule
from crosslayer.design.select.link_sets import RelaxedSchedule
from crosslayer.design.select.master import prices_at

_FIRST_POWER = 2
"""The first prices suit a sender that is on for 1 ÷ this of the time. A poor guess only costs rounds."""


def first_prices(instance: Instance) -> FloatArray:
    """Duals at which every hop of a quickest route just pays for its time, at a plausible power."""
    air, balances, demands = instance.air, instance.balances, instance.demands
    potential = instance.airtime[:, instance.destination].T
    if instance.max_min and demands.weight.any():
        potential = potential / (demands.weight @ potential[demands.commodity, demands.source])
    highest = np.zeros(len(balances.unit))
    at_source = potential[demands.commodity, demands.source] if instance.max_min else demands.weight
    np.maximum.at(highest, demands.commodity, at_source)
    potential = np.minimum(potential, highest[:, None])
    dual = np.concatenate(((potential * balances.unit[:, None])[balances.row >= 0], np.zeros(instance.nodes)))
    link_price = prices_at(instance, dual).link_price
    power = np.minimum(_FIRST_POWER / instance.subcarriers, air.top_sinr * air.gap / instance.best_snr)
    marginal = link_price / (power + air.gap / instance.best_snr)
    np.maximum.at(dual, balances.rows + air.tx, np.where(power < _FIRST_POWER / instance.subcarriers, 0.0, marginal))
    return dual


def first_columns(instance: Instance) -> RelaxedSchedule:
    """Every node's next hop towards every destination, alone on its best subcarrier."""
    air, hop = instance.air, next_hops(instance)
    link, commodity = hop[hop >= 0], np.nonzero(hop >= 0)[0]
    shape = (len(link), air.most_links)
    links, powers = np.full(shape, -1), np.zeros(shape)
    links[:, 0], powers[:, 0] = link, np.minimum(instance.peak, 1.0)[air.tx[link]]
    subcarrier = air.snr[:, air.tx[link], air.rx[link]].argmax(axis=0)
    return RelaxedSchedule(
        Schedule(subcarrier, links, powers, np.zeros(len(link))), commodity[:, None].repeat(shape[1], axis=1)
    )
