"""From a forecast of the channel to a margin for each link."""

import numpy as np
from scipy.special import ndtr

from crosslayer.margins.fading import amplitude_quantile
from crosslayer.margins.stored import Integers
from crosslayer.margins.traffic import Traffic
from crosslayer.schema.units import FloatArray

MOST_MARGIN_DB = 40.0
_OWN_CAUTIONS = np.linspace(-0.6, 0.8, 8)
"""How far a link's caution may lie from the network's. Lower ones promise more, and lure the design to risky links."""
_LEAST_TRADED_CAUTION = 0.01
"""Under this, the links' cautions are too close together to be priced."""
_SUBCARRIER_WEIGHT = 2.0
"""A link's subcarriers count by this power of their amplitudes. More suits a design that uses only the best of them."""
_TINY = 1e-30


def choose_margins_db(
    amplitude: FloatArray, centre: FloatArray, deviation: FloatArray, traffic: Traffic | None, caution: float
) -> FloatArray:
    """[tx, rx] how far each link's SINR may fall within about `caution` standard deviations.

    A link whose rate suffers less from a margin than those of the last plan takes more caution, and others take less.
    """
    if traffic is None or not len(traffic.carried) or caution < _LEAST_TRADED_CAUTION:
        return np.minimum(_signal_fall_db(amplitude, centre, deviation, caution), MOST_MARGIN_DB)
    cautions = caution + _OWN_CAUTIONS * min(caution, 1.0)
    # The signal's fall and the interference's rise are independent, so they add as the sides of a right angle.
    falls_db = [_signal_fall_db(amplitude, centre, deviation, own) for own in cautions]
    rises_db = [_interference_rise_db(amplitude, centre, deviation, traffic, own) for own in cautions]
    margins_db = np.minimum(np.hypot(falls_db, np.reshape(rises_db, (-1, 1, 1))), MOST_MARGIN_DB)
    log_rate = np.log(np.log1p(_likely_sinr(amplitude, traffic) / 10 ** (margins_db / 10)) + _TINY)
    best = _best_trade(log_rate, ndtr(-cautions), traffic)
    return np.asarray(np.take_along_axis(margins_db, best[None], axis=0)[0])


def _best_trade(log_rate: FloatArray, loss: FloatArray, traffic: Traffic) -> Integers:
    """[tx, rx] the caution with the most rate, less a price on its loss. Each array's first axis is the caution.

    The price is what the last plan's links pay in rate for less loss, around the network's caution.
    """
    middle = int(np.abs(_OWN_CAUTIONS).argmin())
    paid = traffic.carried @ (log_rate[middle - 1] - log_rate[middle + 1])[traffic.links]
    price = paid / (loss[middle - 1] - loss[middle + 1])
    return np.asarray((log_rate - price * loss[:, None, None]).argmax(axis=0))


def _signal_fall_db(amplitude: FloatArray, centre: FloatArray, deviation: FloatArray, caution: float) -> FloatArray:
    low = amplitude_quantile(centre, deviation, -caution)
    return _by_link(20 * np.log10(np.maximum((amplitude + _TINY) / (low + _TINY), 1.0)), amplitude)


def _interference_rise_db(
    amplitude: FloatArray, centre: FloatArray, deviation: FloatArray, traffic: Traffic, caution: float
) -> float:
    """The mean over the last plan, as the next is not known yet."""
    high = amplitude_quantile(traffic.on_paths(centre), traffic.on_paths(deviation), caution)
    rise_db = 10 * np.log10(traffic.received(high)[1] / traffic.received(traffic.on_paths(amplitude))[1])
    return float(traffic.carried @ np.maximum(rise_db, 0.0))


def _likely_sinr(amplitude: FloatArray, traffic: Traffic) -> FloatArray:
    """[tx, rx] at the power, and under the interference, that were usual in the last plan."""
    _, unwanted = traffic.received(traffic.on_paths(amplitude))
    usual_mw = np.exp(traffic.carried @ np.log(traffic.power_mw[traffic.first_signal] / unwanted + _TINY))
    return np.asarray(usual_mw * _by_link(amplitude**2, amplitude))


def _by_link(values: FloatArray, amplitude: FloatArray) -> FloatArray:
    """[tx, rx] the mean over subcarriers. A design uses a link where it is strong, so those count most."""
    weight = amplitude**_SUBCARRIER_WEIGHT
    return np.asarray((weight * values).sum(axis=0) / (weight.sum(axis=0) + _TINY**2))
