"""How kernels are compiled, and the clock that they read. An edit of this file compiles every kernel again."""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from crosslayer.design.kernel_cache import KernelCache

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function, **options: object) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
        dispatcher.targetoptions.setdefault("_nrt", True)  # Or it would be inherited from whichever caller came first.
        template = dispatcher.get_call_template  # numba would compile a copy for each constant that a caller passes.
        dispatcher.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk. Other threads run while a kernel does."""
    return _compiled(function)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, so its arrays need no reference counts: those cost more than its arithmetic."""
    return _compiled(function, _nrt=False)


def subroutine(function: _Function) -> _Function:
    """An inner kernel that only kernels can call. Without an entry from Python, it compiles in half the time."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


# numba has no clock of its own. On Linux the kernels call the C library's, which needs no lock of the interpreter.
_LINUX_CLOCK_MONOTONIC = 1


def _read_monotonic(_clock: int, seconds_and_nanoseconds: Any) -> int:
    seconds_and_nanoseconds[0], seconds_and_nanoseconds[1] = divmod(time.monotonic_ns(), 10**9)
    return 0


_portable_clock = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.POINTER(ctypes.c_int64))(_read_monotonic)
_CLOCK = ctypes.CDLL(None).clock_gettime if sys.platform == "linux" and sys.maxsize > 2**32 else _portable_clock
llvmlite.binding.add_symbol("crosslayer_clock_gettime", ctypes.cast(_CLOCK, ctypes.c_void_p).value)


def _type_clock(_typing_context: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        c_int, timespec = ir.IntType(32), ir.ArrayType(ir.IntType(64), 2)
        now = cgutils.alloca_once(builder, timespec)
        prototype = ir.FunctionType(c_int, [c_int, now.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, prototype, "crosslayer_clock_gettime")
        builder.call(clock_gettime, [c_int(_LINUX_CLOCK_MONOTONIC), now])
        return builder.load(now)

    return numba.types.UniTuple(numba.int64, 2)(), generate


_seconds_and_nanoseconds = intrinsic(_type_clock)


@inner_kernel
def is_past(deadline: float) -> bool:
    """Whether `time.monotonic()` has reached the deadline."""
    seconds, nanoseconds = _seconds_and_nanoseconds()
    now: float = seconds + 1e-9 * nanoseconds
    return now >= deadline
