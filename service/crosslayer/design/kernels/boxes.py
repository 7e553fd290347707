"""A rigorous upper bound on one link set's worth, by branch and bound over boxes of powers.

On a box, each link's z = log SINR has a range, over which its rate lies under a line c + b z with b ≥ 0. Each z is
concave in the log powers, so replacing log(noise) by its tangent plane only raises it. What remains is a sum of terms
in one power each, whose maximum is known. This holds for any slopes and any tangent point; good ones make it tight.
"""

import math
from typing import Any

import numpy as np

from crosslayer.design.kernels.candidates import Candidates, update_noise, worth
from crosslayer.design.kernels.compiler import FloatArray, is_past, subroutine

SIDE = np.dtype(
    [(name, np.float64) for name in ("low", "high", "power", "least", "most", "least_rate", "most_rate", "slope")]
)
"""One link's side of a box: its powers and a good point between them, its log SINRs and rates, and its line's slope."""
_SETTLING_SWEEPS = 3
"""More find a better point for the tangents, which saves boxes and makes each dearer."""
_BOXES_BETWEEN_CLOCKS = 32
_TINY_GAIN, _NO_SPAN = 1e-200, 1e-9
Box = Any
"""An array of SIDE records."""


@subroutine
def _corner_bound(snr: FloatArray, slot: Candidates, box: Box, size: int, gap: float, top_sinr: float) -> float:
    """Find each link's range of log SINR and its secant. Returns the worth if each had its best corner of the box."""
    bound = 0.0
    for index in range(size):
        link, side, quiet, loud = slot[index], box[index], gap, gap
        for other in range(size):
            if other != index:
                quiet += gap * box[other].low * snr[slot[other].tx, link.rx]
                loud += gap * box[other].high * snr[slot[other].tx, link.rx]
        gain = max(snr[link.tx, link.rx], _TINY_GAIN)
        least, most = min(side.low * gain / loud, top_sinr), min(side.high * gain / quiet, top_sinr)
        side.least, side.most = math.log(least), math.log(most)
        side.least_rate, side.most_rate = math.log1p(least), math.log1p(most)
        span = side.most - side.least
        side.slope = (side.most_rate - side.least_rate) / span if span > _NO_SPAN else 0.0
        bound += link.link_price * side.most_rate - link.power_price * side.low
    return bound


@subroutine
def _harm(snr: FloatArray, slot: Candidates, size: int, index: int) -> float:
    """What a unit of one link's power costs the others, by their lines."""
    harm = 0.0
    for other in range(size):
        if other != index:
            harm += slot[other].stake * snr[slot[index].tx, slot[other].rx] / slot[other].noise
    return harm


@subroutine
def _settle(snr: FloatArray, slot: Candidates, box: Box, size: int, gap: float, top_sinr: float) -> None:
    """Move the powers towards the maximum of the lines, flattening the line of a link that the cap holds back."""
    for index in range(size):
        slot[index].power = min(max(box[index].power, box[index].low), box[index].high)
        slot[index].stake = slot[index].link_price * box[index].slope
    for _ in range(_SETTLING_SWEEPS):
        for index in range(size):
            update_noise(snr, slot, size)
            link, side = slot[index], box[index]
            price = link.power_price + _harm(snr, slot, size, index) + 1e-300
            wanted = min(link.link_price * side.slope / price, side.high)
            enough = top_sinr * gap * link.noise / snr[link.tx, link.rx]
            link.stake = enough * price if enough < wanted else link.link_price * side.slope
            link.power = side.power = max(min(wanted, enough), side.low)


@subroutine
def _tangent_bound(snr: FloatArray, slot: Candidates, box: Box, size: int, gap: float) -> float:
    """The bound from lines of slope `stake` and tangents at the present powers, whose noise must be up to date."""
    bound = 0.0
    for index in range(size):
        link, side = slot[index], box[index]
        # The rate is convex up to the cap, and flat beyond it.
        at_least = link.link_price * side.least_rate - link.stake * side.least
        intercept = max(at_least, link.link_price * side.most_rate - link.stake * side.most)
        gain = max(snr[link.tx, link.rx], _TINY_GAIN)
        bound += intercept + link.stake * math.log(link.power * gain / (link.noise * gap))
        pull = link.stake - link.power * _harm(snr, slot, size, index)
        best = side.low if pull <= link.power_price * side.low else min(pull / link.power_price, side.high)
        bound += pull * math.log(best / link.power) - link.power_price * best
    return bound


@subroutine
def _split(snr: FloatArray, slot: Candidates, box: Box, upper_half: Box, size: int) -> None:
    """Halve the side along which some receiver's level changes most."""
    chosen, widest, cut = 0, 0.0, 0.0
    for index in range(size):
        upper_half[index] = box[index]
        gain = _TINY_GAIN
        for other in range(size):
            gain = max(gain, snr[slot[index].tx, slot[other].rx])
        low, high = box[index].low, box[index].high
        width = (high - low) * gain / (1 + low * gain)
        if width >= widest:
            chosen, widest = index, width
            cut = low + (high - low) / (1 + math.sqrt(1 + width))
    box[chosen].high = upper_half[chosen].low = cut


@subroutine
def bound_set(
    snr: FloatArray,
    slot: Candidates,
    size: int,
    gap: float,
    top_sinr: float,
    enough: float,
    slack: float,
    stack: Box,
    deadline: FloatArray,
) -> tuple[float, int]:
    """An upper bound on the set's worth with every power in [low, high], where low > 0; infinite at the deadline.

    The search stops refining at `enough`, or within `slack` of a worth that the set really reaches. The powers of
    the best such worth are left in `before`. Also returns the count of boxes.
    """
    upper, best, depth, boxes = -np.inf, -np.inf, 0, 0
    for index in range(size):
        side, slot[index].before = stack[0, index], slot[index].high
        side.low, side.high, side.power = slot[index].low, slot[index].high, slot[index].high
    while depth >= 0:
        boxes += 1
        if boxes % _BOXES_BETWEEN_CLOCKS == 0 and is_past(deadline[0]):
            return np.inf, boxes
        box = stack[depth]
        bound = _corner_bound(snr, slot, box, size, gap, top_sinr)
        if bound > enough:
            _settle(snr, slot, box, size, gap, top_sinr)
            value = worth(snr, slot, size, gap, top_sinr)
            for index in range(size if value > best else 0):
                slot[index].before = slot[index].power
            best, enough = max(best, value), max(enough, value + slack)
            tangent = _tangent_bound(snr, slot, box, size, gap)
            bound = tangent if tangent < bound else bound
        if bound <= enough or depth + 1 == len(stack):
            upper = max(upper, bound)
            depth -= 1
        else:
            _split(snr, slot, box, stack[depth + 1], size)
            depth += 1
    return upper, boxes
