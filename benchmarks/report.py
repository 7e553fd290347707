"""Markdown tables, printed row by row as the measurements come in."""

from benchmarks.measure import Result

RESULT_COLUMNS = ("time", "objective", "gap", "peak memory")


class Report:
    """Prints the tables, and counts the targets."""

    def __init__(self) -> None:
        self.met = self.missed = 0

    def table(self, title: str, method: str, *columns: str) -> None:
        print(f"\n## {title}\n\n{method}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    def skip(self, title: str, reason: str) -> None:
        print(f"\n## {title}\n\nNot run: {reason}", flush=True)

    def verdict(self, target: str, met: bool) -> str:
        """The cell that states a target, and whether it was met."""
        self.met += bool(met)
        self.missed += not met
        return f"{target}: {'met' if met else '**missed**'}"


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(value: float) -> str:
    return f"{value:.0f}×" if value >= 100 else f"{value:.3g}×"


def result_cells(result: Result) -> list[str]:
    """In the order of RESULT_COLUMNS."""
    stopped = "" if result.stop_reason in ("", "converged") else f" ({result.stop_reason})"
    gap = "" if result.gap is None else f"{result.gap:.2%}"
    return [duration(result.seconds) + stopped, f"{result.objective:.6g}", gap, f"{result.peak_mb:.0f} MB"]
