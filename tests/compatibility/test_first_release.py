"""The first release's own code against today's server. `.ci/compatibility` runs these, and `make test` does not."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from benchmarks.cluster import open_cluster
from benchmarks.release import install_release
from crosslayer import verify
from crosslayer.api.private import private_controller
from crosslayer.controller.processes.children import python_module
from crosslayer_client import Client
from tests.examples.test_examples import PRINTS
from tests.service.support import REPORTS, TOKEN, WAIT, example_network, run_interval, send
from tests.service.test_stored_directories import limited_to

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def release():
    return install_release()


@pytest.fixture(scope="module")
def url():
    with private_controller(token=TOKEN) as url:
        yield url


@pytest.fixture
def python(release, url, tmp_path):
    """Runs Python with today's server at hand, and returns what it printed."""

    def run(*arguments, released=True):
        settings = {"CROSSLAYER_URL": url, "CROSSLAYER_TOKEN": TOKEN, **(release.environment if released else {})}
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, env=os.environ | settings, cwd=tmp_path, capture_output=True, text=True, timeout=5 * WAIT
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_releases_clients_can_use_every_route(python, release):
    code = (
        "import crosslayer, crosslayer_client as c; print(crosslayer.__file__, c.__file__, *dir(c.Client), sep='\\n')"
    )
    service, clients, *names = python("-c", code).splitlines()
    assert Path(service).is_relative_to(release.packages) and Path(clients).is_relative_to(release.packages)
    blocking, awaited = python(HERE / "released_program.py").splitlines()
    assert blocking.split() == [name for name in names if not name.startswith("_")]
    assert len(awaited.split()) == len(blocking.split())


def test_the_releases_simulator_runs(python):
    flags = ["--intervals", "3", "--nodes", "4", "--fairness", "proportional", "--json"]
    rounds = [json.loads(line) for line in python("-m", "crosslayer", "simulate", *flags).splitlines()]
    assert [(done["interval"], done["status"]) for done in rounds] == [(number, "succeeded") for number in (1, 2, 3)]


@pytest.mark.parametrize("name", ["run_network.py", "pilot_length.py"])
def test_the_releases_examples_run_against_todays_server(python, release, name):
    """run_network.py runs node.py. The other two examples use no server."""
    assert re.search(PRINTS[name], python(release.source / "examples" / name))


@pytest.mark.parametrize("name", ["solve_offline.py", "from_arrays.py", "pilot_length.py"])
def test_the_releases_examples_run_with_todays_library(python, release, name):
    assert re.search(PRINTS[name], python(release.source / "examples" / name, released=False))


def test_todays_server_takes_up_the_releases_data_directory_with_an_interval_still_open(release):
    paths = ["", "/tokens", "/intervals/1", "/intervals/1/problem", "/intervals/1/nodes/3", "/intervals/2"]

    def answers(url):
        with httpx.Client(base_url=url, auth=("", TOKEN)) as http:
            return [http.get(f"/v1/networks/lab{path}").raise_for_status().json() for path in paths]

    with open_cluster() as cluster:
        command = python_module("crosslayer", "serve", "--port", "0", "--data-dir", "data")
        old = cluster.start(command, {"CROSSLAYER_TOKEN": TOKEN, **release.environment})
        url = cluster.url_of(old, workers=1)
        with Client(url, TOKEN) as client:
            client.put_network("lab", example_network(fairness="proportional"))
            assert run_interval(client, "lab", 1).status == "succeeded"
            send(client, "lab", 2, REPORTS[:3])
        before = answers(url)
        assert before[-1]["status"] == "collecting"
        old.terminate()
        assert old.wait(WAIT) == 0

        url = cluster.url_of(cluster.start_serve("--data-dir", "data", token=TOKEN), workers=1)
        assert limited_to(answers(url), before) == before
        with Client(url, before[1]["tokens"][REPORTS[3].node]) as node, Client(url, TOKEN) as client:
            node.report("lab", 2, REPORTS[3])
            interval = client.get_interval("lab", 2, wait=WAIT)
            assert verify(client.get_problem("lab", 2), interval.plan) == []
        assert interval.reported == ["1", "2", "3", "4"] and interval.weights[0].weight != 1
