"""What real radios allow: the rate that an SINR carries, and the powers that a node has.

Rates are in nats, a power is a multiple of its node's budget, and the noise is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray, subroutine


class RateTable(NamedTuple):
    """MCS rows, both arrays rising. Without rows, the rate is Shannon's: log(1 + min(SINR ÷ gap, top_sinr))."""

    threshold: FloatArray
    rate: FloatArray
    gap: float
    top_sinr: float


class Rules(NamedTuple):
    """The channel and the radios."""

    snr: FloatArray
    """[subcarrier, tx, rx] for each unit of power. Interference counts in full."""
    wanted: FloatArray
    """[subcarrier, link] the same after the margins; 0 where the link reaches no rate even alone."""
    least: FloatArray
    """[subcarrier, link] the least power that the sender has and the receiver detects."""
    top_rate: FloatArray
    """[link] the most that it carries alone."""
    tx: IntArray
    rx: IntArray
    most_links: int
    """On one subcarrier at once."""
    table: RateTable
    highest: FloatArray
    """[node] the most power of one transmission."""
    levels: FloatArray
    """[node, level] rising, and padded with infinity. A node whose power is continuous has only padding."""
    half_duplex: BoolArray
    radios: IntArray
    total_peak: FloatArray
    """[node] infinite where the other rules imply it."""
    any_total_peak: bool


class Instants(NamedTuple):
    """Each row lists what is on at one instant, grouped by subcarrier. Rows are padded with the link −1."""

    subcarrier: IntArray
    link: IntArray
    power: FloatArray
    rate: FloatArray


@subroutine
def row_at(table: RateTable, sinr: float) -> int:
    """The fastest MCS row that the SINR meets; −1 if there is none."""
    row = len(table.threshold) - 1
    while row >= 0 and table.threshold[row] > sinr:
        row -= 1
    return row


@subroutine
def rate_at(table: RateTable, sinr: float) -> float:
    if not len(table.threshold):
        return math.log1p(min(sinr / table.gap, table.top_sinr))
    row = row_at(table, sinr)
    rate: float = table.rate[row] if row >= 0 else 0.0
    return rate


@subroutine
def sinr_for(table: RateTable, rate: float) -> float:
    """The least SINR that carries the rate, which must be within the table."""
    if not len(table.threshold):
        return table.gap * math.expm1(rate)
    row = 0
    while row < len(table.rate) - 1 and table.rate[row] < rate:
        row += 1
    sinr: float = table.threshold[row] if rate > 0 else 0.0
    return sinr


@subroutine
def is_continuous(levels: FloatArray, node: int) -> bool:
    return bool(levels[node, 0] == np.inf)


@subroutine
def round_up(levels: FloatArray, node: int, power: float) -> float:
    """The node's least power that is no lower; infinite if it has none."""
    if is_continuous(levels, node):
        return power
    level = 0
    while levels[node, level] < power:
        level += 1
    rounded: float = levels[node, level]
    return rounded


@subroutine
def round_down(levels: FloatArray, node: int, power: float) -> float:
    """The node's highest power that is no higher; 0 if it has none."""
    if is_continuous(levels, node):
        return max(power, 0.0)
    level = 0
    while levels[node, level] <= power and levels[node, level] < np.inf:
        level += 1
    rounded: float = levels[node, level - 1] if level else 0.0
    return rounded


@subroutine
def noise_at(snr: FloatArray, tx: IntArray, rx: int, links: IntArray, power: FloatArray, skipped: int) -> float:
    """Noise and interference at `rx`, from all of `links` but the one at the place `skipped`. `snr` is [tx, rx]."""
    noise = 1.0
    for place in range(len(links)):
        if place != skipped:
            noise += power[place] * snr[tx[links[place]], rx]
    return noise
