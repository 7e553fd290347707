"""`crosslayer worker`."""

from typing import Annotated

import typer

from crosslayer.cli.service_flags import (
    DRAIN_S,
    DrainSeconds,
    LogFormat,
    LogFormatFlag,
    LogLevel,
    LogLevelFlag,
    Threads,
    setting,
)


def worker(
    redis_url: Annotated[str, setting("--redis-url", "The controller's Redis.", metavar="URL")],
    drain_s: DrainSeconds = DRAIN_S,
    threads: Threads = 1,
    log_level: LogLevelFlag = LogLevel.info,
    log_format: LogFormatFlag = LogFormat.auto,
    check: Annotated[
        bool,
        typer.Option("--check", help="Only exit with 0 if a warm worker is alive on this host, for health checks."),
    ] = False,
) -> None:
    """Run one more worker for a controller, on any machine."""
    import asyncio

    from crosslayer.controller.processes.children import follow_parent
    from crosslayer.controller.processes.logs import configure_logs
    from crosslayer.controller.working.worker import has_local_worker, run_worker
    from crosslayer.schema.errors import CrosslayerError

    follow_parent()
    configure_logs(log_level, log_format, redis_url=redis_url)
    if not check:
        asyncio.run(run_worker(redis_url, drain_s, threads))
    elif not asyncio.run(has_local_worker(redis_url)):
        raise CrosslayerError("No warm worker is alive on this host.")
