"""The last word on powers: each link set gets the least that keep its rates with the most headroom that it can have."""

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, subroutine
from crosslayer.design.kernels.frames.power_control import settle_powers
from crosslayer.design.kernels.frames.rules import (
    Instants,
    Rules,
    noise_at,
    round_down,
    round_up,
    sinr_for,
)

_HALVINGS = 6
"""Of the range of headroom in dB. Each one more costs a run of power control for every link set."""


def set_final_powers(rules: Rules, instants: Instants, ceiling: FloatArray, most: float, min_snr: float) -> FloatArray:
    """Keep each power under `ceiling[instant, place]`. Returns the SINRs.

    Headroom is the ratio by which all links of a set pass their thresholds and `min_snr`. It is `most` at the most.
    """
    sinr = np.zeros(ceiling.shape)
    _set_all(rules, instants, ceiling, most, min_snr, sinr, np.zeros((2, ceiling.shape[1])))
    return sinr


@inner_kernel
def _set_all(
    rules: Rules,
    instants: Instants,
    ceiling: FloatArray,
    most: float,
    min_snr: float,
    sinr: FloatArray,
    scratch: FloatArray,
) -> None:
    width = instants.link.shape[1]
    for index in range(len(instants.link)):
        first = 0
        while first < width and instants.link[index, first] >= 0:
            k, end = instants.subcarrier[index, first], first
            while end < width and instants.link[index, end] >= 0 and instants.subcarrier[index, end] == k:
                end += 1
            links, power = instants.link[index, first:end], instants.power[index, first:end]
            rate, top = instants.rate[index, first:end], ceiling[index, first:end]
            for place, link in enumerate(links):
                top[place] = max(round_down(rules.levels, rules.tx[link], top[place]), power[place])
            low, high = 1.0, most
            for turn in range(2 + _HALVINGS):
                headroom = 1.0 if turn == 0 else high if turn == 1 else np.sqrt(low * high)
                if _try_headroom(rules, k, links, rate, top, power, headroom, min_snr, scratch):
                    low = headroom
                else:
                    high = headroom
                if low >= high:
                    break
            for place, link in enumerate(links):
                noise = noise_at(rules.snr[k], rules.tx, rules.rx[link], links, power, place)
                sinr[index, first + place] = rules.wanted[k, link] * power[place] / noise
            first = end


@subroutine
def _try_headroom(
    rules: Rules,
    k: int,
    links: IntArray,
    rate: FloatArray,
    ceiling: FloatArray,
    power: FloatArray,
    headroom: float,
    min_snr: float,
    scratch: FloatArray,
) -> bool:
    """Write the least powers that give this headroom, if there are any."""
    target, trial = scratch[0], scratch[1]
    for place, link in enumerate(links):
        target[place] = headroom * sinr_for(rules.table, rate[place])
        audible = max(rules.least[k, link], headroom * min_snr / rules.wanted[k, link])
        trial[place] = round_up(rules.levels, rules.tx[link], audible)
        if trial[place] > ceiling[place]:
            return False
    if not settle_powers(rules, k, links, target, ceiling, trial, False):
        return False
    for place in range(len(links)):
        power[place] = trial[place]
    return True
