"""How good a frame is within its time limit, for each kind of case."""

import logging
import multiprocessing
import runpy
from collections.abc import Callable

from benchmarks.cases import REFERENCE, Case
from benchmarks.frames.cases import FrameRun, has_route
from benchmarks.frames.trial import LIMIT_S, Trial, trial
from benchmarks.report import RESULT_COLUMNS, Report
from crosslayer import Problem
from crosslayer.channels import read_gains
from crosslayer.schema.presets import PRESETS

_QUICK_S, _TRACE_S = 0.3, 2.0
_EXACT = 1e-4
"""How near the optimum counts as on it. An index gives its figures to five decimals."""
_ORACLE = REFERENCE.parents[1] / "design" / "frame_oracle.py"
_ORACLE_S = 20.0
"""A fresh case that brute force has not solved by then is judged by its gap."""
_COLUMNS = ("case", *RESULT_COLUMNS, "of the best known", "target")

Judge = Callable[[Trial, float | None], tuple[str, bool]]
"""From a trial and the best known objective, if there is one: the target in words, and whether it is met."""


def _row(report: Report, case: Case, tried: Trial, judge: Judge) -> None:
    target, met = judge(tried, case.best_known)
    part = f"{tried.plan.objective / case.best_known:.2%}" if case.best_known else ""
    report.row(case.name, *tried.cells(), part, report.verdict(target, met and tried.is_sound))


def _cases(run: FrameRun, report: Report, title: str, method: str, *patterns: str) -> list[Case]:
    """Open the table, or say that there is nothing to put in it."""
    if cases := list(run.cases(*patterns)):
        report.table(title, f"With the bound, and a time limit of {LIMIT_S:g} s. {method}", *_COLUMNS)
    else:
        report.skip(title, f"no chosen case is called {' or '.join(patterns)}.")
    return cases


def _is_exact(tried: Trial, optimum: float) -> bool:
    """A plan above the optimum would be as wrong as one under it."""
    return abs(tried.plan.objective - optimum) <= _EXACT * optimum + 1e-9


def _judge_tiny(tried: Trial, best: float | None) -> tuple[str, bool]:
    if best is None:
        return "proved optimal", tried.gap_is_within(_EXACT)
    return "the optimum", _is_exact(tried, best)


def _judge_few_rooms(tried: Trial, best: float | None) -> tuple[str, bool]:
    if best is None:
        return "a gap of 1%", tried.gap_is_within(0.01)
    return "the optimum and a gap of 1%", _is_exact(tried, best) and tried.gap_is_within(0.01)


def _judge_many_rooms(tried: Trial, best: float | None) -> tuple[str, bool]:
    if best is None:
        return "a plan and a bound", tried.plan.objective > 0 and tried.plan.gap is not None
    return "above the best known", tried.plan.objective > (1 + _EXACT) * best


def _near_the_best(most_gap: float) -> Judge:
    def judge(tried: Trial, best: float | None) -> tuple[str, bool]:
        target = f"{'' if best is None else '99.5% and '}a gap of {most_gap:.0%}"
        return target, tried.gap_is_within(most_gap) and tried.plan.objective >= 0.995 * (best or 0)

    return judge


def _judge_quick(tried: Trial, best: float | None) -> tuple[str, bool]:
    return f"98% in {_QUICK_S:g} s", tried.plan.objective >= 0.98 * (best or 0)


def _best_frame(problem: Problem) -> float | None:
    optimum: float | None = runpy.run_path(str(_ORACLE))["best_frame"](problem)
    return optimum


def brute_force(problem: Problem) -> float | None:
    """The optimum over a list of every instant; None if that takes too long."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        try:
            return pool.apply_async(_best_frame, [problem]).get(_ORACLE_S)
        except multiprocessing.TimeoutError:
            return None


def tiny(run: FrameRun, report: Report) -> None:
    """4 to 7 nodes, against the exact optimum."""
    method = f"A fresh draw's optimum comes from brute force, if that ends within {_ORACLE_S:g} s."
    for case in _cases(run, report, "Tiny networks", method, "tiny_*"):
        optimum = brute_force(case.problem) if case.best_known is None else case.best_known
        _row(report, case._replace(best_known=optimum), trial(run, case.problem), _judge_tiny)


def rooms(run: FrameRun, report: Report) -> None:
    """Wi-Fi access points in 4 to 16 rooms."""
    method = "The best known is the exact optimum."
    for case in _cases(run, report, "Four and six rooms", method, "rooms_2x2_*", "rooms_2x3_*"):
        _row(report, case, trial(run, case.problem), _judge_few_rooms)
    method = "The best known is where mapc-optimal stood after 40 to 90 s. The section mapc runs it on fresh draws."
    for case in _cases(run, report, "Nine and sixteen rooms", method, "rooms_3x3_*", "rooms_4x4_*"):
        _row(report, case, trial(run, case.problem), _judge_many_rooms)


def mid(run: FrameRun, report: Report) -> None:
    """10 to 12 nodes, with the bound and then quickly without it."""
    method = (
        f"Each case is then designed again without the bound, in {_QUICK_S:g} s. On a fresh draw, that second plan is "
        "compared with the first."
    )
    for case in _cases(run, report, "Networks of middle size", method, "mid_*"):
        tried = trial(run, case.problem)
        _row(report, case, tried, _near_the_best(0.05))
        again = Case("… quickly", case.problem, case.best_known or tried.plan.objective)
        _row(report, again, trial(run, case.problem, certify=False, time_limit_s=_QUICK_S), _judge_quick)


def big(run: FrameRun, report: Report) -> None:
    """20 to 50 nodes."""
    for case in _cases(run, report, "Big networks", "A fresh draw is judged by its gap alone.", "big_*"):
        _row(report, case, trial(run, case.problem), _near_the_best(0.15))


def trace(run: FrameRun, report: Report) -> None:
    """A measured 802.15.4 network, given by --trace, in which every node sends to the first."""
    title = "A measured sensor network"
    if run.trace is None:
        report.skip(title, "give --trace the path of a K7 file. The target is set for Mercator's 50 nodes in Grenoble.")
        return
    logging.getLogger("crosslayer.channels").setLevel(logging.ERROR)
    snapshot, radio = read_gains(run.trace), "802.15.4"
    sink, *sources = snapshot.nodes
    demands = [(source, sink) for source in sources]
    problem = snapshot.to_problem(power_dbm=PRESETS[radio].power_dbm, demands=demands, radio=radio)
    routed = has_route(problem)
    method = (
        f"{run.trace.name} with the preset {radio}: {len(sources)} sources send to node {sink} on "
        f"{problem.subcarriers} channels, and {sum(routed)} of them have a route. Max-min, with the bound."
    )
    report.table(title, method, "time limit", *RESULT_COLUMNS, "upper bound", "served", "target")
    for limit_s in (LIMIT_S, _TRACE_S):
        tried = trial(run, problem, objective="max_min", time_limit_s=limit_s)
        served, bound = [rate.rate > 0 for rate in tried.plan.rates], tried.plan.upper_bound
        met = tried.is_sound and served == routed and bound is not None and tried.result.peak_mb < 1024
        verdict = report.verdict("all served, with a bound, under 1 GB", met)
        report.row(f"{limit_s:g} s", *tried.cells(), "" if bound is None else f"{bound:.6g}", sum(served), verdict)
