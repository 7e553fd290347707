"""The job queue: the only module that knows pydocket.

The queue carries a job's id and nothing else. The job's record is the truth, so a delivery that is lost or doubled is
harmless: the sweep offers every unfinished job again, and an offer of a job that is already there does nothing.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta
from typing import Any

from docket import Docket, Worker
from redis.exceptions import NoPermissionError, RedisError

from crosslayer.controller.state.connections import sever, with_connect_limit
from crosslayer.controller.state.outages import cause_of
from crosslayer.controller.state.records import LANES

_TIMEOUT_S = 1.0
"""How long a request waits to offer its job. After that the sweep offers it."""
_MOST_OFFERS = 32
"""How many may be under way at once. pydocket's pool of connections raises past 100."""
_REDELIVERY = timedelta(seconds=3)
"""How long after its worker falls silent a job goes to another."""
_log = logging.getLogger(__name__)


async def design(job: str) -> None:
    """The task's name and signature. A consumer registers its own body under this name."""


class _Consumer(Worker):
    _has_warned = False

    async def _cancellation_listener(self) -> None:
        """A running job learns of its end from its record, so this listens to nothing.

        pydocket's own subscribes to a pattern, which an ACL would have to name for each lane, letter for letter.
        """
        if session := self._processing_session:
            session.cancellation_ready.set()
            await session.stopping.wait()

    async def _worker_loop(self, redis: Any, forever: bool = False) -> None:
        """pydocket tries again after any error. The store reports outages, but cannot know of the queue's rights."""
        try:
            await super()._worker_loop(redis, forever)
        except* NoPermissionError as refusals:
            if not self._has_warned:
                _log.warning("The queue cannot be read", extra={"cause": cause_of(refusals.exceptions[0])})
            self._has_warned = True
            raise


class Queue:
    """Each lane is a queue of its own, so that no job waits behind one of another lane."""

    def __init__(self, lanes: dict[str, Docket]) -> None:
        self._lanes = lanes
        self._connections = asyncio.Semaphore(_MOST_OFFERS)
        self._has_warned = False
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
        consumer = _Consumer(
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

    async def reconnect(self) -> None:
        """Break every connection. pydocket reads with no time limit, so it would wait on a silent server for ever."""
        # It has no public way to its pools.
        links = [link for lane in self._lanes.values() for link in (lane._redis, lane.strike_list._redis) if link]
        await asyncio.gather(*(sever(link._connection_pool) for link in links if link._connection_pool))

    async def _try(self, job: str, lane: str, action: Callable[[Docket], Awaitable[object]]) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT_S), self._connections:
                await action(self._lanes[lane])
            self._has_warned = False
        except (RedisError, OSError) as error:
            level, self._has_warned = logging.DEBUG if self._has_warned else logging.WARNING, True
            context = {"job": job, "cause": cause_of(error)}
            _log.log(level, "The queue did not take a job, which is left to the sweep", extra=context)


@asynccontextmanager
async def open_queue(redis_url: str) -> AsyncIterator[Queue]:
    async with AsyncExitStack() as stack:
        url = with_connect_limit(redis_url)
        lanes = {name: Docket(f"crosslayer:queue:{name}", url, execution_ttl=timedelta(0)) for name in LANES}
        for lane in lanes.values():
            await stack.enter_async_context(lane)
        yield Queue(lanes)
