"""Whether an exact 0 among gains in dB is a gain, or a logger's way to say "not heard"."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from crosslayer.schema import units
from crosslayer.schema.units import GainUnit

_LEAST_LOSS_DB = 20.0
"""A link with no loss is out of place if all others lose this much. Less would drop the zeros of short links."""
_MOST_SNR_DB = 60.0
"""No radio link gets more from 1 mW. Under this, a 0 may be the direct link of a scaled textbook example."""
_NEAR_DB = 5.0
"""An SNR of 0 dB is ordinary, unless there are more of them than of all the others within this distance."""

Verdict = Literal["gains", "doubtful", "no_link"]


def judge_zeros(values: NDArray[Any], unit: GainUnit, reference_db: float) -> Verdict:
    """`reference_db` is what a gain is divided by to become the SNR that 1 mW gives."""
    zeros, others = np.count_nonzero(values == 0), np.abs(values[np.isfinite(values) & (values != 0)])
    if not zeros or units.is_linear(unit):
        return "gains"
    if not units.needs_noise(unit):
        return "doubtful" if others.size and zeros > np.count_nonzero(others < _NEAR_DB) else "gains"
    stands_apart = others.size > 0 and others.min() >= _LEAST_LOSS_DB
    return "no_link" if stands_apart and -reference_db > _MOST_SNR_DB else "doubtful"
