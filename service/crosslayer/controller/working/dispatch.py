"""From the queue's lanes to the solvers.

Each lane runs one job at a time. An interval that outlasts its lane's patience steps aside: it goes on in its own
solver while the lane takes the next job. So a wrong guess at a solve's length costs the other networks no more than
that patience.
"""

import asyncio
import logging
import time
from contextlib import AsyncExitStack

from crosslayer.controller.processes.tasks import Shutdown, first_of, in_background
from crosslayer.controller.state.lanes import PATIENCE_S, QUICK_LANE, SOLVE_LANE
from crosslayer.controller.state.records import Record
from crosslayer.controller.state.store import Store
from crosslayer.controller.working.attempt import attempt, start_job
from crosslayer.controller.working.fitting import granted_seconds
from crosslayer.controller.working.pool import SolverPool
from crosslayer.controller.working.solver_process import SolverProcess
from crosslayer.schema.service_errors import UnavailableError

_MOST_ASIDE = {lane: 3 if lane == QUICK_LANE else 1 for lane in PATIENCE_S}
"""How many of a lane's jobs may have stepped aside at once. Each takes a solver process, and a share of the cores."""
_BRIEF_S = 0.05
"""An interval on a clock steps aside at once if the last one took longer, since another's plan may be due as soon."""
_SOLVER_WAIT_S = 10.0
"""How long a job waits for a solver to warm up, before it is left to other workers."""
_log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, store: Store, pool: SolverPool, worker: str, shutdown: Shutdown) -> None:
        self._store = store
        self._pool = pool
        self._worker = worker
        self._shutdown = shutdown
        self._in_hand: dict[str, asyncio.Task[None]] = {}
        self._room_aside = {lane: asyncio.Semaphore(most) for lane, most in _MOST_ASIDE.items()}

    async def handle(self, lane: str, job: str) -> None:
        """Returns when the lane may take its next job."""
        if job not in self._in_hand:
            lane_free = asyncio.Event()
            self._in_hand[job] = asyncio.create_task(self._work(lane, job, lane_free))
            await lane_free.wait()

    async def finish(self) -> None:
        """Wait for the jobs in hand."""
        await asyncio.gather(*self._in_hand.values())

    async def _work(self, lane: str, job: str, lane_free: asyncio.Event) -> None:
        solver = None
        try:
            if solver := await self._borrow(lane, job):
                await self._run(lane, job, solver, lane_free)
            else:
                await self._store.run("release_job", job=job)
        except UnavailableError:
            _log.info("A job could not be started, so it is left to the sweep", extra={"job": job})
        except Exception:
            _log.exception("A job could not be handled", extra={"job": job})
        finally:
            if solver:
                self._pool.give_back(solver)
            self._pool.forget(job)
            del self._in_hand[job]
            lane_free.set()

    async def _borrow(self, lane: str, job: str) -> SolverProcess | None:
        """A slow lane never takes the last idle solver. None if the worker is stopping, or no solver comes."""
        leave = 0 if lane in (QUICK_LANE, SOLVE_LANE) else 1
        if leave:
            self._pool.make_room_for(job)
        give_up_at = time.monotonic() + _SOLVER_WAIT_S
        while not self._shutdown.asked.is_set() and (left_s := give_up_at - time.monotonic()) > 0:
            if solver := self._pool.borrow(leave):
                return solver
            await first_of(self._pool.wait_for_idle(leave + 1), self._shutdown.asked.wait(), asyncio.sleep(left_s))
        return None

    async def _run(self, lane: str, job: str, solver: SolverProcess, lane_free: asyncio.Event) -> None:
        inputs = await start_job(self._store, job, self._worker, self._shutdown.asked)
        if inputs is None:
            return
        async with AsyncExitStack() as stack:
            if lane in PATIENCE_S:
                patience_s = self._fit(lane, inputs) if "time_left_s" in inputs else PATIENCE_S[lane]
                await stack.enter_async_context(in_background(self._step_aside(lane, job, patience_s, lane_free)))
            await attempt(self._store, solver, job, inputs, self._shutdown.hurried)

    def _fit(self, lane: str, inputs: Record) -> float:
        """Gives an interval on a clock its time limit, and returns how long it may hold the lane.

        If the next job could not run beside it, it makes do with the lane's patience.
        """
        granted_s = granted_seconds(inputs)
        is_crowded = self._room_aside[lane].locked() or self._pool.exhausted
        inputs["granted_s"] = str(min(granted_s, PATIENCE_S[lane]) if is_crowded else granted_s)
        return 0.0 if lane == QUICK_LANE and float(inputs.get("took_s", 0)) > _BRIEF_S else PATIENCE_S[lane]

    async def _step_aside(self, lane: str, job: str, patience_s: float, lane_free: asyncio.Event) -> None:
        """Keeps its place aside until it is cancelled."""
        await asyncio.sleep(patience_s)
        async with self._room_aside[lane]:
            self._pool.make_room_for(job)
            lane_free.set()
            await asyncio.Future()
