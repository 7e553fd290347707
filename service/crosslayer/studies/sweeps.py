"""Rate against power: for the four designs (the paper's Example 3), and for each I (its Example 4)."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crosslayer.design.solve import solve
from crosslayer.schema.options import Method
from crosslayer.schema.units import FloatArray
from crosslayer.studies.study import (
    BOTH,
    NEITHER,
    REUSE,
    SHARING,
    THREE_LINKS,
    TWO_LINKS,
    Row,
    Settings,
    Study,
    Table,
    Task,
    Variant,
    column,
    network,
)

POWERS_DBM = (-10, -5, 0, 5, 10, 15, 20, 25, 30)
"""The paper starts at 0 dBm. The lower ones are there so that every curve passes the rate at which it compares them."""
_COMPARED_RATE = 12.0
_WEIGHTS = {"equal": (1.0, 1.0), "5 to 1": (5 / 3, 1 / 3)}
"""Of 3 → 2 and 4 → 1. The paper scales weights to a mean of 1."""
_DESIGNS = (BOTH, REUSE, SHARING, NEITHER)
_LIMITS = (BOTH, THREE_LINKS, TWO_LINKS, SHARING)


def _sweep(nodes: int, seed: int, variant: Variant, weights: str, method: Method) -> list[Row]:
    rows = []
    for power_dbm in POWERS_DBM:
        plan = solve(network(nodes, seed, power_dbm, variant.options(method), _WEIGHTS[weights]))
        where = {"seed": seed, "weights": weights, "design": variant.name, "power_dbm": power_dbm}
        rows.append({**where, "objective": plan.objective, "upper_bound": plan.upper_bound})
    return rows


def _curves(rows: list[Row], variant: Variant, weights: str, name: str = "objective") -> FloatArray:
    """[network, power]"""
    return column(rows, name, design=variant.name, weights=weights).reshape(-1, len(POWERS_DBM))


def _curve(rows: list[Row], variant: Variant, weights: str = "equal", name: str = "objective") -> FloatArray:
    """[power] the mean over the networks."""
    return np.asarray(_curves(rows, variant, weights, name).mean(axis=0))


def power_for(rate: float, curve: FloatArray) -> float:
    """The budget in dBm at which a rising curve reaches `rate`; NaN if that lies outside the sweep."""
    return float(np.interp(rate, curve, POWERS_DBM, left=np.nan, right=np.nan))


def crossings(first: FloatArray, second: FloatArray) -> list[tuple[float, bool]]:
    """Each budget in dBm at which two curves cross, and whether `first` is the higher one past it."""
    lead, power = first - second, np.array(POWERS_DBM)
    return [
        (power[at] + (power[at + 1] - power[at]) * lead[at] / (lead[at] - lead[at + 1]), bool(lead[at + 1] > 0))
        for at in np.flatnonzero((lead[:-1] > 0) != (lead[1:] > 0))
    ]


def _means(title: str, rows: list[Row], variants: tuple[Variant, ...], weights: str = "equal") -> Table:
    lines = []
    for variant in variants:
        curve = _curve(rows, variant, weights)
        gap = (1 - curve / _curve(rows, variant, weights, "upper_bound")).max()
        lines.append([variant.name, *(f"{rate:.2f}" for rate in curve), f"{gap:.2%}"])
    return Table(title, ["Design", *(f">{dbm} dBm" for dbm in POWERS_DBM), ">Widest gap"], lines)


def _draw_curves(axes: Axes, curves: dict[Variant, FloatArray], ylabel: str, title: str) -> None:
    for variant, curve in curves.items():
        axes.plot(POWERS_DBM, curve, **variant.look)
    axes.set(xlabel="Power budget (dBm)", ylabel=ylabel, title=title)
    axes.grid()


def _power_tasks(settings: Settings) -> list[Task]:
    cases = [(seed, variant, weights) for seed in settings.seeds for variant in _DESIGNS for weights in _WEIGHTS]
    return [partial(_sweep, 4, *case, settings.method) for case in cases]


def _saved_db(with_both: FloatArray, without: FloatArray) -> float:
    return power_for(_COMPARED_RATE, without) - power_for(_COMPARED_RATE, with_both)


def _savings(rows: list[Row]) -> Table:
    lines = []
    for variant, printed_db in ((REUSE, 4.0), (SHARING, 4.0), (NEITHER, 8.0)):
        on_means = [_saved_db(_curve(rows, BOTH, weights), _curve(rows, variant, weights)) for weights in _WEIGHTS]
        each = list(map(_saved_db, _curves(rows, BOTH, "equal"), _curves(rows, variant, "equal")))
        saved = (printed_db, *on_means, np.fmax.reduce(each))
        lines.append([variant.name, *("outside the sweep" if np.isnan(db) else f"{db:.1f} dB" for db in saved)])
    columns = ["Against", ">Paper", *(f">Weights {weights}" for weights in _WEIGHTS), ">Best network, weights equal"]
    return Table(f"Power that {BOTH.name} save at {_COMPARED_RATE:g} b/s/Hz", columns, lines)


def _overtaking(rows: list[Row]) -> Table:
    lines = []
    for weights in _WEIGHTS:
        sharing, reuse = _curve(rows, SHARING, weights), _curve(rows, REUSE, weights)
        changes = [f"{(SHARING if up else REUSE).name} from {dbm:.1f} dBm" for dbm, up in crossings(sharing, reuse)]
        lines.append([weights, ", then ".join([(SHARING if sharing[0] > reuse[0] else REUSE).name, *changes])])
    return Table(
        "Which technique does better alone. The paper has time-sharing from 15 dBm", ["Weights", "Ahead"], lines
    )


def _power_findings(rows: list[Row]) -> list[Table]:
    means = [_means(f"Mean weighted sum rate, weights {weights}", rows, _DESIGNS, weights) for weights in _WEIGHTS]
    return [*means, _savings(rows), _overtaking(rows)]


def _draw_power(figure: Figure, rows: list[Row], _: Settings) -> None:
    figure.set_figheight(5.0)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(3, 2))
    for (rates, gains), weights in zip(panels.T, _WEIGHTS, strict=True):
        curves = {variant: _curve(rows, variant, weights) for variant in _DESIGNS}
        _draw_curves(rates, curves, "Mean weighted sum rate (b/s/Hz)", f"Weights {weights}")
        _draw_curves(
            gains, {v: curve - curves[NEITHER] for v, curve in curves.items()}, "Gain over neither (b/s/Hz)", ""
        )
    for axes in panels.ravel():
        axes.label_outer()
    panels[0, 0].legend()


def _reuse_tasks(settings: Settings) -> list[Task]:
    return [partial(_sweep, 5, seed, v, "equal", settings.method) for seed in settings.seeds for v in _LIMITS]


def _reuse_findings(rows: list[Row]) -> list[Table]:
    most, least = _curve(rows, BOTH), _curve(rows, SHARING)
    lost = [[variant.name, *(f"{part:z.2%}" for part in 1 - _curve(rows, variant) / most)] for variant in _LIMITS[1:]]
    lost.append([f"{SHARING.name}, in b/s/Hz", *(f"{rate:.2f}" for rate in most - least)])
    columns = ["Design", *(f">{dbm} dBm" for dbm in POWERS_DBM)]
    return [_means("Mean sum rate", rows, _LIMITS), Table("Rate lost against no limit on I", columns, lost)]


def _draw_reuse(figure: Figure, rows: list[Row], _: Settings) -> None:
    rates, losses = figure.subplots(1, 2)
    curves = {variant: _curve(rows, variant) for variant in _LIMITS}
    _draw_curves(rates, curves, "Mean sum rate (b/s/Hz)", "Five nodes, four subcarriers")
    lost = {variant: 100 * (1 - curves[variant] / curves[BOTH]) for variant in _LIMITS[1:]}
    _draw_curves(losses, lost, "Rate lost (%)", "Against no limit on I")
    rates.legend()


POWER = Study(_power_tasks, _power_findings, _draw_power, networks=100)
REUSE_LIMIT = Study(_reuse_tasks, _reuse_findings, _draw_reuse, networks=100)
