"""Problems that are large, or far from their relaxation, with their own options and the default limit."""

import json
from statistics import median
from typing import Any, NamedTuple

from benchmarks.cases import Case, Run
from benchmarks.measure import apart, measure, timed_solve, with_options
from benchmarks.report import RESULT_COLUMNS, Report, duration, ratio, result_cells
from crosslayer import Options, Problem
from crosslayer.channels import random_problem, read_problem
from crosslayer.design.run import free_cores

_GOOD_PLAN = 0.995
_MOST_MB = 1024
_THREADS_TARGET = 1.6
_LONG_LIMIT_S = 60
"""Lets one thread finish what two do, so that their times and plans can be compared."""


class Kind(NamedTuple):
    """How to draw a problem, and the targets for it."""

    nodes: int
    subcarriers: int
    side_m: float
    demands: int | str
    """A count of random ones, or "down" from node 1 to all others, or "up" from them."""
    options: dict[str, Any]
    gap: float = 1.0
    seconds: float = 11.0
    power_dbm: float = 20
    peak_dbm: float | None = None


_MAX_MIN, _HELD = {"objective": "max_min"}, {"time_sharing": False}
KINDS = {
    "n20_k16_dense": Kind(20, 16, 300, 5, {}, gap=0.005, seconds=3),
    "n20_k64_downlink_maxmin": Kind(20, 64, 300, "down", _MAX_MIN, gap=0.005),
    "n50_k4_uplink_maxmin": Kind(50, 4, 1000, "up", _MAX_MIN, gap=0.005),
    "n10_k8_cap_and_peak": Kind(10, 8, 300, 3, {"max_spectral_efficiency": 4, "snr_gap_db": 3}, gap=0.005, peak_dbm=14),
    "n100_k4": Kind(100, 4, 1000, 10, {}, gap=0.1),
    "n10_k8_nosharing": Kind(10, 8, 300, 3, _HELD, gap=0.02),
    "n10_k8_maxmin_nosharing": Kind(10, 8, 300, 3, _MAX_MIN | _HELD, gap=0.02),
    "n20_k16_nosharing": Kind(20, 16, 300, 5, _HELD, gap=0.02),
    "n30_k1_any_reuse": Kind(30, 1, 1000, 8, {"max_concurrent_links": None}),
    "small1_maxmin_nosharing": Kind(6, 2, 400, 4, _MAX_MIN | _HELD, power_dbm=10),
    "small2_maxmin_nosharing": Kind(5, 2, 800, 5, _MAX_MIN | _HELD, power_dbm=10),
    "small3_maxmin_nosharing": Kind(7, 4, 700, 5, _MAX_MIN | _HELD, power_dbm=10),
}
_LARGE = ("n20_k16_dense", "n20_k64_downlink_maxmin", "n50_k4_uplink_maxmin", "n100_k4")


def drawn(kind: Kind, seed: int) -> Problem:
    down = [("1", str(node)) for node in range(2, kind.nodes + 1)]
    star = down if kind.demands == "down" else [(node, hub) for hub, node in down]
    data = random_problem(
        kind.nodes,
        kind.subcarriers,
        kind.power_dbm,
        side_m=kind.side_m,
        demands=kind.demands if isinstance(kind.demands, int) else star,
        seed=seed,
        options=Options(**kind.options),
    ).model_dump()
    return Problem.model_validate(
        data | {"nodes": [node | {"peak_power_dbm": kind.peak_dbm} for node in data["nodes"]]}
    )


def _case(run: Run, name: str) -> Case:
    """The file of that name in --hard, or else a fresh draw."""
    if run.hard is None:
        return Case(f"like {name}, seed {run.seed}", drawn(KINDS[name], run.seed))
    best_known = json.loads((run.hard / "index.json").read_text())[name]["best_known"]
    return Case(name, read_problem(run.hard / f"{name}.json"), best_known)


def hard(run: Run, report: Report) -> None:
    """Default options on hard problems: those in --hard, or fresh draws."""
    method = f"`guided` with the bound, the default limit and {free_cores()} threads."
    report.table("Hard problems", method, "case", *RESULT_COLUMNS, "of the best known", "target")
    for name in ("n20_k16_dense", "n10_k8_cap_and_peak") if run.quick else KINDS:
        kind, case = KINDS[name], _case(run, name)
        result = measure(case.problem, threads=None, certify=True)
        wanted, aims = _GOOD_PLAN * (case.best_known or 0), [f"{_GOOD_PLAN:.1%}"] * bool(case.best_known)
        if case.problem.options.max_concurrent_links is None:
            wanted = max(wanted, measure(case.problem, threads=None, max_concurrent_links=3).objective)
            aims.append("no worse than I = 3")
        aims += [f"a gap of {kind.gap:.1%} in {kind.seconds:g} s"] * (kind.gap < 1)
        met = result.objective >= wanted and (result.gap or 0) <= kind.gap and result.seconds <= kind.seconds
        verdict = report.verdict(", ".join(aims), met and result.peak_mb < _MOST_MB) if aims else ""
        part = f"{result.objective / case.best_known:.2%}" if case.best_known else ""
        report.row(case.name, *result_cells(result), part, verdict)


def threads(run: Run, report: Report) -> None:
    """Two threads against one on the large problems."""
    title = "Two threads"
    if free_cores() < 2:
        report.skip(title, "this process may use only one core.")
        return
    method = f"`guided` with the bound, and a limit of {_LONG_LIMIT_S} s. A time under 3 s is the median of three."
    report.table(title, method, "case", "one thread", "two", "faster by", "the same plan", "target")
    for name in _LARGE[: 1 if run.quick else None]:
        case = _case(run, name)
        one, two, same = apart(_one_and_two, with_options(case.problem, time_limit_s=_LONG_LIMIT_S))
        verdict = report.verdict(f"{_THREADS_TARGET}×", same and one >= _THREADS_TARGET * two)
        report.row(case.name, duration(one), duration(two), ratio(one / two), "yes" if same else "no", verdict)


def _one_and_two(problem: Problem) -> tuple[float, float, bool]:
    pairs = [(timed_solve(problem), timed_solve(problem, threads=2))]
    while pairs[0][0][0] < 3 and len(pairs) < 3:
        pairs.append((timed_solve(problem), timed_solve(problem, threads=2)))
    same = all((one.schedule, one.flows) == (two.schedule, two.flows) for (_, one), (_, two) in pairs)
    return median(one[0] for one, _ in pairs), median(two[0] for _, two in pairs), same
