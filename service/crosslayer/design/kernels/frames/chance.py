"""Random numbers from a state that the caller holds, so that a seed gives the same draws on any thread."""

import numpy as np

from crosslayer.design.kernels.compiler import IntArray, subroutine

# Knuth's linear congruential generator MMIX. Only its high bits are used.
_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407


@subroutine
def uniform(state: IntArray) -> float:
    """From 0 up to 1, which is left out."""
    bits = np.uint64(state[0]) * np.uint64(_MULTIPLIER) + np.uint64(_INCREMENT)
    state[0] = np.int64(bits)
    return float(bits >> np.uint64(11)) / 2.0**53


@subroutine
def below(state: IntArray, count: int) -> int:
    """One of 0 … count − 1."""
    return int(uniform(state) * count)
