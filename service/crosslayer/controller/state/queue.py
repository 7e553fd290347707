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

from crosslayer.controller.state.records import LANES

_TIMEOUT_S = 1.0
_REDELIVERY = timedelta(seconds=3)
"""How long after its worker falls silent a job goes to another."""
_log = logging.getLogger(__name__)


async def design(job: str) -> None:
    """The task's name and signature. A consumer registers its own body under this name."""


class Queue:
    """Each lane is a queue of its own, so that no job waits behind one of another lane."""

    def __init__(self, lanes: dict[str, Docket]) -> None:
        self._lanes = lanes
        self._connections = asyncio.Semaphore(32)  # pydocket's pool raises past 100.
        for lane in lanes.values():
            lane.register(design)

    async def offer(self, job: str, lane: str) -> None:
        await self._try(job, lane, lambda docket: docket.add(design.__name__, key=job)(job))

    async def withdraw(self, job: str, lane: str) -> None:
        await self._try(job, lane, lambda docket: docket.cancel(job))

    async def consume(
        self, lane: str, worker: str, handle: Callable[[str], Awaitable[None]], stop: Awaitable[object]
    ) -> None:
        """Handle one job at a time until `stop` is done, then finish the one in hand."""
        docket = self._lanes[lane]

        async def task(job: str) -> None:
            await handle(job)

        docket.register(task, names=[design.__name__])
        consumer = Worker(
            docket,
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

    async def _try(self, job: str, lane: str, action: Callable[[Docket], Awaitable[object]]) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT_S), self._connections:
                await action(self._lanes[lane])
        except (RedisError, OSError):
            _log.info("The queue did not answer, so the job is left to the sweep", extra={"job": job})


@asynccontextmanager
async def open_queue(redis_url: str) -> AsyncIterator[Queue]:
    async with AsyncExitStack() as stack:
        lanes = {name: Docket(f"crosslayer:queue:{name}", redis_url, execution_ttl=timedelta(0)) for name in LANES}
        for lane in lanes.values():
            await stack.enter_async_context(lane)
        yield Queue(lanes)
