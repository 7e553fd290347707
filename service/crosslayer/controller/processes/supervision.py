"""Keeps a child process running."""

import asyncio
import logging
import signal
import sys
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress

from crosslayer.controller.processes.children import child_options, describe_exit
from crosslayer.controller.processes.tasks import first_of, in_background

_RESTART_PAUSE_S = 0.5
"""Shorter brings a child back sooner, and lets one that cannot start use more of the processor."""
_log = logging.getLogger(__name__)

Listener = Callable[[str], None]
"""Is given each line that a child prints."""


class Child:
    """A command that is started again whenever it ends, until it is stopped."""

    def __init__(
        self, name: str, command: Sequence[str], settings: Mapping[str, str], listener: Listener | None
    ) -> None:
        self._name, self._command, self._settings, self._listener = name, command, settings, listener
        self._stopping = False

    async def start(self) -> None:
        output = asyncio.subprocess.PIPE if self._listener else sys.stderr
        self.process = await asyncio.create_subprocess_exec(
            *self._command, stdin=asyncio.subprocess.DEVNULL, stdout=output, **child_options(self._settings)
        )
        self.output_read = asyncio.create_task(self._read_output(self.process.stdout))

    async def _read_output(self, output: asyncio.StreamReader | None) -> None:
        while output and self._listener and not output.at_eof():
            with suppress(ValueError):  # A line of over 64 KiB is dropped.
                if line := (await output.readline()).decode(errors="replace").strip():
                    self._listener(line)

    async def restart_forever(self) -> None:
        while True:
            code = await self.process.wait()
            await asyncio.sleep(_RESTART_PAUSE_S)
            if self._stopping:
                return
            _log.warning("%s %s, and is started again", self._name, describe_exit(code))
            await self.start()

    async def stop(self, patience_s: float, hurried: asyncio.Event | None = None) -> None:
        """SIGTERM; SIGINT too once `hurried` is set; and SIGKILL when patience runs out."""
        self._stopping = True
        self._signal(signal.SIGTERM)
        await first_of(self.process.wait(), asyncio.sleep(patience_s), self._hurry(hurried or asyncio.Event()))
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                self.process.kill()
        await self.process.wait()

    async def _hurry(self, hurried: asyncio.Event) -> None:
        await hurried.wait()
        self._signal(signal.SIGINT)
        await asyncio.Future()

    def _signal(self, number: int) -> None:
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                self.process.send_signal(number)


@asynccontextmanager
async def supervised(
    name: str, command: Sequence[str], settings: Mapping[str, str], listener: Listener | None = None
) -> AsyncIterator[Child]:
    child = Child(name, command, settings, listener)
    await child.start()
    try:
        async with in_background(child.restart_forever()):
            yield child
    finally:
        await child.stop(patience_s=10.0)
