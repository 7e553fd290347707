import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.cluster import network_of
from crosslayer.api.private import private_controller
from crosslayer.channels import read_gains, read_problem
from crosslayer.channels.paper import example1
from crosslayer_client import Client

EXAMPLES = Path(__file__).parents[2] / "examples"
PRINTS = {
    "walkthrough.py": r"(?s)1\.992.*2\.005\n",
    "solve_offline.py": r"links=3: 7\.39 b/s/Hz\n(.* 6\.\d\d b/s/Hz\n){3}",
    "from_arrays.py": r"gate to well: 2\.8\d Mb/s\nbarn to gate: 2\.8\d Mb/s\n",
    "sensor_frame.py": r"(?s)store sends to lab at \S+ dBm.*store gets 10000 b/s, with a worst delay of [1-9]\d+ ms",
    "run_network.py": r"(?s)(?=.*4 sends to 2 on subcarrier 1).*Interval 1: 7\.39 b/s/Hz",
    "pilot_length.py": r"inf symbols: promised +([1-9]\S+), delivered +\1 b/s/Hz",
}


@pytest.fixture(scope="module")
def environment():
    token = "the-operators-own-token"
    with private_controller(token=token) as url:
        yield {**os.environ, "CROSSLAYER_URL": url, "CROSSLAYER_TOKEN": token}


@pytest.mark.parametrize("name", sorted({path.name for path in EXAMPLES.glob("*.py")} - {"node.py"}))
def test_a_program_runs(name, environment, tmp_path):
    """run_network.py runs node.py."""
    command = [sys.executable, EXAMPLES / name]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert re.search(PRINTS[name], done.stdout), done.stdout


def test_a_node_follows_the_clock_without_a_number(environment):
    setup = network_of(example1(), period_s=0.3, report_deadline_s=0.15)
    with Client(environment["CROSSLAYER_URL"], environment["CROSSLAYER_TOKEN"]) as client:
        client.put_network("clocked", setup)
        command = [sys.executable, EXAMPLES / "node.py", "clocked", "3"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as node:
            lines = node.stdout.readline() + node.stdout.readline()
            node.kill()
        client.delete_network("clocked")
    first, second = re.findall(r"3 changes to the plan of interval (\d+) in \S+ s", lines)
    assert int(first) < int(second)


def test_example1_is_the_papers():
    assert read_problem(EXAMPLES / "example1.json") == example1()


def test_the_table_holds_every_link():
    snapshot = read_gains(EXAMPLES / "gains.csv")
    problem = snapshot.to_problem(gain_unit="path_loss_db", noise_dbm=-121, power_dbm=10, demands=[])
    assert (len(problem.gains), problem.subcarriers) == (12, 2)
