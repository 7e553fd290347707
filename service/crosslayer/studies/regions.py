"""The rates that two demands can get at once (the paper's Example 5)."""

from functools import partial

import numpy as np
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

WEIGHTS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
"""Of 4 → 1. That of 3 → 2 is what is left of 1."""
_NODES, _POWER_DBM = 5, 10
_DESIGNS = (BOTH, THREE_LINKS, TWO_LINKS, REUSE, SHARING, NEITHER)


def _boundary_rows(seed: int, variant: Variant, method: Method) -> list[Row]:
    rows = []
    for weight in WEIGHTS:
        plan = solve(network(_NODES, seed, _POWER_DBM, variant.options(method), (1 - weight, weight)))
        where = {"seed": seed, "design": variant.name, "weight_4_to_1": weight}
        rates = {f"rate_{rate.source}_to_{rate.destination}": rate.rate for rate in plan.rates}
        rows.append({**where, "objective": plan.objective, "upper_bound": plan.upper_bound, **rates})
    return rows


def _tasks(settings: Settings) -> list[Task]:
    return [partial(_boundary_rows, seed, variant, settings.method) for seed in settings.seeds for variant in _DESIGNS]


def _mean(rows: list[Row], variant: Variant, name: str) -> FloatArray:
    """[weight] over the networks."""
    return np.asarray(column(rows, name, design=variant.name).reshape(-1, len(WEIGHTS)).mean(axis=0))


def _boundary(rows: list[Row], variant: Variant) -> tuple[FloatArray, FloatArray]:
    return _mean(rows, variant, "rate_4_to_1"), _mean(rows, variant, "rate_3_to_2")


def _findings(rows: list[Row]) -> list[Table]:
    def area(variant: Variant) -> float:
        across, up = _boundary(rows, variant)
        return float(np.trapezoid(up, across))

    lines = []
    for variant in _DESIGNS:
        reached = _mean(rows, variant, "objective") / _mean(rows, BOTH, "objective")
        gap = 1 - _mean(rows, variant, "objective") / _mean(rows, variant, "upper_bound")
        parts = area(variant) / area(BOTH), reached.min(), reached.max(), gap.max()
        lines.append([variant.name, *(f"{part:.2%}" for part in parts)])
    columns = ["Design", ">Area", ">Weighted sum, at least", ">At most", ">Widest gap"]
    return [Table(f"Mean rate regions, against {BOTH.name}", columns, lines)]


def _draw(figure: Figure, rows: list[Row], _: Settings) -> None:
    figure.set_size_inches(4.6, 4.0)
    axes = figure.subplots()
    for variant in _DESIGNS:
        axes.plot(*_boundary(rows, variant), clip_on=False, **variant.look)
    axes.set(xlabel="Mean rate from 4 to 1 (b/s/Hz)", ylabel="Mean rate from 3 to 2 (b/s/Hz)", xlim=0, ylim=0)
    axes.set_title(f"Five nodes, four subcarriers, {_POWER_DBM} dBm")
    axes.grid()
    axes.legend(loc="lower left")


REGIONS = Study(_tasks, _findings, _draw, networks=30)
