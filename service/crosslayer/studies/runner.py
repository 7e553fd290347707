"""Run a study's tasks on all cores, and save its rows."""

import csv
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path

from crosslayer.channels.text import writing
from crosslayer.design.warmup import warm_up
from crosslayer.schema.errors import SolverError
from crosslayer.studies.study import Row, Task

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_tasks(tasks: list[Task], processes: int | None, on_done: Callable[[], object]) -> list[Row]:
    """The rows of all the tasks in their order, whichever finishes first. `processes` defaults to one for each core."""
    warm_up()  # Compiles once, where each process would otherwise do so for itself.
    processes = min(processes or _cores(), len(tasks))
    if processes == 1:
        rows = []
        for task in tasks:
            rows += task()
            on_done()
        return rows
    with _pool(processes) as pool:
        futures = [pool.submit(task) for task in tasks]
        for future in as_completed(futures):
            future.result()
            on_done()
        return [row for future in futures for row in future.result()]


def write_csv(path: Path, rows: list[Row]) -> None:
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    """Processes with one thread each, which Ctrl-C ends at once and without a traceback."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(processes, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        yield pool
    except BrokenProcessPool:
        raise SolverError("One of the study's processes was killed. If memory ran out, lower --processes.") from None
    finally:
        pool.shutdown(cancel_futures=True)
