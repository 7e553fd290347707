"""The container files, without an engine: linted, and their commands run as processes on loopback."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.cluster import eventually
from crosslayer.controller.state.embedded import server_binary
from crosslayer_client import AuthenticationError, Client
from tests.service.support import WAIT

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
VARIABLES = {
    "REDIS_PASSWORD": "password0of0the0test",
    "CROSSLAYER_TOKEN": "token-of-the-test",
    "SIMULATED_INTERVALS": "2",
}


def instruction(name):
    """The last one that is written as a list."""
    return json.loads(re.findall(rf"^{name} (\[.*\])$", DOCKERFILE, re.MULTILINE)[-1])


def local_services():
    """The compose file with its variables set, and with loopback and free ports for its hosts and ports."""
    with socket.create_server(("127.0.0.1", 0)) as api, socket.create_server(("127.0.0.1", 0)) as redis:
        ports = {"8000": api.getsockname()[1], "6379": redis.getsockname()[1]}
    text = re.sub(r"\$\{(\w+)[^}]*\}", lambda match: VARIABLES[match[1]], COMPOSE)
    text = re.sub(r"0\.0\.0\.0|\b(api|redis)(?=:\d{4})", "127.0.0.1", text)
    text = re.sub(r"\b(8000|6379)\b", lambda match: str(ports[match[1]]), text)
    return yaml.safe_load(text)["services"], f"http://127.0.0.1:{ports['8000']}"


@pytest.mark.parametrize(
    "command",
    [["hadolint", "Dockerfile"], ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]],
    ids=lambda command: command[0],
)
def test_the_files_pass_their_linters(command):
    if not (tool := shutil.which(command[0], path=PATH)):
        pytest.skip(f"{command[0]} comes with the extra `lint`")
    result = subprocess.run([tool, *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_redis_is_unpublished_workers_can_scale_and_nothing_runs_as_root():
    services = yaml.safe_load(COMPOSE)["services"]
    assert [name for name, service in services.items() if {"ports", "container_name"} & service.keys()] == ["api"]
    assert services["redis"]["volumes"] == ["redis-data:/data"]
    assert re.findall(r"^USER (.*)$", DOCKERFILE, re.MULTILINE) == ["10001"]
    assert services["api"]["command"][: len(instruction("CMD"))] == instruction("CMD")
    for sources in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE):
        for source in sources.split():
            assert (ROOT / source).exists() and f"!{source}" in (ROOT / ".dockerignore").read_text().split()


def test_the_commands_of_the_files_make_a_working_controller(cluster):
    services, url = local_services()

    def start(name, command=None):
        service = services[name]
        command = command or [*instruction("ENTRYPOINT"), *service["command"]]
        return cluster.start(command, {"PATH": PATH, **service["environment"]})

    def is_healthy(name):
        form, *command = services[name]["healthcheck"]["test"]
        return start(name, ["sh", "-c", *command] if form == "CMD-SHELL" else command).wait(WAIT) == 0

    program, *flags = services["redis"]["command"]
    start("redis", [shutil.which(program) or server_binary(), *flags, "--bind", "127.0.0.1"])
    assert start("worker", instruction("RUN")).wait(10 * WAIT) == 0
    assert not is_healthy("worker") and not is_healthy("api")
    processes = [start(name) for name in ("api", "worker", "worker")]
    cluster.url_of(processes[0], workers=2)
    for name in ("api", "worker", *(["redis"] if shutil.which("redis-cli") else [])):
        eventually(lambda: is_healthy(name))  # noqa: B023

    assert start("simulator").wait(WAIT) == 0
    with Client(url, VARIABLES["CROSSLAYER_TOKEN"]) as client, Client(url, "") as stranger:
        assert [summary.status for summary in client.list_intervals("simulated").intervals] == ["succeeded"] * 2
        with pytest.raises(AuthenticationError):
            stranger.list_networks()
    for process in processes:
        process.terminate()
    assert [process.wait(WAIT) for process in processes] == [0, 0, 0]
    assert VARIABLES["REDIS_PASSWORD"] not in cluster.log.read_text()
