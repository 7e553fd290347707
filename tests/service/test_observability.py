import re
from pathlib import Path

import httpx
from typer.main import get_command

from benchmarks.cluster import descendants, eventually
from crosslayer.cli.main import app
from tests.service.support import EXAMPLE, metrics, run_interval


def test_every_api_process_reports_the_whole_controller(client, http, shared, network):
    before = metrics(http)
    interval = run_interval(client, network, 1)
    with httpx.Client(base_url=shared.urls[1], headers=http.headers) as other:
        after = metrics(other)
    for name in ("jobs_total interval succeeded", "queue_wait_seconds_count interval", "gap_count interval"):
        assert after[name] >= before[name] + 1
    assert after["reports_total"] == before["reports_total"] + 4
    assert after["solve_seconds_sum interval"] >= before["solve_seconds_sum interval"] + 0.999 * interval.solve_seconds
    assert after["solve_seconds_bucket interval +Inf"] == after["jobs_total interval succeeded"]
    assert eventually(lambda: metrics(http)["workers"]) == 1


def test_the_log_follows_an_interval_from_process_to_process(client, shared, network):
    def entries():
        return [entry for entry in shared.cluster.log_entries() if entry.get("network") == network]

    run_interval(client, network, 1)
    eventually(lambda: len(entries()) == 4)
    assert {entry["status"] for entry in entries()} == {"collecting", "queued", "running", "succeeded"}
    assert len({(entry["job"], entry["interval"]) for entry in entries()}) == 1
    assert len({entry["process"] for entry in entries()}) == 2


def test_solvers_use_one_thread_each(client, shared, network):
    client.solve(EXAMPLE)
    run_interval(client, network, 1)
    assert len(solvers := descendants(shared.worker)) >= 2 and {solver.num_threads() for solver in solvers} == {1}


def test_the_reference_lists_every_setting_and_metric(http):
    page = (Path(__file__).parents[2] / "docs/reference/operations.md").read_text()
    flags = [flag for parameter in get_command(app).commands["serve"].params for flag in parameter.opts]
    names = re.findall(r"^# TYPE crosslayer_(\w+)", http.get("/metrics").text, re.MULTILINE)
    assert len(names) > 10 and [name for name in flags + names if not re.search(rf"`{name}[`{{]", page)] == []
