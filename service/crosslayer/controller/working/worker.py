"""A worker: two warm solver processes, one for intervals and one for one-off solves.

With a solver for each kind, no one-off solve can hold up a live network, however few workers run.
"""

import asyncio
import logging
import os
import socket
from contextlib import suppress
from functools import partial

from crosslayer.controller.processes.children import settle
from crosslayer.controller.processes.tasks import Shutdown, first_of, in_background, wait_for
from crosslayer.controller.state.records import KINDS, Kind
from crosslayer.controller.state.store import Store, open_store
from crosslayer.controller.state.sweeper import Sweeper
from crosslayer.controller.working.attempt import attempt
from crosslayer.controller.working.solver_process import SolverDiedError, SolverProcess, warm_solver
from crosslayer.schema.service_errors import UnavailableError

_HEARTBEAT_S = 1.0
_MISSED_HEARTBEATS = 4
_HAND_BACK_S = 3.0
"""How long a stopping worker tries to give its jobs back. Failing that, the queue delivers them again."""
_log = logging.getLogger(__name__)


class _Worker:
    def __init__(self, store: Store, shutdown: Shutdown) -> None:
        self._store = store
        self._shutdown = shutdown
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._compiling = asyncio.Lock()
        self._has_been_warm = {kind: asyncio.Event() for kind in KINDS}

    async def run(self, drain_s: float) -> None:
        async with in_background(Sweeper(self._store).run()), in_background(self._keep_beating()):
            await first_of(asyncio.gather(*map(self._run_lane, KINDS)), self._lose_patience(drain_s))
        await self._beat(life_s=0.0)
        _log.info("Worker stopped", extra={"worker": self._name})

    async def _run_lane(self, kind: Kind) -> None:
        """Takes jobs only while its solver is warm. A solver that dies or is killed is replaced."""
        while not self._shutdown.asked.is_set():
            warm = asyncio.Event()
            try:
                await first_of(self._use_one_solver(kind, warm), self._stopped_before(warm))
            except SolverDiedError as error:
                _log.warning("A solver failed to start, and is tried again", extra={"error": str(error)})
                await wait_for(self._shutdown.asked, 1.0)

    async def _use_one_solver(self, kind: Kind, warm: asyncio.Event) -> None:
        async with warm_solver(self._compiling) as solver:
            warm.set()
            self._has_been_warm[kind].set()
            stop = first_of(solver.exited(), self._shutdown.asked.wait())
            await self._store.queue.consume(kind, self._name, partial(self._handle, solver), stop)

    async def _stopped_before(self, warm: asyncio.Event) -> None:
        """A solver that is still warming up has nothing to finish."""
        await self._shutdown.asked.wait()
        if warm.is_set():
            await asyncio.Future()

    async def _handle(self, solver: SolverProcess, job: str) -> None:
        try:
            if solver.usable and not self._shutdown.asked.is_set():
                await attempt(self._store, solver, job, self._shutdown.hurried)
            else:
                await self._store.run("release_job", job=job)
        except UnavailableError:
            _log.info("A job could not be started, so it is left to the sweep", extra={"job": job})
        except Exception:
            _log.exception("A job could not be handled", extra={"job": job})
        if not solver.usable:
            await solver.exited()
            await asyncio.sleep(0.05)  # Lets the consumer stop before it asks for another job.

    async def _lose_patience(self, drain_s: float) -> None:
        await self._shutdown.asked.wait()
        await wait_for(self._shutdown.hurried, drain_s)
        self._shutdown.hurried.set()
        await asyncio.sleep(_HAND_BACK_S)

    async def _keep_beating(self) -> None:
        for warm in self._has_been_warm.values():
            await warm.wait()
        _log.info("Worker ready", extra={"worker": self._name})
        while True:
            await self._beat(life_s=_MISSED_HEARTBEATS * _HEARTBEAT_S)
            await asyncio.sleep(_HEARTBEAT_S)

    async def _beat(self, life_s: float) -> None:
        with suppress(UnavailableError):
            await self._store.run("heartbeat", worker=self._name, life_s=life_s)


async def run_worker(redis_url: str, drain_s: float) -> None:
    """Work until a signal comes. SIGTERM leaves the jobs in hand `drain_s` to end; then they go back to the queue."""
    shutdown = Shutdown()
    async with open_store(redis_url) as store:
        settle()
        await _Worker(store, shutdown).run(drain_s)


async def has_local_worker(redis_url: str) -> bool:
    """Whether a warm worker on this host has sent a heartbeat lately."""
    async with open_store(redis_url) as store:
        workers = (await store.run("live_workers")).rows
    return any(worker["name"].rpartition(":")[0] == socket.gethostname() for worker in workers)
