"""A worker's warm solver processes. There are more of them while long intervals run, so that no quick job waits."""

import asyncio
import logging
import time
from typing import NoReturn

from crosslayer.controller.processes.tasks import wait_for
from crosslayer.controller.working.solver_process import SolverDiedError, SolverProcess, warm_solver

_STANDING_SOLVERS = 2
"""One for the quick intervals, and one for one-off solves."""
_KEEP_SPARE_S = 300.0
"""How long a solver beyond those stays unneeded before it is stopped. Longer holds memory, and spares a warm-up."""
_RETRY_S = 1.0
_log = logging.getLogger(__name__)


class SolverPool:
    """A solver is lent only while it is warm. One that dies or is killed is replaced."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self.ready = asyncio.Event()
        """Set once the standing solvers have first been warm."""
        self._idle: list[SolverProcess] = []
        self._long_jobs: set[str] = set()
        self._compiling = asyncio.Lock()
        self._need_changed = asyncio.Event()
        self._returned = asyncio.Event()

    async def run(self) -> NoReturn:
        """Cancelling this kills the solvers."""
        keepers: set[asyncio.Task[None]] = set()
        needed_at = time.monotonic()
        async with asyncio.TaskGroup() as group:
            while True:
                self._need_changed.clear()
                keepers = {keeper for keeper in keepers if not keeper.done()}
                needed = _STANDING_SOLVERS + len(self._long_jobs)
                keepers |= {group.create_task(self._keep_one()) for _ in range(needed - len(keepers))}
                if len(keepers) == needed:
                    needed_at = time.monotonic()
                elif self._idle and time.monotonic() - needed_at > _KEEP_SPARE_S:
                    self._idle.pop(0).kill()
                    needed_at = time.monotonic()
                await wait_for(self._need_changed, _KEEP_SPARE_S / 10)

    @property
    def exhausted(self) -> bool:
        return not self._idle

    def make_room_for(self, job: str) -> None:
        """Keep one more solver until `forget`, since this job will hold one for long."""
        self._long_jobs.add(job)
        self._need_changed.set()

    def forget(self, job: str) -> None:
        self._long_jobs.discard(job)

    async def wait_for_idle(self, count: int) -> None:
        while len(self._idle) < count:
            await self._returned.wait()

    def borrow(self, leave: int) -> SolverProcess | None:
        """The solver that was used last, if `leave` others are idle too."""
        return self._idle.pop() if len(self._idle) > leave else None

    def give_back(self, solver: SolverProcess) -> None:
        if solver.usable:
            self._idle.append(solver)
            self._returned.set()
            self._returned = asyncio.Event()

    async def _keep_one(self) -> None:
        try:
            async with warm_solver(self._compiling, self._threads) as solver:
                self.give_back(solver)
                if len(self._idle) >= _STANDING_SOLVERS:
                    self.ready.set()
                await solver.exited()
                if solver in self._idle:
                    self._idle.remove(solver)
        except (SolverDiedError, OSError) as error:
            _log.warning("A solver failed to start, and is tried again", extra={"error": str(error)})
            await asyncio.sleep(_RETRY_S)
        self._need_changed.set()
