"""What links are worth at given prices, alone and together on one subcarrier.

A set of links that are on together is worth Σ link_price × rate − Σ power_price × power.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, inner_kernel, kernel
from crosslayer.design.kernels.slots import Air

OFFER = np.dtype(
    [(name, np.int64) for name in ("link", "tx", "rx")]
    + [(name, np.float64) for name in ("link_price", "power_price", "low", "high", "power", "alone")]
    + [(name, np.float64) for name in ("noise", "stake", "follows", "before")]
)
"""A link on one subcarrier: its prices, its range of powers, its present power, and its worth when `alone`.

The rest are working values: `noise` includes the interference, and `stake` is what a rise of log SINR is worth.
"""
Offers = Any
"""An array of OFFER records, whose fields numba reads as attributes."""


class Market(NamedTuple):
    """Prices, and the powers that may be bought at them."""

    link_price: FloatArray
    """[link] λ, per nat."""
    power_price: FloatArray
    """[node] μ, per budget. Positive wherever a link of the node has a price."""
    low: FloatArray
    """[subcarrier, link] the least power of a link that is on."""
    high: FloatArray
    """[subcarrier, link] the most; 0 bars the link."""
    low_is_forced: bool
    """Whether a link with a positive `low` is on in every slot of the subcarrier, as it is without time-sharing."""
    skip_coupled: bool
    """Whether to pass over pairs that are better off taking turns. See `can_join`."""


@inner_kernel
def make_offer(air: Air, market: Market, subcarrier: int, link: int, offer: Offers) -> None:
    """Fill in one record, with the water-filling power of the link alone."""
    offer.link, offer.tx, offer.rx = link, air.tx[link], air.rx[link]
    offer.link_price, offer.power_price = market.link_price[link], market.power_price[offer.tx]
    offer.low = offer.high = offer.power = market.low[subcarrier, link]
    signal = air.snr[subcarrier, offer.tx, offer.rx] / air.gap
    if offer.link_price * signal > offer.power_price:
        level = offer.link_price / offer.power_price
        # Interference only lowers what power buys, so no set gains from a power above this.
        offer.high = max(offer.low, min(market.high[subcarrier, link], level - 1 / signal))
        offer.power = max(offer.low, min(offer.high, air.top_sinr / signal))
    rate = math.log1p(min(offer.power * signal, air.top_sinr)) if offer.power > 0 else 0.0
    offer.alone = offer.link_price * rate - offer.power_price * offer.power


@inner_kernel
def can_join(snr: FloatArray, slot: Offers, size: int, offer: Offers, skip_coupled: bool) -> bool:
    """Whether a link may be on beside the first `size` of `slot`: one link a sender, and no sender listens.

    Two links are coupled if their cross gains multiply to at least their own gains. They then reach the same rates on
    the same energy by taking turns, and a third link's rate, convex in interference, does not suffer. So where power is
    free to vary and rates have no cap, some best set holds no coupled pair.
    """
    for index in range(size):
        other = slot[index]
        if other.tx == offer.tx or other.tx == offer.rx or other.rx == offer.tx:
            return False
        cross = snr[other.tx, offer.rx] * snr[offer.tx, other.rx]
        if skip_coupled and cross >= snr[other.tx, other.rx] * snr[offer.tx, offer.rx]:
            return False
    return True


@kernel
def gather_offers(air: Air, market: Market, subcarrier: int, forced: Offers, spare: Offers) -> tuple[int, Offers]:
    """Write the links that must be on into `forced`. Return their count, and the others worth adding, best first."""
    count = size = 0
    if market.low_is_forced:
        for link in range(len(air.tx)):
            if market.low[subcarrier, link] > 0:
                make_offer(air, market, subcarrier, link, forced[size])
                size += 1
    loss = np.empty(len(air.tx))
    for link in range(len(air.tx) if size < air.most_links else 0):
        if market.link_price[link] > 0 and market.high[subcarrier, link] > 0:
            make_offer(air, market, subcarrier, link, spare[count])
            if spare[count].alone > 0 and can_join(air.snr[subcarrier], forced, size, spare[count], False):
                loss[count] = -spare[count].alone
                count += 1
    offers = np.empty(count, OFFER)
    for rank, index in enumerate(np.argsort(loss[:count])):
        offers[rank] = spare[index]
    return size, offers


@inner_kernel
def update_noise(snr: FloatArray, slot: Offers, size: int) -> None:
    for index in range(size):
        noise = 1.0
        for other in range(size):
            if other != index:
                noise += slot[other].power * snr[slot[other].tx, slot[index].rx]
        slot[index].noise = noise


@inner_kernel
def worth(snr: FloatArray, slot: Offers, size: int, gap: float, top_sinr: float) -> float:
    """What the set earns at its present powers."""
    update_noise(snr, slot, size)
    total = 0.0
    for index in range(size):
        link = slot[index]
        sinr = link.power * snr[link.tx, link.rx] / (link.noise * gap)
        total += link.link_price * math.log1p(min(sinr, top_sinr)) - link.power_price * link.power
    return total


@inner_kernel
def may_gain(snr: FloatArray, slot: Offers, offer: Offers, gap: float, top_sinr: float, needed: float) -> bool:
    """Whether a link could add `needed` to a set whose noise is up to date. A quick and generous estimate.

    At any powers, the SINRs of two links multiply to less than their own gains over their cross gains. So beside each
    link of the set, either the newcomer takes what SINR is left, or it takes all that it wants and the other gives way.
    """
    wanted = min(offer.power * snr[offer.tx, offer.rx] / gap, top_sinr)
    for index in range(len(slot)):
        other = slot[index]
        held = min(other.power * snr[other.tx, other.rx] / (other.noise * gap), top_sinr)
        cross = snr[other.tx, offer.rx] * snr[offer.tx, other.rx] * gap * gap
        product = snr[other.tx, other.rx] * snr[offer.tx, offer.rx] / cross
        if product < held * wanted:
            saving = (other.power * other.power_price + offer.power * offer.power_price) / 4
            as_lesser = offer.link_price * math.log1p(product / held)
            as_greater = offer.alone + other.link_price * math.log((1 + product / wanted) / (1 + held))
            if max(as_lesser, as_greater) + saving <= needed:
                return False
    return True
