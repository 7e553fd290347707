"""The problem's channel, read straight from the gains as they were written."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from crosslayer.schema.plan import Transmission
from crosslayer.schema.problem import Problem


class Reception(NamedTuple):
    """How well a transmission is heard, as ratios, after the margins."""

    snr: float
    sinr: float


class Channel:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._gains = {(gain.tx, gain.rx): gain for gain in problem.gains}
        self._noise_mw = 1.0
        if not problem.gain_unit.startswith("normalized"):
            density_mw = 10 ** (problem.noise_density_dbm_per_hz / 10)
            thermal_mw = density_mw * (problem.subcarrier_bandwidth_hz or 0.0)
            self._noise_mw = thermal_mw if problem.noise_dbm is None else 10 ** (problem.noise_dbm / 10)

    def reception(self, wanted: Transmission, active: Sequence[Transmission], subcarrier: int) -> Reception:
        """Of one among the `active` transmissions of a subcarrier."""
        others = (other for other in active if other is not wanted)
        interference = sum(other.power_mw * self._gain(other.tx, wanted.rx, subcarrier) for other in others)
        signal = wanted.power_mw * self._gain(wanted.tx, wanted.rx, subcarrier)
        if signal and (frame := self._problem.options.frame):
            signal /= 10 ** ((frame.margin_db + self._gains[wanted.tx, wanted.rx].margin_db) / 10)
        return Reception(signal / self._noise_mw, signal / (self._noise_mw + interference))

    def _gain(self, tx: str, rx: str, subcarrier: int) -> float:
        """Received mW for each mW sent, over the same scale as the noise."""
        row, unit = self._gains.get((tx, rx)), self._problem.gain_unit
        value = row.values[subcarrier - 1] if row else None
        if value is None or unit.endswith("linear"):
            return value or 0.0
        if unit == "rssi_dbm":
            value -= self._problem.pilot_power_dbm or 0.0
        return math.pow(10, (-value if unit == "path_loss_db" else value) / 10)
