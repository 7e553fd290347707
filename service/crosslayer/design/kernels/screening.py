"""Which links are most likely to add to a set: a quick estimate, so that pricing climbs only from the best few."""

from typing import Any

import numpy as np

from crosslayer.design.kernels.candidates import Candidates, can_join
from crosslayer.design.kernels.compiler import FloatArray, inner_kernel, subroutine

_POWER_STEP, _POWER_STEPS = 7.0, 14
"""The newcomer's power falls from its best by this factor, up to so many times. Finer steps miss fewer sets."""
_SCALES = (1.0, 0.12, 0.015, 4.0, 30.0)
"""The factors on the set's powers that are tried: it may give way to the newcomer, or under a cap shout over it."""
_LEAST_PART = 0.01
"""A newcomer must earn this part of the set's worth. Less lets harmless but useless links crowd out the others."""

TRIAL = np.dtype([("candidate", np.int64)] + [(name, np.float64) for name in ("worth", "power", "scale")])
"""A newcomer, the estimated worth with it, its power, and the factor on the set's powers."""
Trials = Any
"""An array of TRIAL records, best first. An unused one is worth −∞."""


@inner_kernel
def rough_log1p(x: float) -> float:
    """log(1 + x) to about 1%, from the bits of a double and a parabola through its mantissa."""
    if x < 0.3:
        return x / (1 + 0.47 * x)
    bits = int(np.float64(1 + x).view(np.int64))
    mantissa = (bits & (2**52 - 1)) * 2.0**-52
    return 0.693147 * ((bits >> 52) - 1023 + mantissa * (1.3466 - 0.3466 * mantissa))


@subroutine
def _estimate(
    snr: FloatArray, parent: Candidates, tx: int, power: float, scale: float, gap: float, top: float
) -> float:
    """What the parent earns at `scale` times its powers, while `tx` sends at `power`."""
    total = 0.0
    for link in parent:
        noise = 1 + scale * (link.noise - 1) + power * snr[tx, link.rx]
        sinr = scale * link.power * snr[link.tx, link.rx] / (gap * noise)
        total += link.link_price * rough_log1p(min(sinr, top)) - link.power_price * scale * link.power
    return total


@subroutine
def _try_scale(
    snr: FloatArray,
    parent: Candidates,
    new: Candidates,
    heard: float,
    scale: float,
    base: float,
    gap: float,
    top: float,
    trial: Trials,
) -> None:
    """Improve `trial` with the newcomer's powers at one scale. It hears the parent at `heard` before scaling."""
    floor = gap * (1 + scale * heard) / snr[new.tx, new.rx]
    power = min(new.link_price / new.power_price - floor, top * floor, new.high)
    for _ in range(_POWER_STEPS if scale >= 1 else 1):
        power = max(power, new.low)
        earning = new.link_price * rough_log1p(min(power / floor, top)) - new.power_price * power
        if earning <= _LEAST_PART * max(base, 0.0):
            return
        others = _estimate(snr, parent, new.tx, power, scale, gap, top)
        if earning + others > trial.worth:
            trial.worth, trial.power, trial.scale = earning + others, power, scale
        if power == new.low or earning + base <= trial.worth:
            return
        power *= 1 / _POWER_STEP


@subroutine
def shortlist(
    snr: FloatArray,
    parent: Candidates,
    base: float,
    needed: float,
    candidates: Candidates,
    skip_coupled: bool,
    gap: float,
    top_sinr: float,
    by_node: FloatArray,
    trials: Trials,
) -> int:
    """Fill `trials` with the best newcomers that earn more than `needed` alone. Returns how many were estimated.

    The parent is worth `base`, and its noise must be up to date. The candidates are in order of falling price, so of
    one sender's links only those count that hear it better than all before. The last trial and `by_node` are spare.
    """
    heard, best_quality, quietest, loudest, estimated = by_node[0], by_node[1], 0.0, np.inf, 0
    heard[:] = best_quality[:] = 0.0
    for link in parent:
        quietest, loudest = max(quietest, link.low / link.power), min(loudest, link.high / link.power)
        for node in range(len(heard)):
            heard[node] += link.power * snr[link.tx, node]
    for trial in trials:
        trial.worth = -np.inf
    trial = trials[-1]
    for index in range(len(candidates)):
        new = candidates[index]
        if new.alone <= needed or snr[new.tx, new.rx] <= best_quality[new.tx] * (1 + heard[new.rx]):
            continue
        if not can_join(snr, parent, len(parent), new, skip_coupled):
            continue
        if new.low == 0:
            best_quality[new.tx] = snr[new.tx, new.rx] / (1 + heard[new.rx])
        trial.candidate, trial.worth, estimated, last = index, -np.inf, estimated + 1, 0.0
        for wanted in _SCALES:
            if wanted > 1 and top_sinr == np.inf:
                break
            scale = min(max(wanted, quietest), loudest)
            if scale != last and (scale != 1 or wanted == 1):
                _try_scale(snr, parent, new, heard[new.rx], scale, base, gap, top_sinr, trial)
            last = scale
        place = len(trials) - 1
        while place > 0 and trials[place - 1].worth < trial.worth:
            if place < len(trials) - 1:
                trials[place] = trials[place - 1]
            place -= 1
        trials[place] = trial
    return estimated
