"""The paper's Examples 1 and 2."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from crosslayer.channels.paper import EXAMPLE_2_POSITIONS_M, example1
from crosslayer.design.solve import solve
from crosslayer.schema.options import Method
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem
from crosslayer.studies.plots.plan import draw_plan
from crosslayer.studies.plots.routes import draw_routes
from crosslayer.studies.plots.style import INK
from crosslayer.studies.study import (
    NEITHER,
    REUSE,
    THREE_LINKS,
    Row,
    Settings,
    Study,
    Table,
    Task,
    Variant,
    column,
    network,
)

_PRINTED_RATES = {"sum rate": 7.4, "rate from 3 to 2": 4.3, "rate from 4 to 1": 3.1}
_PRINTED_POWERS_MW = {(3, 2): 23, (4, 2): 56.5, (7, 1): 6.5, (9, 2): 13.5, (10, 2): 24.5, (11, 1): 0.3, (12, 1): 16.5}
"""By (link, subcarrier)."""
_PRINTED_SHARE = 0.6
"""Of subcarrier 1, for links 7 and 11 together."""
_EXAMPLE_1_POWERS_DBM = (10, 20)
_EXAMPLE_2_RATES = {"text": 9.1, "figure": 13.9}


def _example1_plan(power_dbm: float, method: Method) -> tuple[Problem, Plan]:
    problem = example1(power_dbm, THREE_LINKS.options(method))
    return problem, solve(problem)


def _example1_rows(power_dbm: float, method: Method) -> list[Row]:
    plan = _example1_plan(power_dbm, method)[1]
    together = sum(s.share for s in plan.schedule if (s.subcarrier, {t.link for t in s.transmissions}) == (1, {7, 11}))
    power_mw = {(power.link, power.subcarrier): power.power_mw for power in plan.powers}
    figures = [
        *zip(_PRINTED_RATES, _PRINTED_RATES.values(), [plan.objective, *(r.rate for r in plan.rates)], strict=True),
        ("upper bound on the sum rate", None, plan.upper_bound),
        ("share of links 7 and 11 on subcarrier 1", _PRINTED_SHARE, together),
        *(
            (f"mW of link {link} on subcarrier {subcarrier}", printed, power_mw.get((link, subcarrier), 0.0))
            for (link, subcarrier), printed in _PRINTED_POWERS_MW.items()
        ),
    ]
    return [
        {"power_dbm": power_dbm, "quantity": name, "paper": printed, "ours": ours} for name, printed, ours in figures
    ]


def _example1_tasks(settings: Settings) -> list[Task]:
    return [partial(_example1_rows, power_dbm, settings.method) for power_dbm in _EXAMPLE_1_POWERS_DBM]


def _example1_findings(rows: list[Row]) -> list[Table]:
    lines = [
        [
            quantity,
            f"{printed:g}" if printed else "",
            *(f"{ours:.4g}" for ours in column(rows, "ours", quantity=quantity)),
        ]
        for quantity, printed in {row["quantity"]: row["paper"] for row in rows}.items()
    ]
    return [Table("Example 1", ["Quantity", ">Paper", *(f">At {dbm} dBm" for dbm in _EXAMPLE_1_POWERS_DBM)], lines)]


def _draw_example1(figure: Figure, _: list[Row], settings: Settings) -> None:
    draw_plan(figure, *_example1_plan(10, settings.method), ["routes", "schedule"])


def _example2_plan(seed: int, variant: Variant, method: Method) -> tuple[Problem, Plan]:
    problem = network(EXAMPLE_2_POSITIONS_M, seed, 20, variant.options(method))
    return problem, solve(problem)


def _example2_rows(seed: int, variant: Variant, method: Method) -> list[Row]:
    plan = _example2_plan(seed, variant, method)[1]
    rates = {f"rate_{rate.source}_to_{rate.destination}": rate.rate for rate in plan.rates}
    return [
        {"seed": seed, "design": variant.name, "objective": plan.objective, "upper_bound": plan.upper_bound, **rates}
    ]


def _example2_tasks(settings: Settings) -> list[Task]:
    return [partial(_example2_rows, seed, v, settings.method) for seed in settings.seeds for v in (REUSE, NEITHER)]


def _example2_findings(rows: list[Row]) -> list[Table]:
    lines = []
    for variant in (REUSE, NEITHER):
        rate = column(rows, "objective", design=variant.name)
        above = (f"{(rate >= printed).mean():.0%}" for printed in _EXAMPLE_2_RATES.values())
        lines.append([variant.name, *(f"{value:.1f}" for value in np.percentile(rate, (5, 50, 95))), *above])
    columns = ["Design", ">5th percentile", ">Median", ">95th", *(f">Reach {r}" for r in _EXAMPLE_2_RATES.values())]
    return [Table("Example 2: sum rate in b/s/Hz, over draws of shadowing and fading", columns, lines)]


def _draw_example2(figure: Figure, rows: list[Row], settings: Settings) -> None:
    figure.set_figheight(5.2)
    above, below = figure.subfigures(2, height_ratios=(3, 2.2), squeeze=False).ravel()
    median = int(np.argsort(column(rows, "objective", design=REUSE.name))[len(settings.seeds) // 2])
    draw_routes(above, *_example2_plan(settings.seeds[median], REUSE, settings.method))
    above.suptitle("The median draw, with reuse", size=8.5)
    axes = below.subplots()
    for variant in (REUSE, NEITHER):
        line = "-" if variant is REUSE else "--"
        axes.ecdf(column(rows, "objective", design=variant.name), c=variant.colour, ls=line, label=variant.name)
    for place, printed in _EXAMPLE_2_RATES.items():
        axes.axvline(printed, color=INK, lw=0.6, ls=":")
        axes.annotate(f"the paper's {place}", (printed, 1), (-9, 0), textcoords="offset points", rotation=90, va="top")
    axes.set(xlabel="Sum rate (b/s/Hz)", ylabel="Part of the draws at or below")
    axes.legend(loc="lower right")


EXAMPLE_1 = Study(_example1_tasks, _example1_findings, _draw_example1, networks=None)
EXAMPLE_2 = Study(_example2_tasks, _example2_findings, _draw_example2, networks=100)
