"""Crosslayer's methods beside a general solver, on the same problems."""

from benchmarks.cases import Case, Run, fresh, reference
from benchmarks.measure import Result, measure, measure_ipopt, measure_scip
from benchmarks.report import RESULT_COLUMNS, Report, duration, ratio, result_cells
from crosslayer import InputError

_SAME_QUALITY = 0.999
_COLUMNS = ("case", "solver", *RESULT_COLUMNS, "of the peer's objective", "faster by", "target")
_SCIP_TARGET_S = 0.3


def ipopt(run: Run, report: Report) -> None:
    """With time-sharing, against Ipopt."""
    limit_s = 15 if run.quick else 300
    method = (
        f"Ipopt's time is its solve alone, which stops at {limit_s} s. Ours is the whole call, from the Problem to the "
        "verified Plan."
    )
    report.table("With time-sharing, against Ipopt", method, *_COLUMNS)
    six, ten = "n6_k4_20dbm_300m_i3_sharing", "n10_k8_20dbm_300m_i2_sharing"
    for cases, factor in (
        ([reference("example1_10dbm_sharing_reuse")], 3),
        ([reference(six), *fresh(six, run.seeds(5))], 60),
        ([reference(ten), *fresh(ten, run.seeds(3, 0))], 300),
    ):
        for case in cases:
            peer, guided = _in_turns(case, limit_s)
            met = peer.seconds >= factor * guided.seconds and guided.objective >= _SAME_QUALITY * peer.objective
            _compare(run, report, case, ("Ipopt", peer), guided, report.verdict(f"{factor}× at 99.9%", met))


def _in_turns(case: Case, limit_s: float) -> tuple[Result, Result]:
    """Ipopt, then `guided`. A shared machine's speed drifts, so a quick pair is repeated and the median ratio kept."""
    pairs: list[tuple[Result, Result]] = []
    while not pairs or (pairs[0][0].seconds < 0.1 and len(pairs) < 7):
        pairs.append((measure_ipopt(case.problem, limit_s), measure(case.problem)))
    return sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[len(pairs) // 2]


def scip(run: Run, report: Report) -> None:
    """Without time-sharing, against SCIP."""
    limit_s = 4 if run.quick else 30
    method = (
        f"SCIP stops at {limit_s} s, or at a gap of 0.01%. `guided` has a time limit of {_SCIP_TARGET_S} s, and on a "
        "reference case must also match the best known, which an earlier run of SCIP found in 30 s."
    )
    report.table("Without time-sharing, against SCIP", method, *_COLUMNS)
    near, far = "n6_k4_20dbm_300m_i3_nosharing", "n6_k4_10dbm_600m_i3_nosharing"
    references = [reference(near)] if run.quick else [reference(near), reference(far)]
    for case in [*references, *fresh(near, run.seeds(3)), *fresh(far, run.seeds(3, 0))]:
        peer, guided = measure_scip(case.problem, limit_s), measure(case.problem, time_limit_s=_SCIP_TARGET_S)
        to_match = max(peer.objective, case.best_known or 0.0)
        met = guided.seconds <= _SCIP_TARGET_S and guided.objective >= _SAME_QUALITY * to_match
        _compare(run, report, case, ("SCIP", peer), guided, report.verdict(f"99.9% in {duration(_SCIP_TARGET_S)}", met))


def _compare(
    run: Run, report: Report, case: Case, named_peer: tuple[str, Result], guided: Result, verdict: str
) -> None:
    name, peer = named_peer

    def row(solver: str, result: Result, target: str = "") -> None:
        quality = f"{result.objective / peer.objective:.2%}" if peer.objective else "the peer found nothing"
        report.row("", solver, *result_cells(result), quality, ratio(peer.seconds / result.seconds), target)

    report.row(case.name, name, *result_cells(peer), "", "", "")
    row("guided", guided, verdict)
    row("guided, with the bound", measure(case.problem, certify=True, time_limit_s=1 if run.quick else 10))
    try:
        row("paper", measure(case.problem, method="paper", time_limit_s=2 if run.quick else 60))
    except InputError:
        report.row("", "paper", "refused as too large", *[""] * (len(_COLUMNS) - 3))
