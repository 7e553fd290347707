"""The job queue: the only module that knows pydocket.

The queue carries a job's id and nothing else. The job's record is the truth, so a delivery that is lost or doubled is
harmless: the sweep offers every unfinished job again, and an offer of a job that is already there does nothing.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta

from docket import Docket, Worker
from redis.exceptions import RedisError

from crosslayer.controller.state.records import KINDS, Kind, kind_of

_TIMEOUT_S = 1.0
_REDELIVERY = timedelta(seconds=3)
"""How long after its worker falls silent a job goes to another."""
_log = logging.getLogger(__name__)


async def design(job: str) -> None:
    """The task's name and signature. A consumer registers its own body under this name."""


class Queue:
    """One lane for intervals and one for one-off solves, so that neither waits behind the other."""

    def __init__(self, lanes: dict[Kind, Docket]) -> None:
        self._lanes = lanes
        self._connections = asyncio.Semaphore(32)  # pydocket's pool raises past 100.
        for lane in lanes.values():
            lane.register(design)

    async def offer(self, job: str) -> None:
        await self._try(job, lambda lane: lane.add(design.__name__, key=job)(job))

    async def withdraw(self, job: str) -> None:
        await self._try(job, lambda lane: lane.cancel(job))

    async def consume(
        self, kind: Kind, worker: str, handle: Callable[[str], Awaitable[None]], stop: Awaitable[object]
    ) -> None:
        """Handle one job at a time until `stop` is done, then finish the one in hand."""
        lane = self._lanes[kind]

        async def task(job: str) -> None:
            await handle(job)

        lane.register(task, names=[design.__name__])
        consumer = Worker(
            lane,
            name=worker,
            concurrency=1,
            redelivery_timeout=_REDELIVERY,
            reconnection_delay=timedelta(seconds=0.25),
            scheduling_resolution=timedelta(minutes=1),  # Nothing is scheduled ahead.
            schedule_automatic_tasks=False,
        )
        async with consumer:
            running = asyncio.create_task(consumer.run_forever())
            await asyncio.wait([running, asyncio.ensure_future(stop)], return_when=asyncio.FIRST_COMPLETED)
        await running

    async def _try(self, job: str, action: Callable[[Docket], Awaitable[object]]) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT_S), self._connections:
                await action(self._lanes[kind_of(job)])
        except (RedisError, OSError):
            _log.info("The queue did not answer, so the job is left to the sweep", extra={"job": job})


@asynccontextmanager
async def open_queue(redis_url: str) -> AsyncIterator[Queue]:
    async with AsyncExitStack() as stack:
        lanes = {kind: Docket(f"crosslayer:queue:{kind}", redis_url, execution_ttl=timedelta(0)) for kind in KINDS}
        for lane in lanes.values():
            await stack.enter_async_context(lane)
        yield Queue(lanes)
