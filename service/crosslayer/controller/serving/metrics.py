"""Prometheus metrics. The counts live in Redis, so every API process reports the whole controller."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from crosslayer.controller.state.records import KINDS, Record
from crosslayer.controller.state.script import BUCKETS

_GAUGES = {"workers": "Warm workers that are alive.", "networks": "Registered networks."}
_GAUGES_BY_KIND = {
    "queued": ("queue_depth", "Jobs that wait for a worker."),
    "running": ("jobs_running", "Jobs that a worker has in hand."),
}
_COUNTERS = {
    "reports": "Reports stored.",
    "missed_deadlines": "Intervals that reached their deadline before every node had reported.",
    "missing_reports": "Reports that had not come by the deadline.",
    "late_plans": "Intervals on a clock that had no plan yet when it was due to start.",
    "skipped_intervals": "Ticks of a clock that opened no interval, since the controller was down or behind.",
    "stray_intervals": "Intervals that a node opened out of step, and that the other nodes did not follow.",
    "lost_attempts": "Attempts at a job that ended in the death of a solver or a worker.",
}
_HISTOGRAMS = {
    "queue_wait_seconds": "From when a job was queued until a worker first started on it.",
    "solve_seconds": "The time that a design took, with its proof.",
    "gap": "1 - objective / upper bound, of each certified plan.",
}


def exposition(counts: Record) -> bytes:
    return generate_latest(_Snapshot(counts))


class _Snapshot(Collector):
    def __init__(self, counts: Record) -> None:
        self._counts = counts

    def collect(self) -> Iterator[Metric]:
        for name, meaning in _GAUGES.items():
            yield GaugeMetricFamily(f"crosslayer_{name}", meaning, self._count(name))
        for status, (name, meaning) in _GAUGES_BY_KIND.items():
            gauge = GaugeMetricFamily(f"crosslayer_{name}", meaning, labels=["kind"])
            for kind in KINDS:
                gauge.add_metric([kind], self._count(status, kind))
            yield gauge
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"crosslayer_{name}", meaning, self._count(name))
        yield self._endings()
        yield from map(self._histogram, _HISTOGRAMS)

    def _endings(self) -> Metric:
        counter = CounterMetricFamily("crosslayer_jobs", "Jobs that have ended.", labels=["kind", "status"])
        for kind in KINDS:
            for status in ("succeeded", "failed", "cancelled"):
                counter.add_metric([kind, status], self._count("ended", kind, status))
        return counter

    def _histogram(self, name: str) -> Metric:
        histogram = HistogramMetricFamily(f"crosslayer_{name}", _HISTOGRAMS[name], labels=["kind"])
        edges = [*BUCKETS[name], "+Inf"]
        for kind in KINDS:
            totals = accumulate(self._count(name, kind, edge) for edge in edges)
            histogram.add_metric([kind], list(zip(edges, totals, strict=True)), self._count(name, kind, "sum"))
        return histogram

    def _count(self, *name: str) -> float:
        return float(self._counts.get(":".join(name), 0))
