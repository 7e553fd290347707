"""The rules for one transmission: a power that its radio has, and a rate that its SINR carries."""

import math
from collections.abc import Iterator

from crosslayer.design.verify.channel import Reception
from crosslayer.design.verify.tolerance import differs, exceeds
from crosslayer.schema.frame import mcs_table
from crosslayer.schema.options import Options
from crosslayer.schema.plan import Transmission
from crosslayer.schema.problem import Node

_STATED_SINR_TOLERANCE_DB = 0.01
"""Lets a plan round its `sinr_db` to two decimals."""


def power_faults(node: Node, power_mw: float) -> Iterator[str]:
    """What is wrong with this power for one of the node's transmissions."""
    if node.peak_power_dbm is not None and exceeds(power_mw, 10 ** (node.peak_power_dbm / 10)):
        yield f"sends {power_mw:g} mW, over its peak of {node.peak_power_dbm:g} dBm"
    if node.min_power_dbm is not None and exceeds(10 ** (node.min_power_dbm / 10), power_mw):
        yield f"sends {power_mw:g} mW, under its least power of {node.min_power_dbm:g} dBm"
    if node.power_levels_dbm and all(differs(power_mw, 10 ** (level / 10)) for level in node.power_levels_dbm):
        yield f"sends {power_mw:g} mW, which is none of its power levels"


def shannon_rate(options: Options, sinr: float) -> float:
    rate = math.log1p(sinr / 10 ** (options.snr_gap_db / 10)) / math.log(2)
    return min(rate, options.max_spectral_efficiency or math.inf)


class RateRules:
    """Which rates a frame allows a transmission."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._table = mcs_table(options.frame) if options.frame else None
        self._min_snr_db = options.frame.min_snr_db if options.frame else None

    def faults(self, sent: Transmission, heard: Reception) -> Iterator[str]:
        if self._min_snr_db is not None and exceeds(10 ** (self._min_snr_db / 10), heard.snr):
            yield f"has an SNR of {_db(heard.snr):.2f} dB, under the min_snr_db of {self._min_snr_db:g}"
        if sent.sinr_db is not None and not abs(sent.sinr_db - _db(heard.sinr)) <= _STATED_SINR_TOLERANCE_DB:
            yield f"states an sinr_db of {sent.sinr_db:.2f}, but has {_db(heard.sinr):.2f}"
        if sent.rate is None or not sent.rate > 0:
            yield "has no positive rate, which a transmission in a frame needs"
        elif complaint := self._rate_complaint(sent.rate, sent.mcs, heard.sinr):
            yield complaint

    def _rate_complaint(self, rate: float, mcs: str | None, sinr: float) -> str | None:
        if self._table is None:
            if mcs is not None:
                return f"names the MCS {mcs}, but the frame has no table"
            most = shannon_rate(self._options, sinr)
            return f"has a rate of {rate:g}, but its SINR carries {most:g}" if exceeds(rate, most) else None
        rows = [row for row in self._table if mcs in (None, row.name) and not differs(rate, row.rate)]
        if not rows:
            return f"has a rate of {rate:g}, which no row of the MCS table {f'called {mcs} ' if mcs else ''}has"
        needed_db = min(row.min_sinr_db for row in rows)
        if exceeds(10 ** (needed_db / 10), sinr):
            return f"has an SINR of {_db(sinr):.2f} dB, but a rate of {rate:g} needs {needed_db:g} dB"
        return None


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
