"""How close the plans come to optima that are known."""

import json
from itertools import chain
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.cases import Case, Run, best_known, reference
from benchmarks.measure import measure, timed_solve
from benchmarks.report import RESULT_COLUMNS, Report, duration, result_cells
from crosslayer import InputError, Options, Problem

_NOISE = 0.01
_QUICK_STRIDE = 37


def references(run: Run, report: Report) -> None:
    """Both methods on the reference cases."""
    method = "`guided` runs with the bound and its default limit, and `paper` without it for up to 15 s."
    report.table("The reference cases", method, "case", "solver", *RESULT_COLUMNS, "of the best known", "target")
    for name in best_known():
        if not run.quick or name.startswith(("example1_10dbm_sharing_reuse", "n4_k2_0", "n5")):
            _reference_rows(report, reference(name))


def _reference_rows(report: Report, case: Case) -> None:
    assert case.best_known
    nodes, sharing = len(case.problem.nodes), case.problem.options.time_sharing
    guided = measure(case.problem, certify=True)
    part = guided.objective / case.best_known
    if sharing and nodes <= 10:
        verdict = report.verdict("99.8%, with a gap of 0.5%", part >= 0.998 and (guided.gap or 0) <= 0.005)
    else:
        verdict = report.verdict("99.5%", part >= 0.995)
    report.row(case.name, "guided", *result_cells(guided), f"{part:.2%}", verdict)
    try:
        paper = measure(case.problem, method="paper", time_limit_s=15)
    except InputError:
        return
    part = paper.objective / case.best_known
    verdict = report.verdict("97%", part >= 0.97) if sharing and nodes <= 5 else ""
    report.row("", "paper", *result_cells(paper), f"{part:.2%}", verdict)


def optima(run: Run, report: Report) -> None:
    """Published global optima of interference channels, given by --optima."""
    title = "Published global optima"
    if run.optima is None:
        report.skip(title, "give --optima the path of a JSON file of them; benchmarks/quality.py states its layout.")
        return
    method = f"{run.optima.name}: `guided` without the bound, and a time limit of 1 s. A match is within 0.01 b/s/Hz."
    columns = ("links", "matched", "median time", "longest", "furthest below", "target")
    report.table(title, method + f" Every {_QUICK_STRIDE}th instance." * run.quick, *columns)
    cases = read_optima(run.optima)[:: _QUICK_STRIDE if run.quick else 1]
    by_links: dict[str, list[tuple[float, float]]] = {}
    for case in cases:
        seconds, plan = timed_solve(case.problem)
        shortfall = (case.best_known or 0) - plan.objective
        by_links.setdefault(str(len(case.problem.demands)), []).append((seconds, shortfall))
    by_links["all"] = list(chain(*by_links.values()))
    for label, runs in by_links.items():
        times, short = zip(*runs, strict=True)
        matched = sum(shortfall <= 0.01 for shortfall in short)
        verdict = report.verdict("97%", matched >= 0.97 * len(runs)) if label == "all" else ""
        cells = f"{matched} of {len(runs)}", duration(median(times)), duration(max(times)), f"{max(*short, 0):.3f}"
        report.row(label, *cells, verdict)


def read_optima(path: Path) -> list[Case]:
    """The results of Matthiesen, Hellings, Jorswieck and Utschick, as {channels, instances}.

    An instance {links, channel, optimum} takes the top left corner of channels[channel][rx][tx], whose gains are
    linear, with noise of 0.01 and powers of at most 1.
    """
    published, cases = json.loads(path.read_text()), []
    options = Options(time_sharing=False, max_concurrent_links=None, certify=False, time_limit_s=1)
    for entry in published["instances"]:
        links = entry["links"]
        senders, receivers = ([f"{end}{link}" for link in range(links)] for end in ("tx", "rx"))
        problem = Problem.from_arrays(
            np.array(published["channels"][entry["channel"]])[:links, :links] / _NOISE,
            axes="rx,tx",
            gain_unit="normalized_linear",
            power_dbm=0,
            demands=list(zip(senders, receivers, strict=True)),
            ids=senders,
            rx_ids=receivers,
            options=options,
        )
        cases.append(Case(f"channel {entry['channel']}, {links} links", problem, entry["optimum"]))
    return cases
