"""The connection to Redis. Everything that a controller knows is read and changed through `Store.run`."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.connection import parse_url
from redis.exceptions import RedisError

from crosslayer.controller.state import script
from crosslayer.controller.state.queue import Queue, open_queue
from crosslayer.controller.state.records import Record
from crosslayer.schema.errors import InputError
from crosslayer.schema.service_errors import ERROR_OF_STATUS, UnavailableError

TIMEOUT_S = 2.0
"""How long Redis may take over an operation before it counts as frozen."""

_NUMBERS = {"interval": int, "attempt": int, "solve_seconds": float}
_log = logging.getLogger(__name__)


class Reply(NamedTuple):
    record: Record
    rows: list[Record]


class Store:
    """Runs the operations of scripts/, logs the changes that they make, and hands new jobs to the queue."""

    def __init__(self, redis: Redis, queue: Queue) -> None:
        self.redis = redis
        self.queue = queue
        self._script = redis.register_script(script.source())
        self._failing = False

    async def run(self, operation: str, /, **arguments: str | bytes | float | None) -> Reply:
        """Raises the operation's refusal, or `UnavailableError`, after which it may or may not have taken effect."""
        given = [item for name, value in arguments.items() if value is not None for item in (name, value)]
        try:
            async with asyncio.timeout(TIMEOUT_S):
                fields, rows, changes = await self._script(args=[operation, *given])
        except (RedisError, OSError) as error:
            self._note_health(str(error) or "no answer")
            raise UnavailableError("The controller cannot use its Redis just now. Try again shortly.") from error
        self._note_health(None)
        for change in map(_record, changes):
            if change["status"] == "queued":
                await self.queue.offer(change["job"], change["lane"])
            _log_change(change)
        record = _record(fields)
        if "refused" in record:
            raise ERROR_OF_STATUS[int(record["refused"])](record["detail"])
        return Reply(record, list(map(_record, rows)))

    def _note_health(self, fault: str | None) -> None:
        if fault and not self._failing:
            _log.warning("Redis is unavailable", extra={"error": fault})
        elif self._failing and not fault:
            _log.warning("Redis is available again")
        self._failing = bool(fault)


def check_address(redis_url: str) -> None:
    try:
        parse_url(redis_url)
    except ValueError:
        # The URL is not shown, since it may hold a password.
        remedy = "Write it like redis://:PASSWORD@HOST:6379/0, rediss://… or unix:///PATH."
        raise InputError.at(["--redis-url"], f"is not a Redis address. {remedy}") from None


def connect(redis_url: str) -> Redis:
    """A client that connects on first use. Its callers set their own time limits."""
    check_address(redis_url)
    pool = BlockingConnectionPool.from_url(
        redis_url, max_connections=64, timeout=None, socket_timeout=None, protocol=2, decode_responses=True
    )
    return Redis.from_pool(pool)


@asynccontextmanager
async def open_store(redis_url: str) -> AsyncIterator[Store]:
    """Succeeds while Redis is down, so that the processes of a controller can start in any order."""
    redis = connect(redis_url)
    try:
        async with open_queue(redis_url) as queue:
            yield Store(redis, queue)
    finally:
        await redis.aclose()


def _record(fields: list[str]) -> Record:
    return dict(zip(fields[::2], fields[1::2], strict=True))


def _log_change(change: Record) -> None:
    level = logging.WARNING if change["status"] == "failed" else logging.INFO
    fields = {name: _NUMBERS.get(name, str)(value) for name, value in change.items()}
    _log.log(level, "Job %s", change["status"], extra=fields)
