"""The built-in MCS tables, as (name, least SINR in dB, rate in b/s/Hz). docs/reference/frames.md gives their sources.

A rate is what the PHY carries while it sends. Preambles, headers and acknowledgements are not taken off.
"""

Row = tuple[str, float, float]


def _ieee_802_15_4() -> list[Row]:
    """O-QPSK at 2.4 GHz: 250 kb/s in a channel of 2 MHz. In ns-3's LrWpanPhy, 127 bytes get through from 2 dB."""
    return [("O-QPSK", 2.0, 250e3 / 2e6)]


def _ieee_802_11ax() -> list[Row]:
    """One stream on 20 MHz, with a guard of 0.8 µs: 234 data subcarriers in a symbol of 13.6 µs.

    At these SINRs about 99% of 1,500-byte packets get through ns-3's YansWifiPhy. MCS 0 decodes from 2 dB, but its
    preamble is detected only from 4 dB.
    """
    symbols_per_s_per_hz = 234 / 13.6e-6 / 20e6
    coded_bits = (1, 2, 2, 4, 4, 6, 6, 6, 8, 8, 10, 10)
    code_rates = (1 / 2, 1 / 2, 3 / 4, 1 / 2, 3 / 4, 2 / 3, 3 / 4, 5 / 6, 3 / 4, 5 / 6, 3 / 4, 5 / 6)
    min_sinr_db = (4.0, 4.5, 7.0, 11.0, 14.0, 18.5, 19.5, 21.0, 25.0, 26.5, 33.5, 35.5)
    return [
        (f"HE-MCS{index}", sinr_db, round(bits * code_rate * symbols_per_s_per_hz, 6))
        for index, (bits, code_rate, sinr_db) in enumerate(zip(coded_bits, code_rates, min_sinr_db, strict=True))
    ]


BUILT_IN: dict[str, list[Row]] = {"802.15.4": _ieee_802_15_4(), "802.11ax": _ieee_802_11ax()}
