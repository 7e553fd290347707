"""What `crosslayer serve` runs: the API in this process, with its workers and its Redis as children."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

from crosslayer.api.listening import listen, url_of
from crosslayer.controller.processes.children import python_module
from crosslayer.controller.processes.supervision import supervised
from crosslayer.controller.processes.tasks import Shutdown
from crosslayer.controller.serving.facade import open_controller
from crosslayer.controller.state.connections import check_address
from crosslayer.controller.state.embedded import embedded_redis
from crosslayer.controller.state.settings import Capacity

_LAST_WORDS_S = 10.0
"""How much longer than its drain a worker may take to stop."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ServerSettings:
    host: str
    port: int
    root_path: str
    token: str | None
    allow_anonymous: bool
    redis_url: str | None
    data_dir: Path
    sync_writes: bool
    workers: int
    drain_s: float
    capacity: Capacity
    worker_environment: Mapping[str, str]


async def run_server(settings: ServerSettings) -> None:
    """Print the URL on stdout, and serve until a signal comes. The workers stop first, so their plans still go out."""
    shutdown = Shutdown()
    any_address = bool(settings.token) or settings.allow_anonymous
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen(settings.host, settings.port, any_address=any_address))
        redis_url = settings.redis_url or await stack.enter_async_context(
            embedded_redis(settings.data_dir, settings.sync_writes)
        )
        check_address(redis_url)
        command = python_module("crosslayer", "worker", "--drain-s", str(settings.drain_s))
        environment = {**settings.worker_environment, "CROSSLAYER_REDIS_URL": redis_url}
        workers = [
            await stack.enter_async_context(supervised("A worker", command, environment))
            for _ in range(settings.workers)
        ]
        # Imported only now, so that the workers warm up while FastAPI loads.
        from crosslayer.api.access import Access
        from crosslayer.api.http_server import serving

        controller = await stack.enter_async_context(open_controller(redis_url, settings.capacity))
        access = Access(settings.token, not any_address)
        await stack.enter_async_context(serving(controller, access, listener, settings.root_path))
        print(url_of(listener), flush=True)
        _log.info("Serving", extra={"url": url_of(listener), "workers": settings.workers})
        await shutdown.asked.wait()
        controller.stopping = True
        _log.info("Stopping")
        await asyncio.gather(*(worker.stop(settings.drain_s + _LAST_WORDS_S, shutdown.hurried) for worker in workers))
