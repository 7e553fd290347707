"""Switch off what the flows do not need, so that radios can sleep, and turn spare power into headroom."""

import math

import numpy as np

from crosslayer.design.frames.instants import InstantMix, take, without
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.headroom import set_final_powers
from crosslayer.design.kernels.frames.rules import Instants, Rules

_WORTH_A_CUT = 1e-4
"""Without slots, a transmission is cut short only by more than this part of its link's time. Each cut adds an entry."""
_MOST_HEADROOM = 10.0
"""Over the MCS thresholds, as a ratio. More rides out deeper fades, and spends more of a budget that is to spare."""
_ROUNDING = 2e-7
"""A link may lose a slot that leaves it short by this part of its load, which the verifier allows five times over."""


def trimmed(frame: FrameInstance, mix: InstantMix, load: FloatArray) -> InstantMix:
    """Take each link's spare capacity from its slowest transmissions, which frees the most time."""
    instants, slots = mix.instants, frame.slots or 1
    length = np.round(mix.share * slots) if frame.slots else mix.share
    spare = (slots * (mix.capacity(frame.rules) - load + _ROUNDING * load * bool(frame.slots))).tolist()
    on_for = np.where((instants.link >= 0) & (load[instants.link] > 0), length[:, None], 0.0)
    row, place = np.nonzero(on_for)
    for at in np.lexsort((length[row], instants.rate[row, place])).tolist():
        where = row[at], place[at]
        link, rate, whole = int(instants.link[where]), float(instants.rate[where]), float(on_for[where])
        cut = min(max(spare[link], 0.0) / rate, whole)
        if frame.slots:
            cut = math.floor(cut)
        elif cut < whole and cut * rate < _WORTH_A_CUT * load[link]:
            continue
        on_for[where] = whole - cut
        spare[link] -= cut * rate
    mix = _layers(instants, on_for / slots).merged()
    _spread_out(frame.rules, mix.instants)
    return mix.merged()


def final_powers(frame: FrameInstance, mix: InstantMix) -> FloatArray:
    """Set the mix's powers, and return [instant, place] the SINRs. Shannon's rates have no thresholds to clear.

    All of a node's powers may rise by the same ratio, as far as its budget and its peaks allow.
    """
    rules, instants = frame.search_rules, mix.instants
    row, place = np.nonzero(instants.link >= 0)
    tx, power = rules.tx[instants.link[row, place]], instants.power[row, place]
    at_once = np.zeros((len(mix.share), len(rules.highest)))
    np.add.at(at_once, (row, tx), power)
    rise = np.minimum(1 / mix.energy(rules)[tx], rules.total_peak[tx] / at_once[row, tx])
    ceiling = np.zeros(instants.power.shape)
    ceiling[row, place] = np.minimum(rise * power, rules.highest[tx])
    return set_final_powers(rules, instants, ceiling, _MOST_HEADROOM if frame.rows else 1.0, frame.min_snr)


def _spread_out(rules: Rules, instants: Instants) -> None:
    """Move a link that shares its subcarrier to an idle one, where the same power keeps its rate.

    No rule of a radio minds, and real receivers cope with interference less well than the model does.
    """
    row, place = np.nonzero(instants.link >= 0)
    users = np.zeros((len(instants.link), len(rules.snr)), np.int64)
    np.add.at(users, (row, instants.subcarrier[row, place]), 1)
    movable = (users[row, instants.subcarrier[row, place]] > 1) & (users == 0).any(axis=1)[row]
    row, place = row[movable], place[movable]
    link, power, rate = instants.link[row, place], instants.power[row, place], instants.rate[row, place]
    table, snr = rules.table, rules.wanted[:, link] * power
    needed = table.threshold[np.searchsorted(table.rate, rate)] if len(table.rate) else table.gap * np.expm1(rate)
    snr[(snr < needed) | (power < rules.least[:, link])] = 0.0
    for index, at, choices in zip(row.tolist(), place.tolist(), snr.T, strict=True):
        here, there = instants.subcarrier[index, at], (choices * (users[index] == 0)).argmax()
        if users[index, here] > 1 and choices[there] and not users[index, there]:
            users[index, here] -= 1
            users[index, there], instants.subcarrier[index, at] = 1, there


def _layers(instants: Instants, on_for: FloatArray) -> InstantMix:
    """Split each instant wherever one of its transmissions ends."""
    end = np.sort(on_for, axis=1)
    length = np.diff(end, axis=1, prepend=0.0)
    row, place = np.nonzero(length > 0)
    return InstantMix(without(take(instants, row), on_for[row] < end[row, place, None]), length[row, place])
