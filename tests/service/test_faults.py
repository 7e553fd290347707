"""Real processes, really killed."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest

from benchmarks.cluster import descendants, eventually, is_alive
from crosslayer import verify
from crosslayer.controller.processes.children import python_module
from crosslayer_client import Client
from tests.service.support import (
    EXAMPLE,
    REPORTS,
    WAIT,
    events_until,
    example_network,
    metrics,
    refusal,
    run_interval,
    send,
    slow_problem,
    start_solve,
)


@pytest.fixture
def lab(cluster):
    """Redis, an API process and a warm worker, with the network `lab`."""
    cluster.start_redis()
    cluster.worker = cluster.start_worker()
    cluster.api = cluster.start_api()
    cluster.url = cluster.url_of(cluster.api, workers=1)
    with Client(cluster.url, retry_s=WAIT) as cluster.client, httpx.Client(base_url=cluster.url) as cluster.http:
        cluster.http.timeout = WAIT
        cluster.client.put_network("lab", example_network())
        yield cluster


def freeze_solvers(worker):
    """Holds a job in mid-solve for as long as a test needs."""
    solvers = descendants(worker)
    for solver in solvers:
        solver.suspend()
    return solvers


def start_interval(client, number):
    send(client, "lab", number)
    eventually(lambda: client.get_interval("lab", number).status == "running")


def test_another_worker_finishes_the_jobs_of_one_that_is_killed(lab):
    solvers = freeze_solvers(lab.worker)
    start_interval(lab.client, 1)
    solve = start_solve(lab.client, EXAMPLE)
    lab.start_worker()
    eventually(lambda: lab.client.ready().workers == 2)
    lab.worker.kill()
    for job in (lab.client.get_interval("lab", 1, wait=WAIT), lab.client.get_solve(solve, wait=WAIT)):
        assert (job.status, job.attempts) == ("succeeded", 2)
        assert verify(EXAMPLE, job.plan) == []
    eventually(lambda: lab.client.ready().workers == 1)
    assert not any(map(is_alive, solvers))


def test_a_killed_solver_is_replaced_and_a_job_that_keeps_killing_it_fails(lab):
    solvers = freeze_solvers(lab.worker)
    start_interval(lab.client, 1)
    for solver in solvers:  # One is in mid-solve, and the other idle.
        solver.kill()
    interval = lab.client.get_interval("lab", 1, wait=WAIT)
    assert (interval.status, interval.attempts) == ("succeeded", 2)

    solve = lab.client.submit_solve(slow_problem(600)).id
    for attempt in (1, 2, 3):
        eventually(lambda: lab.client.get_solve(solve).attempts == attempt)  # noqa: B023
        for solver in descendants(lab.worker):
            with suppress(psutil.NoSuchProcess):
                solver.kill()
    failed = lab.client.get_solve(solve, wait=WAIT)
    assert failed.status == "failed" and "3 tries" in failed.error and "killed by signal 9" in failed.error
    assert lab.client.solve(EXAMPLE).objective > 7
    assert (metrics(lab.http)["jobs_total solve failed"], metrics(lab.http)["lost_attempts_total"]) == (1, 4)


def test_the_deadline_fires_and_the_plan_is_made_with_no_api_alive(lab):
    run_interval(lab.client, "lab", 1)
    lab.client.put_network("lab", example_network(report_deadline_s=1))
    with ThreadPoolExecutor() as pool:
        events = pool.submit(events_until, lab.client, "lab", lambda e: (e.type, e.interval) == ("plan", 2))
        lab.client.report("lab", 2, REPORTS[0])
        lab.client.put_network("clocked", example_network(period_s=0.2, report_deadline_s=0.15))
        lab.api.kill()
        eventually(lambda: any(e.get("network") == "clocked" and e["interval"] > 4 for e in lab.log_entries()))
        eventually(lambda: any((e.get("interval"), e.get("status")) == (2, "succeeded") for e in lab.log_entries()))
        lab.start_api(port=httpx.URL(lab.url).port)
        interval = lab.client.get_interval("lab", 2)
        assert (interval.status, interval.reported) == ("succeeded", ["1"])
        assert [e.status for e in events.result() if e.type != "report"] == 2 * [
            "collecting",
            "queued",
            "running",
            "succeeded",
        ]


@pytest.mark.parametrize("outage", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_an_outage_of_redis_gives_503_and_loses_nothing(lab, outage):
    solvers = freeze_solvers(lab.worker)
    start_interval(lab.client, 1)
    solves = [lab.client.submit_solve(EXAMPLE).id for _ in range(2)]
    send(lab.client, "lab", 2, REPORTS[:3])
    with ThreadPoolExecutor() as pool:
        held = pool.submit(lab.http.get, "/v1/networks/lab/intervals/2?wait=60")
        lab.redis.send_signal(outage)
        for solver in solvers:  # Their results have nowhere to go for now.
            solver.resume()
        refused = [held, *(pool.submit(lab.http.get, path) for path in ("/readyz", "/v1/networks/lab/events"))]
        refused.append(pool.submit(lab.http.post, "/v1/solves", content=EXAMPLE.model_dump_json()))
        for response in (request.result() for request in refused):
            assert refusal(response, 503) and response.headers["Retry-After"]
    assert lab.http.get("/livez").status_code == 200

    if outage == signal.SIGKILL:
        lab.start_redis()
    else:
        lab.redis.send_signal(signal.SIGCONT)
    assert lab.client.get_interval("lab", 1, wait=WAIT).status == "succeeded"
    assert [lab.client.get_solve(solve, wait=WAIT).status for solve in solves] == ["succeeded"] * 2
    assert verify(EXAMPLE, run_interval(lab.client, "lab", 2, REPORTS[3:]).plan) == []


def test_a_worker_takes_no_job_until_it_is_warm_and_gives_one_back_when_out_of_time_to_drain(cluster):
    cluster.start_redis()
    api, worker = cluster.start_api(), cluster.start_worker("--drain-s", "0.1")
    eventually(lambda: len(descendants(worker)) == 2)
    solvers = freeze_solvers(worker)
    with Client(cluster.url_of(api)) as client:
        solve = client.submit_solve(slow_problem(600)).id
        assert (client.get_solve(solve, wait=1).attempts, client.ready().workers) == (0, 0)
        for solver in solvers:
            solver.resume()
        eventually(lambda: client.get_solve(solve).status == "running")
        worker.terminate()
        assert worker.wait(WAIT) == 0
        assert (client.get_solve(solve).status, client.ready().workers) == ("queued", 0)


def test_a_first_run_says_that_it_is_compiling_and_can_be_interrupted(cluster):
    cluster.start_redis()
    command = python_module("crosslayer", "worker", "--redis-url", cluster.redis_url)
    worker = cluster.start(command, {"NUMBA_CACHE_DIR": str(cluster.folder / "no kernels yet")})
    eventually(lambda: "Compiling the solver's kernels" in cluster.log.read_text())
    solvers = descendants(worker)
    worker.send_signal(signal.SIGINT)
    assert worker.wait(WAIT) == 0 and not any(map(is_alive, solvers))
