"""A whole controller for one program's own use, which leaves nothing behind."""

import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from crosslayer.controller.processes.children import child_options, python_module
from crosslayer.schema.errors import CrosslayerError

_START_S = 900.0
"""Long enough to compile the kernels on a slow and busy machine."""
_STOP_S = 30.0


@contextmanager
def private_controller(
    *flags: str, workers: int = 1, port: int = 0, token: str | None = None, data_dir: Path | None = None
) -> Iterator[str]:
    """Start `crosslayer serve` on loopback, with more `flags` if given, and yield its URL once its workers are warm.

    The port is a free one and the data directory a temporary one, unless given. CROSSLAYER_* variables have no effect
    on it. Only its warnings reach stderr, such as that it is compiling kernels.
    """
    settings = {"CROSSLAYER_LOG_LEVEL": "warning", "CROSSLAYER_LOG_FORMAT": "text", "CROSSLAYER_TOKEN": token or ""}
    with tempfile.TemporaryDirectory(prefix="crosslayer-") as scratch:
        arguments = ["--port", str(port), "--workers", str(workers), "--data-dir", str(data_dir or scratch), *flags]
        command = python_module("crosslayer", "serve", *arguments)
        options = child_options(settings)
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, **options
        ) as server:
            try:
                yield wait_until_ready(server, workers)
            finally:
                server.send_signal(signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    server.wait(_STOP_S)
                server.kill()


def wait_until_ready(server: subprocess.Popen[str], workers: int) -> str:
    """The URL that a `serve` process prints, once it can store work and counts this many warm workers."""
    assert server.stdout
    url, give_up_at = server.stdout.readline().strip(), time.monotonic() + _START_S
    with httpx.Client(trust_env=False, verify=False) as http:
        while url and server.poll() is None and time.monotonic() < give_up_at:
            with suppress(httpx.TransportError):
                if http.get(f"{url}/readyz").json().get("workers", -1) >= workers:
                    return url
            time.sleep(0.05)
    raise CrosslayerError("The controller did not start. Its own messages, above, say why.")
