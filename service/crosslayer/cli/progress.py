"""A solve's progress on a terminal, and Ctrl-C for the best plan so far."""

import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from crosslayer.design.run import Progress

_QUIET_S = 1.0
"""A solve that ends sooner shows nothing."""
_REDRAW_S = 0.1
_CLEAR_LINE = "\r\x1b[K"


def progress_text(progress: Progress) -> str:
    plan = f"best plan {progress.objective:.6g}" if progress.objective else "no plan yet"
    proof = "" if progress.upper_bound is None else f", bound {progress.upper_bound:.6g}, gap {progress.gap:.2%}"
    return f"{progress.seconds:.1f} s: {plan}{proof}."


class _Line:
    """One line of standard error that is drawn over and over."""

    def __init__(self) -> None:
        self._drawn_at: float | None = None
        self._stopping = False
        self._started = False

    def __call__(self, progress: Progress) -> bool:
        self._started = True
        if progress.seconds >= (_QUIET_S if self._drawn_at is None else self._drawn_at + _REDRAW_S):
            self._drawn_at = progress.seconds
            text = f"{progress_text(progress)} {'Stopping.' if self._stopping else 'Ctrl-C stops here.'}"
            print(_CLEAR_LINE + text[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True)
        return self._stopping

    def interrupt(self, *_: object) -> None:
        """The first Ctrl-C asks for the plan. A second, or one while the kernels still load, ends the command."""
        if self._stopping or not self._started:
            raise KeyboardInterrupt
        self._stopping = True

    def clear(self) -> None:
        if self._drawn_at is not None:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


@contextmanager
def on_terminal() -> Iterator[Callable[[Progress], bool] | None]:
    """The `progress` for `solve`. It is None unless standard error is a terminal, so that logs stay clean."""
    if not sys.stderr.isatty() or threading.current_thread() is not threading.main_thread():
        yield None
        return
    line = _Line()
    usual = signal.signal(signal.SIGINT, line.interrupt)
    try:
        yield line
    finally:
        signal.signal(signal.SIGINT, usual)
        line.clear()
