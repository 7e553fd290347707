"""Wakes the requests that wait for a change. One subscription serves a whole process."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Iterable
from contextlib import suppress

from redis.asyncio import Redis
from redis.exceptions import RedisError

from crosslayer.controller.processes.tasks import wait_for
from crosslayer.controller.state import script
from crosslayer.controller.state.store import TIMEOUT_S

_QUIET_S = 1.0


class Wakeups:
    """A wake-up says only that it is worth looking again. Whenever one may have been missed, everybody is woken."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._waiters: dict[str, set[asyncio.Event]] = defaultdict(set)
        self.released = False

    async def chances(self, topic: str, seconds: float) -> AsyncGenerator[None, None]:
        """Yields at once, and again after each change of the topic, until the time is up."""
        woken = asyncio.Event()
        until = time.monotonic() + seconds
        self._waiters[topic].add(woken)
        try:
            yield
            while not self.released and (left := until - time.monotonic()) > 0:
                await wait_for(woken, left)
                woken.clear()
                yield
        finally:
            self._waiters[topic].discard(woken)
            if not self._waiters[topic]:
                del self._waiters[topic]

    def release(self) -> None:
        """End every wait, present and future, so that the process can stop."""
        self.released = True
        self._wake(self._waiters)

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._follow_subscription()
            self._wake(self._waiters)
            await asyncio.sleep(0.1)

    async def _follow_subscription(self) -> None:
        """Returns when Redis leaves a ping unanswered."""
        async with self._redis.pubsub() as subscription:
            async with asyncio.timeout(TIMEOUT_S):
                await subscription.subscribe(script.WAKEUPS)
            pinged = False
            while (message := await subscription.get_message(timeout=_QUIET_S)) or not pinged:
                pinged = message is None
                if message is None:
                    await subscription.ping()
                elif message["type"] == "message":
                    self._wake([message["data"]])
                elif message["type"] == "subscribe":
                    self._wake(self._waiters)

    def _wake(self, topics: Iterable[str]) -> None:
        for topic in topics:
            for woken in self._waiters.get(topic, ()):
                woken.set()
