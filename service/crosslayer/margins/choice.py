"""From a forecast of the channel to a margin for each link."""

import numpy as np

from crosslayer.margins.fading import amplitude_quantile
from crosslayer.margins.traffic import Traffic
from crosslayer.schema.units import FloatArray

MOST_MARGIN_DB = 40.0
_TINY = 1e-30


def choose_margins_db(
    amplitude: FloatArray, centre: FloatArray, deviation: FloatArray, traffic: Traffic | None, caution: float
) -> FloatArray:
    """[tx, rx] how far each link's SINR may fall within `caution` standard deviations.

    The fall of the signal and the rise of the interference are independent, so they add as the sides of a right angle.
    """
    fall_db = _signal_fall_db(amplitude, amplitude_quantile(centre, deviation, -caution))
    rise_db = np.zeros_like(fall_db)
    if traffic is not None and len(traffic.carried):
        high = amplitude_quantile(traffic.on_paths(centre), traffic.on_paths(deviation), caution)
        rise = 10 * np.log10(traffic.received(high)[1] / traffic.received(traffic.on_paths(amplitude))[1])
        rise_db += traffic.carried @ np.maximum(rise, 0.0)
    return np.minimum(np.hypot(fall_db, rise_db), MOST_MARGIN_DB)


def _signal_fall_db(amplitude: FloatArray, low: FloatArray) -> FloatArray:
    """A design uses a link where it is strong, so its subcarriers count by their gains."""
    fall_db = 20 * np.log10(np.maximum((amplitude + _TINY) / (low + _TINY), 1.0))
    weight = amplitude**2
    return np.asarray((weight * fall_db).sum(axis=0) / (weight.sum(axis=0) + _TINY**2))
