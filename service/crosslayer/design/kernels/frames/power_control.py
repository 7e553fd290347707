"""The least powers at which the links of one subcarrier all reach their SINR targets."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from crosslayer.design.kernels.compiler import FloatArray, IntArray, subroutine
from crosslayer.design.kernels.frames.rules import Rules, is_continuous, noise_at, round_up

_SWEEPS_BEFORE_SOLVING = 2
"""Most sets are settled by then. The others would creep towards their limit, so a linear system jumps there."""
_MOST_SWEEPS = 100
"""A guard for sets that are too large for that system."""
_LARGEST_SYSTEM = 48
_OVERSHOOT = 1e-7
"""How far a continuous power passes its need, so that rounding never costs it its rate."""
_ROUNDING = 1e-10


@subroutine
def settle_powers(
    rules: Rules, k: int, links: IntArray, target: FloatArray, ceiling: FloatArray, power: FloatArray, proving: bool
) -> bool:
    """Raise `power` until each link has its target. False if that would pass a ceiling.

    This is Yates's power control. From powers that are no higher than the least solution, it rises to that solution.
    While `proving` it never overshoots, and an undecided case counts as feasible, so False is a proof.
    """
    snr, tx, rx, wanted, levels = rules.snr[k], rules.tx, rules.rx, rules.wanted[k], rules.levels
    enough, aim = (1 - _OVERSHOOT, 1 - _ROUNDING) if proving else (1 + _ROUNDING, 1 + _OVERSHOOT)
    for sweep in range(_MOST_SWEEPS):
        raised = crept = False
        for place in range(len(links) - 1, -1, -1):
            link = links[place]
            needed = target[place] * noise_at(snr, tx, rx[link], links, power, place) / wanted[link]
            if needed > ceiling[place]:
                return False
            if not is_continuous(levels, tx[link]):
                if power[place] < needed:
                    power[place], raised = round_up(levels, tx[link], needed), True
            elif power[place] < min(needed * enough, ceiling[place]):
                power[place], crept = min(needed * aim, ceiling[place]), True
        if not (raised or crept):
            return True
        jumps = crept and sweep >= _SWEEPS_BEFORE_SOLVING and len(links) <= _LARGEST_SYSTEM
        if jumps and not _jump(rules, k, links, target, ceiling, power, aim):
            return False
    return proving


@subroutine
def _jump(
    rules: Rules, k: int, links: IntArray, target: FloatArray, ceiling: FloatArray, power: FloatArray, aim: float
) -> bool:
    """Solve for the continuous powers that are at their targets, with the others held. False if nothing solves that.

    The system is p − F p = b with F ≥ 0. It has a positive solution exactly if every pivot is positive.
    """
    count, snr = len(links), rules.snr[k]
    system, width = _room_on_the_stack(), count + 1
    for row, link in enumerate(links):
        rx, per_noise = rules.rx[link], aim * target[row] / rules.wanted[k, link]
        needed = per_noise * noise_at(snr, rules.tx, rx, links, power, row)
        free = is_continuous(rules.levels, rules.tx[link]) and needed >= power[row] * (1 - _OVERSHOOT)
        for column, other in enumerate(links):
            system[row * width + column] = -per_noise * snr[rules.tx[other], rx] if free else 0.0
        system[row * width + row], system[row * width + count] = 1.0, per_noise if free else power[row]
    for pivot in range(count):
        if system[pivot * width + pivot] <= 0:
            return False
        for row in range(count):
            if row != pivot and system[row * width + pivot]:
                factor = system[row * width + pivot] / system[pivot * width + pivot]
                for column in range(pivot, width):
                    system[row * width + column] -= factor * system[pivot * width + column]
    for row in range(count):
        power[row] = max(power[row], min(system[row * width + count] / system[row * width + row], ceiling[row]))
    return True


def _type_room(_typing_context: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), _LARGEST_SYSTEM * (_LARGEST_SYSTEM + 1))

    return numba.types.CPointer(numba.float64)(), generate


_room_on_the_stack = intrinsic(_type_room)
