"""Runs inside the image: an API process, a worker, both health checks and the simulator, each as its own process."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from crosslayer.design.warmup import kernels_are_cached

_PATIENCE_S = 300
_INTERVALS = 3


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def succeeds_soon(*command: str) -> bool:
    give_up_at = time.monotonic() + _PATIENCE_S
    while time.monotonic() < give_up_at:
        if succeeds(*command):
            return True
        time.sleep(2)
    return False


def start(stack: ExitStack, *arguments: str) -> subprocess.Popen[str]:
    process = stack.enter_context(subprocess.Popen(["crosslayer", *arguments], stdout=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    return process


def simulates(url: str, network: str, *flags: str) -> bool:
    command = ["crosslayer", "simulate", "--url", url, "--network", network, "--intervals", str(_INTERVALS), "--json"]
    lines = subprocess.run([*command, *flags], stdout=subprocess.PIPE, timeout=_PATIENCE_S).stdout.splitlines()
    return [json.loads(line)["status"] for line in lines] == _INTERVALS * ["succeeded"]


def main() -> None:
    require(os.getuid() != 0, "the image runs as a plain user")
    require(kernels_are_cached(), "its kernels are already compiled")
    os.environ.update(CROSSLAYER_TOKEN=secrets.token_hex(24), CROSSLAYER_LOG_LEVEL="warning")
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        api = start(stack, "serve", "--port", "0", "--workers", "0", "--data-dir", data)
        url = api.stdout.readline().strip() if api.stdout else ""
        require(url, "the API starts, with the embedded Redis")
        probe = f"import urllib.request; urllib.request.urlopen('{url}/readyz')"
        require(succeeds_soon("python", "-c", probe), "the API's health check passes")

        redis = ("--redis-url", Path(data, "redis/url").read_text().strip())
        require(not succeeds("crosslayer", "worker", *redis, "--check"), "the worker's health check fails with none")
        worker = start(stack, "worker", *redis)
        require(succeeds_soon("crosslayer", "worker", *redis, "--check"), "it passes once a worker is warm")
        require(simulates(url, "simulated"), f"the simulator gets {_INTERVALS} plans")

        for name, process in (("worker", worker), ("API", api)):
            process.terminate()
            require(process.wait(_PATIENCE_S) == 0, f"the {name} stops on SIGTERM")


main()
