"""What a receiver needs in order to decode a transmission of a frame."""

import math

from crosslayer.schema.frame import mcs_table
from crosslayer.schema.options import Options
from crosslayer.schema.units import from_db

TOLERANCE = 1e-5
"""A signal that falls short by no more than this part of itself was only rounded, and is decoded."""


class Decoder:
    """The thresholds of a network's receivers, as ratios. No margin is in them."""

    def __init__(self, options: Options) -> None:
        frame = options.frame
        self._table = mcs_table(frame) if frame else None
        self._snr_gap = from_db(options.snr_gap_db)
        self.least_snr = 0.0 if frame is None or frame.min_snr_db is None else from_db(frame.min_snr_db)
        """The sensitivity: the least signal over noise alone."""

    def least_sinr(self, rate: float) -> float:
        """What `rate` b/s/Hz needs. It is infinite above the MCS table."""
        if self._table is None:
            return self._snr_gap * math.expm1(rate * math.log(2))
        enough = [row.min_sinr_db for row in self._table if row.rate * (1 + TOLERANCE) >= rate]
        return from_db(min(enough, default=math.inf))

    def decodes(self, rate: float, snr: float, sinr: float) -> bool:
        return snr * (1 + TOLERANCE) >= self.least_snr and sinr * (1 + TOLERANCE) >= self.least_sinr(rate)
