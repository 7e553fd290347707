"""How kernels are compiled and cached, and the clock that they read."""

import ctypes
import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cache_directory() -> str:
    """A directory named after all the kernel sources.

    numba's own check looks at one file, so it would keep a caller whose callee in another file has changed.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return str(Path(numba.config.CACHE_DIR or Path(user_cache, "crosslayer"), f"kernels-{digest.hexdigest()[:16]}"))


_CACHE_DIRECTORY = _cache_directory()


def _compiled(function: _Function, **options: object) -> _Function:
    shared, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_DIRECTORY
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = shared


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk."""
    return _compiled(function)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, so its arrays need no reference counts: those cost more than its arithmetic."""
    return _compiled(function, _nrt=False)


# numba has no clock of its own, and its object mode would compile anew in every process, in the middle of a solve.
_CLOCK = ctypes.CFUNCTYPE(ctypes.c_double)(time.monotonic)
llvmlite.binding.add_symbol("crosslayer_monotonic", ctypes.cast(_CLOCK, ctypes.c_void_p).value)
_monotonic = numba.types.ExternalFunction("crosslayer_monotonic", numba.float64())


@inner_kernel
def is_past(deadline: float) -> bool:
    """Whether `time.monotonic()` has reached the deadline."""
    now: float = _monotonic()
    return now >= deadline
