"""Networks beyond the peers' reach, judged by the certificate or by the best plan known."""

import logging

import numpy as np

from benchmarks.cases import Run, fresh, reference
from benchmarks.measure import measure
from benchmarks.report import RESULT_COLUMNS, Report, result_cells
from crosslayer import Options
from crosslayer.channels import read_gains
from crosslayer.channels.model import random_demands

_MARGIN = 0.95
"""A run that must end in some time gets this part of it as its time limit."""


def certified(run: Run, report: Report) -> None:
    """10 nodes, 8 subcarriers and I = 3, with the bound."""
    method = f"`guided` with the bound, and a time limit of {_MARGIN:g} s."
    report.table("Ten nodes with a proof", method, "case", *RESULT_COLUMNS, "target")
    for name in ("n10_k8_20dbm_300m_i3_sharing", "n10_k8_10dbm_600m_i3_sharing"):
        for case in [reference(name), *fresh(name, run.seeds(5))]:
            result = measure(case.problem, certify=True, time_limit_s=_MARGIN)
            met = result.seconds <= 1 and result.gap is not None and result.gap <= 0.005
            report.row(case.name, *result_cells(result), report.verdict("a gap of 0.5% in 1 s", met))


def twenty(run: Run, report: Report) -> None:
    """20 nodes and 16 subcarriers, with I = 2 and I = 3."""
    long_s = 4 if run.quick else 30
    method = (
        f"`guided` without the bound, and a time limit of {2 * _MARGIN:g} s. On a fresh seed, the best known is what "
        f"a run of up to {long_s} s at a tenth of the usual tolerance finds, and its gap is given with it."
    )
    report.table("Twenty nodes", method, "case", *RESULT_COLUMNS, "of the best known", "target")
    for name in ("n20_k16_20dbm_300m_i2_sharing", "n20_k16_20dbm_800m_i3_sharing"):
        for case in [reference(name), *fresh(name, run.seeds(4))]:
            result, best, note = measure(case.problem, time_limit_s=2 * _MARGIN), case.best_known, ""
            if best is None:
                longer = measure(case.problem, certify=True, time_limit_s=long_s, tolerance=Options().tolerance / 10)
                best, note = longer.objective, f" (gap {longer.gap:.2%})"
            verdict = report.verdict("99.5% in 2 s", result.seconds <= 2 and result.objective >= 0.995 * best)
            report.row(case.name, *result_cells(result), f"{result.objective / best:.2%}{note}", verdict)


def trace(run: Run, report: Report) -> None:
    """A measured network, given by --trace."""
    title = "A measured network"
    if run.trace is None:
        report.skip(
            title, "give --trace the path of a K7 file. The target is set for Mercator's 49 nodes in Strasbourg."
        )
        return
    logging.getLogger("crosslayer.channels").setLevel(logging.ERROR)
    snapshot = read_gains(run.trace)
    method = (
        f"{run.trace.name}: {len(snapshot.nodes)} nodes at 0 dBm on {len(snapshot.channels)} channels, 6 random "
        "demands. `guided` with default options, on every core."
    )
    report.table(title, method, "demands", *RESULT_COLUMNS, "target")
    for seed in run.seeds(5):
        problem = snapshot.to_problem(
            power_dbm=0, demands=random_demands(snapshot.nodes, 6, np.random.default_rng(seed))
        )
        result = measure(problem, threads=None, certify=True)
        met = result.gap is not None and result.gap <= 0.03 and result.peak_mb < 1024
        report.row(f"seed {seed}", *result_cells(result), report.verdict("a gap of 3%, under 1 GB", met))
