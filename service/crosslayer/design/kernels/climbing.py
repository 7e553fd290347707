"""Local searches for the best powers of one link set."""

import math

import numpy as np

from crosslayer.design.kernels.candidates import Candidates, update_noise, worth
from crosslayer.design.kernels.compiler import FloatArray, subroutine


@subroutine
def _respond(snr: FloatArray, slot: Candidates, size: int, index: int, gap: float, top_sinr: float) -> float:
    """Water-fill one link's power, charging it the others' marginal loss. Returns the relative change.

    Their rates are convex in its power, so without a cap the charge is never too low, and the worth never falls.
    """
    link = slot[index]
    price = link.power_price
    for place in range(size):
        other = slot[place]
        if place != index:
            signal = other.power * snr[other.tx, other.rx]
            stake = min(other.link_price * signal / (signal + gap * other.noise), other.stake)
            price += stake * snr[link.tx, other.rx] / other.noise
    power = link.low
    if link.high > link.low:
        floor = gap * link.noise / snr[link.tx, link.rx]
        wanted = min(link.link_price / price - floor, link.high)
        power = max(link.low, min(wanted, top_sinr * floor))
        # A link held at the cap makes up for interference with power, so that power is all that it has at stake.
        link.stake = power * price if top_sinr * floor < wanted else np.inf
    change = power - link.power
    for place in range(size):
        if place != index:
            slot[place].noise = max(slot[place].noise + change * snr[link.tx, slot[place].rx], 1.0)
    link.power = power
    return float(abs(change) / (power + 1e-300))


@subroutine
def _rescale(snr: FloatArray, slot: Candidates, size: int, gap: float) -> None:
    """Scale all powers together. Where interference drowns the noise, single responses only creep that way."""
    benefit = expense = 0.0
    for index in range(size):
        link = slot[index]
        if link.power > 0 and not (link.low < link.power < link.high and link.stake == np.inf):
            return
        signal = link.power * snr[link.tx, link.rx]
        benefit += link.link_price * signal / ((signal + gap * link.noise) * link.noise)
        expense += link.power_price * link.power
    if expense > 0:
        scale = math.sqrt(benefit / expense)
        for index in range(size):
            slot[index].power = min(max(slot[index].power * scale, slot[index].low), slot[index].high)


@subroutine
def climb(
    snr: FloatArray, slot: Candidates, size: int, gap: float, top_sinr: float, sweeps: int, precision: float
) -> bool:
    """Raise the set's worth towards a local maximum, last link first. False if that link goes off or ends up alone."""
    for index in range(size):
        link = slot[index]
        held_by_cap = link.power * snr[link.tx, link.rx] >= 0.999 * gap * top_sinr
        link.stake = link.power * link.power_price if held_by_cap else np.inf
    for sweep in range(sweeps):
        if sweep > 0:
            _rescale(snr, slot, size, gap)
        update_noise(snr, slot, size)
        change, on = 0.0, 0
        for index in range(size - 1, -1, -1):
            change = max(change, _respond(snr, slot, size, index, gap, top_sinr))
            on += slot[index].power > 0
            if slot[size - 1].power == 0:
                return False
        if on < min(size, 2):
            return False
        if change < precision:
            break
    return True


@subroutine
def _follow(snr: FloatArray, slot: Candidates, size: int, index: int) -> None:
    """Set `follows`: how much each power must rise with a unit rise of one link's, to keep the others' SINRs."""
    for place in range(size):
        slot[place].follows = 1.0 if place == index else 0.0
    for _ in range(1 if size <= 2 else 8):
        for place in range(size):
            if place != index:
                link, rise = slot[place], 0.0
                for other in range(size):
                    if other != place:
                        rise += slot[other].follows * snr[slot[other].tx, link.rx]
                link.follows = rise * link.power / link.noise


@subroutine
def make_room(snr: FloatArray, slot: Candidates, size: int, index: int, gap: float, top_sinr: float) -> None:
    """Give one link its best power, while the others follow with theirs and so keep their rates.

    Under a cap, the best sets often have links at the cap that shout over a last one. No change of a single power leads
    there. Along this path, the link's noise is `quiet + echo × power`, and its best power solves a quadratic.
    """
    update_noise(snr, slot, size)
    _follow(snr, slot, size, index)
    link, price, echo, least, most = slot[index], 1e-300, 0.0, -np.inf, np.inf
    for place in range(size):
        other = slot[place]
        price += other.follows * other.power_price
        echo += other.follows * snr[other.tx, link.rx] if place != index else 0.0
        if other.follows > 0:
            least = max(least, (other.low - other.power) / other.follows)
            most = min(most, (other.high - other.power) / other.follows)
    signal, quiet = snr[link.tx, link.rx] / gap, max(link.noise - echo * link.power, 1.0)
    surplus, middle = max(link.link_price * signal / price - quiet, 0.0) * quiet, quiet * (2 * echo + signal)
    best = 2 * surplus / (middle + math.sqrt(middle * middle + 4 * echo * (echo + signal) * surplus) + 1e-300)
    if signal > top_sinr * echo:
        best = min(best, top_sinr * quiet / (signal - top_sinr * echo))
    change = min(max(best - link.power, least), most)
    for place in range(size if math.isfinite(change) else 0):
        other = slot[place]
        other.power = min(max(other.power + change * other.follows, other.low), other.high)


@subroutine
def polish(snr: FloatArray, slot: Candidates, size: int, gap: float, top_sinr: float) -> float:
    """Climb closely, and return the worth. Under a cap a step may lose, so each is kept only if it gains."""
    if top_sinr == np.inf:
        climb(snr, slot, size, gap, top_sinr, 30, 1e-3)
        return worth(snr, slot, size, gap, top_sinr)
    best = worth(snr, slot, size, gap, top_sinr)
    for step in range(1 + 2 * size):
        for index in range(size):
            slot[index].before = slot[index].power
        if step == 0:
            climb(snr, slot, size, gap, top_sinr, 12, 1e-3)
        else:
            make_room(snr, slot, size, step % size, gap, top_sinr)
        value = worth(snr, slot, size, gap, top_sinr)
        for index in range(size if not value > best else 0):
            slot[index].power = slot[index].before
        best = value if value > best else best
    return best
