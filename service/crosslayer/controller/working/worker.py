"""A worker: it follows every lane of the queue, sweeps, and says that it is alive."""

import asyncio
import logging
import os
import secrets
import socket
from contextlib import suppress
from functools import partial

from crosslayer.controller.processes.children import settle
from crosslayer.controller.processes.tasks import Shutdown, first_of, in_background, wait_for
from crosslayer.controller.state.records import LANES
from crosslayer.controller.state.store import Store, open_store
from crosslayer.controller.state.sweeper import Sweeper
from crosslayer.controller.working.dispatch import Dispatcher
from crosslayer.controller.working.pool import SolverPool
from crosslayer.schema.service_errors import UnavailableError

_HEARTBEAT_S = 1.0
_MISSED_HEARTBEATS = 4
_HAND_BACK_S = 3.0
"""How long a stopping worker tries to give its jobs back. Failing that, the queue delivers them again."""
_log = logging.getLogger(__name__)


class _Worker:
    def __init__(self, store: Store, shutdown: Shutdown, threads: int) -> None:
        self._store = store
        self._shutdown = shutdown
        # A container that restarts keeps its host name and process id, yet it is another worker.
        self._name = f"{socket.gethostname()}:{os.getpid()}-{secrets.token_hex(2)}"
        self._pool = SolverPool(threads)

    async def run(self, drain_s: float) -> None:
        async with in_background(Sweeper(self._store).run()), in_background(self._keep_beating()):
            await first_of(self._take_jobs(), self._pool.run(), self._lose_patience(drain_s))
        await self._beat(life_s=0.0)
        _log.info("Worker stopped", extra={"worker": self._name})

    async def _take_jobs(self) -> None:
        """From when the solvers are warm until the worker is asked to stop. The jobs in hand are then finished."""
        asked = self._shutdown.asked
        await first_of(self._pool.ready.wait(), asked.wait())
        if asked.is_set():
            return
        dispatcher, queue = Dispatcher(self._store, self._pool, self._name, self._shutdown), self._store.queue
        await asyncio.gather(
            *(queue.consume(lane, self._name, partial(dispatcher.handle, lane), asked.wait()) for lane in LANES)
        )
        await dispatcher.finish()

    async def _lose_patience(self, drain_s: float) -> None:
        await self._shutdown.asked.wait()
        await wait_for(self._shutdown.hurried, drain_s)
        self._shutdown.hurried.set()
        await asyncio.sleep(_HAND_BACK_S)

    async def _keep_beating(self) -> None:
        await self._pool.ready.wait()
        _log.info("Worker ready", extra={"worker": self._name})
        while True:
            await self._beat(life_s=_MISSED_HEARTBEATS * _HEARTBEAT_S)
            await asyncio.sleep(_HEARTBEAT_S)

    async def _beat(self, life_s: float) -> None:
        with suppress(UnavailableError):
            await self._store.run("heartbeat", worker=self._name, life_s=life_s)


async def run_worker(redis_url: str, drain_s: float, threads: int = 1) -> None:
    """Work until a signal comes. SIGTERM leaves the jobs in hand `drain_s` to end; then they go back to the queue."""
    shutdown = Shutdown()
    async with open_store(redis_url) as store:
        settle()
        await _Worker(store, shutdown, threads).run(drain_s)


async def has_local_worker(redis_url: str) -> bool:
    """Whether a warm worker on this host has sent a heartbeat lately."""
    async with open_store(redis_url) as store:
        workers = (await store.run("live_workers")).rows
    return any(worker["name"].rpartition(":")[0] == socket.gethostname() for worker in workers)
