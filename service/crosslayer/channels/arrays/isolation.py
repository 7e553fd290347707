"""Running a parser in a child process, since those written in C can crash, hang or fill memory on a damaged file."""

import faulthandler
import os
import pickle
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from crosslayer.schema.errors import InputError

_CPU_S, _CPU_S_PER_MB = 3, 1
"""What a parser may use. More lets larger files through, and makes a file that hangs it wait longer for its refusal."""
_MEMORY, _MEMORY_PER_BYTE = 2**28, 40
"""Bytes that a parser may take: room for a file that was compressed well. This limit holds on Linux."""
_WAITING_PER_CPU = 20
"""A parser that takes this many times its CPU limit by the clock is stuck, and not merely on a busy machine."""

Result = TypeVar("Result")


def isolated(parse: Callable[[], Result], file_size: int) -> Result:
    """What `parse` returns, or the InputError that it raises. Where there is no fork, it runs in this process."""
    if not hasattr(os, "fork"):
        return parse()
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb") as answers:
        with os.fdopen(writer, "wb") as pipe:
            with warnings.catch_warnings(action="ignore"):  # Of threads, whose locks the time limit guards against.
                child = os.fork()
            if child == 0:
                try:
                    _confine(file_size)
                    pickle.dump(_outcome(parse), pipe, protocol=5)
                    pipe.flush()
                finally:
                    os._exit(0)
        try:
            outcome: Result | InputError = pickle.load(answers)  # Our own child wrote this. It is not the file.
        except (EOFError, pickle.UnpicklingError):
            outcome = InputError("it is damaged: its parser crashed, or did not come to an end. Save it again.")
        finally:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _outcome(parse: Callable[[], Result]) -> Result | InputError:
    try:
        return parse()
    except InputError as error:
        return error


def _confine(file_size: int) -> None:
    import resource

    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    cpu_s = _CPU_S + _CPU_S_PER_MB * file_size // 10**6
    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: cpu_s}
    with suppress(OSError):
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        limits[resource.RLIMIT_AS] = in_use + _MEMORY + _MEMORY_PER_BYTE * file_size
    for kind, most in limits.items():
        with suppress(ValueError, OSError):  # A lower limit is in force already.
            resource.setrlimit(kind, (most, most))
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(cpu_s * _WAITING_PER_CPU)
