"""Rates and powers of whole schedules, given as [slot, place] arrays in which link −1 is an empty place."""

import math
from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray, inner_kernel, kernel


class Air(NamedTuple):
    """The channel, and what the radios make of it."""

    snr: FloatArray
    """[subcarrier, tx, rx] the paper's g times the transmitter's budget."""
    tx: IntArray
    """[link] of the links that can carry a demand."""
    rx: IntArray
    gap: float
    """A rate is log(1 + SINR ÷ gap)."""
    top_sinr: float
    """The SINR ÷ gap beyond which a rate grows no more; infinite for ideal radios."""
    most_links: int
    """The paper's I, or as many as the nodes can form."""


class Sets(NamedTuple):
    """Link sets with their powers, in order of subcarrier. Link −1 is an empty place."""

    subcarrier: IntArray
    links: IntArray
    power: FloatArray


def sets_at(sets: Sets, rows: IntArray | BoolArray) -> Sets:
    return Sets(sets.subcarrier[rows], sets.links[rows], sets.power[rows])


@inner_kernel
def _unit_sinr(air: Air, subcarrier: int, links: IntArray, power: FloatArray, place: int) -> float:
    """SINR ÷ gap that the link at `place` gets for each unit of its own power."""
    rx, noise = air.rx[links[place]], 1.0
    for other in range(len(links)):
        if other != place and links[other] >= 0:
            noise += power[other] * air.snr[subcarrier, air.tx[links[other]], rx]
    sinr: float = air.snr[subcarrier, air.tx[links[place]], rx] / (noise * air.gap)
    return sinr


@kernel
def slot_rates(air: Air, subcarrier: IntArray, links: IntArray, power: FloatArray) -> FloatArray:
    """[slot, place] the rate of each link while its slot lasts."""
    rate = np.zeros(links.shape)
    for slot in range(len(links)):
        for place in range(links.shape[1]):
            if links[slot, place] >= 0:
                sinr = power[slot, place] * _unit_sinr(air, subcarrier[slot], links[slot], power[slot], place)
                rate[slot, place] = math.log1p(min(sinr, air.top_sinr))
    return rate


@kernel
def least_powers(
    air: Air, subcarrier: IntArray, links: IntArray, power: FloatArray, setting: IntArray, rate: FloatArray
) -> FloatArray:
    """Lower the powers as far as keeps `rate`, which they must reach now. Places of one `setting` share a power.

    This is Yates's iteration from above, so every iterate still gives every rate.
    """
    power, needed = power.copy(), np.empty(links.size)
    target = np.expm1(rate)
    for _ in range(100):
        needed[:] = 0.0
        for slot in range(len(links)):
            for place in range(links.shape[1]):
                if links[slot, place] >= 0:
                    own = target[slot, place] / _unit_sinr(air, subcarrier[slot], links[slot], power[slot], place)
                    needed[setting[slot, place]] = max(needed[setting[slot, place]], own)
        settled = True
        for where in np.ndindex(links.shape):
            if links[where] >= 0 and needed[setting[where]] < power[where]:
                settled = settled and bool(needed[setting[where]] > (1 - 1e-5) * power[where])
                power[where] = needed[setting[where]]
        if settled:
            break
    return power
