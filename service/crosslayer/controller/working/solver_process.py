"""A worker's handle on one solver process, which it can kill at any moment without losing its own place."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from crosslayer.controller.processes.children import child_options, describe_exit, python_module
from crosslayer.controller.state.records import Record
from crosslayer.controller.working import pipe

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)
"""Each is set to 1: these libraries' own thread pools would only fight with the solvers over the cores."""
_log = logging.getLogger(__name__)


class SolverDiedError(Exception):
    """The message says how."""


class SolverProcess:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self._process, self._requests, self._replies = process, process.stdin, process.stdout
        self._doomed = False

    @property
    def usable(self) -> bool:
        return self._process.returncode is None and not self._doomed

    async def warm_up(self, compiling: asyncio.Lock) -> None:
        """The lock lets one of a worker's solvers compile the kernels, and the others load them afterwards."""
        if "must_compile" in await self._reply():
            if not compiling.locked():
                _log.warning("Compiling the solver's kernels. This takes about a minute, and later runs reuse them.")
            async with compiling:
                await self.ask({})
        else:
            await self.ask({})

    async def ask(self, inputs: Record) -> Record:
        """Cancelling this kills the process, since nothing else can stop a solve."""
        try:
            self._requests.write(pipe.encode(inputs))
            return await self._reply()
        except asyncio.CancelledError:
            self.kill()
            raise

    async def exited(self) -> int:
        return await self._process.wait()

    def kill(self) -> None:
        self._doomed = True
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                self._process.kill()

    async def _reply(self) -> Record:
        try:
            return await pipe.receive(self._replies)
        except EOFError:
            raise SolverDiedError(f"the solver {describe_exit(await self.exited())}") from None


@asynccontextmanager
async def warm_solver(compiling: asyncio.Lock, threads: int) -> AsyncIterator[SolverProcess]:
    """`threads` is how many each solve may use."""
    process = await asyncio.create_subprocess_exec(
        *python_module("crosslayer.controller.working.solver", str(threads)),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        **child_options(dict.fromkeys(_THREAD_LIMITS, "1")),
    )
    solver = SolverProcess(process)
    try:
        await solver.warm_up(compiling)
        yield solver
    finally:
        solver.kill()
        await solver.exited()
