"""A Problem's frame and radios in the solver's units. A new rule of a radio enters the design here."""

import math
from dataclasses import dataclass, replace

import numpy as np

from crosslayer.design.kernels.compiler import BoolArray, FloatArray
from crosslayer.design.kernels.frames.rules import RateTable, Rules
from crosslayer.design.scale.instance import Instance, to_instance
from crosslayer.schema.frame import Frame, McsRow, mcs_table
from crosslayer.schema.problem import Node, Problem, node_index
from crosslayer.schema.units import from_db

_TIE = 1e-9
"""Thresholds and peaks give way by this part, so that a signal which meets one exactly is not lost to rounding."""
_LOUDEST = 1e5
"""The most budgets that the search gives a transmission. More allows briefer bursts, and costs the master digits."""
_LARGEST = 1e100
_UNLIMITED_RADIOS = 2**40


@dataclass(frozen=True)
class FrameInstance:
    """A problem that asks for a frame."""

    instance: Instance
    rules: Rules
    search_rules: Rules
    """The same with every power finite. Only the proof must cover louder plans."""
    slots: int | None
    rows: list[McsRow]
    """Those of `rules.table`."""
    width: int
    """The most transmissions at one instant."""
    budget_can_bind: BoolArray
    """[node] whether its peaks allow more than its budget."""
    shortfall: FloatArray
    """[tx, rx] by what ratio the highest power falls short of any rate, on the best subcarrier."""
    min_snr: float
    """The receivers' sensitivity, as a ratio."""


def to_frame_instance(problem: Problem, frame: Frame, gain: FloatArray) -> FrameInstance:
    """Keep only the links that reach some rate alone. `gain` is the problem's `gain_array`."""
    rows = _useful_rows(frame)
    table = _rate_table(problem, rows)
    budget_mw = np.array([from_db(node.power_budget_dbm) for node in problem.nodes])
    levels, lowest, highest, total_peak = _powers(problem.nodes, budget_mw, frame.slots)
    wanted = gain * budget_mw[:, None] / _margins(problem, frame)
    sensitivity = 0.0 if frame.min_snr_db is None else from_db(frame.min_snr_db) * (1 - _TIE)
    lowest_snr = max([sensitivity, *table.threshold[:1].tolist()])
    strongest = wanted.max(axis=0) * np.minimum(highest, _LARGEST)[:, None]
    shortfall = np.divide(lowest_snr, strongest, out=np.full_like(strongest, np.inf), where=strongest > 0)
    least = _least_powers(wanted, lowest, levels, sensitivity)
    wanted[(_least_powers(wanted, lowest, levels, lowest_snr) > highest[:, None]) | (highest[:, None] == 0)] = 0.0
    instance = to_instance(problem, gain, _lone_rates(table, wanted, least, levels, highest))
    instance, air = replace(instance, peak=highest), instance.air
    wanted = np.ascontiguousarray(wanted[:, air.tx, air.rx])
    radios = np.array([node.radios or _UNLIMITED_RADIOS for node in problem.nodes])
    peak_binds = highest * np.minimum(radios, problem.subcarriers) > total_peak
    rules = Rules(
        snr=air.snr,
        wanted=wanted,
        least=np.where(wanted > 0, np.ascontiguousarray(least[:, air.tx, air.rx]), np.inf),
        top_rate=rates_at(table, wanted.max(axis=0) * highest[air.tx]),
        tx=air.tx,
        rx=air.rx,
        most_links=air.most_links,
        table=table,
        highest=highest,
        levels=levels,
        half_duplex=np.array([node.duplex == "half" for node in problem.nodes]) | (radios == 1),
        radios=radios,
        total_peak=np.where(peak_binds, total_peak, np.inf),
        any_total_peak=bool(peak_binds.any()),
    )
    capped = np.where(levels[:, 0] < np.inf, highest, np.minimum(highest, np.maximum(lowest, _LOUDEST)))
    width = min(problem.subcarriers * air.most_links, np.minimum(radios, problem.subcarriers)[np.unique(air.tx)].sum())
    return FrameInstance(
        instance=instance,
        rules=rules,
        search_rules=rules._replace(highest=capped),
        slots=frame.slots,
        rows=rows,
        width=int(width),
        budget_can_bind=np.minimum(highest * np.minimum(radios, problem.subcarriers), total_peak) > 1 + 2 * _TIE,
        shortfall=shortfall,
        min_snr=sensitivity,
    )


def rates_at(table: RateTable, sinr: FloatArray) -> FloatArray:
    """A tie counts as met, so no transmission at such an SINR is faster."""
    if len(table.rate):
        return np.append(0.0, table.rate)[np.searchsorted(table.threshold, sinr * (1 + _TIE), side="right")]
    return np.log1p(np.minimum(sinr / table.gap, table.top_sinr))


def _useful_rows(frame: Frame) -> list[McsRow]:
    """The rows that are faster than every row with a lower threshold, in rising order."""
    rows: list[McsRow] = []
    for row in sorted(mcs_table(frame) or (), key=lambda row: (row.min_sinr_db, -row.rate)):
        if not rows or row.rate > rows[-1].rate:
            rows.append(row)
    return rows


def _rate_table(problem: Problem, rows: list[McsRow]) -> RateTable:
    cap = problem.options.max_spectral_efficiency
    return RateTable(
        np.array([from_db(row.min_sinr_db) * (1 - _TIE) for row in rows], np.float64),
        np.array([row.rate * math.log(2) for row in rows], np.float64),
        from_db(problem.options.snr_gap_db),
        math.inf if cap is None else math.expm1(cap * math.log(2)),
    )


def _powers(
    nodes: list[Node], budget_mw: FloatArray, slots: int | None
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Each node's levels, least power, highest power and total peak. The highest is 0 if it can never send.

    One slot at more than `slots` budgets would overspend, so that is a peak too.
    """
    levels = np.full((len(nodes), 1 + max(len(node.power_levels_dbm or ()) for node in nodes)), np.inf)
    lowest, highest, total_peak = np.zeros((3, len(nodes)))
    for index, (node, budget) in enumerate(zip(nodes, budget_mw.tolist(), strict=True)):
        peak, total = (
            math.inf if dbm is None else from_db(dbm) / budget
            for dbm in (node.peak_power_dbm, node.total_peak_power_dbm)
        )
        low = 0.0 if node.min_power_dbm is None else from_db(node.min_power_dbm) / budget
        high = min(peak, total, (slots or math.inf) * (1 + _TIE))
        if node.power_levels_dbm:
            allowed = sorted(
                {power for dbm in node.power_levels_dbm if low <= (power := from_db(dbm) / budget) <= high}
            )
            levels[index, : len(allowed)] = allowed
            low, high = (allowed[0], allowed[-1]) if allowed else (low, 0.0)
        lowest[index], highest[index], total_peak[index] = low, high if low <= high else 0.0, total * (1 + _TIE)
    return levels, lowest.copy(), highest.copy(), total_peak.copy()


def _margins(problem: Problem, frame: Frame) -> FloatArray:
    """[tx, rx] as ratios."""
    index = node_index(problem)
    margin_db = np.full((len(index), len(index)), frame.margin_db)
    for gain in problem.gains:
        if gain.margin_db:
            margin_db[index[gain.tx], index[gain.rx]] += gain.margin_db
    return np.asarray(10 ** (margin_db / 10))


def _least_powers(wanted: FloatArray, lowest: FloatArray, levels: FloatArray, snr: float) -> FloatArray:
    """[subcarrier, tx, rx] the least power that the sender has and that gives this SNR; infinite if there is none."""
    power = np.divide(snr, wanted, out=np.full_like(wanted, np.inf), where=wanted > 0)
    np.maximum(power, lowest[:, None], out=power)
    for node in np.flatnonzero(levels[:, 0] < np.inf):
        power[:, node] = levels[node, np.searchsorted(levels[node], power[:, node])]
    return power


def _lone_rates(
    table: RateTable, wanted: FloatArray, least: FloatArray, levels: FloatArray, highest: FloatArray
) -> FloatArray:
    """[tx, rx] about what a link carries alone. If it needs more than its budget, it is on for a part of the time."""
    best = wanted.argmax(axis=0)[None]
    wanted, least = np.take_along_axis(wanted, best, 0), np.take_along_axis(least, best, 0)
    usable, lone = wanted > 0, np.zeros(wanted.shape)
    for sinr, rate in zip(table.threshold.tolist(), table.rate.tolist(), strict=True):
        power = np.maximum(least, _least_powers(wanted, np.zeros(len(highest)), levels, sinr))
        np.maximum(lone, np.where(usable & (power <= highest[:, None]), rate / np.maximum(power, 1.0), 0.0), out=lone)
    if not len(table.rate):
        power = np.where(usable, np.maximum(least, np.minimum(highest, 1.0)[:, None]), 0.0)
        lone = np.log1p(np.minimum(wanted * power / table.gap, table.top_sinr)) / np.maximum(power, 1.0)
    return np.asarray(lone[0])
