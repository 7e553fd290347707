"""A real Redis that answers, but refuses: it is out of memory or read-only, or its user lacks a right."""

import re
import time
from urllib.parse import urlsplit

import pytest
from redis import Redis

from benchmarks.cluster import descendants, eventually, open_cluster
from benchmarks.external_redis import Server
from benchmarks.proxy import MANUAL
from crosslayer import verify
from crosslayer.controller.state.script import MAX_LOST_ATTEMPTS
from crosslayer_client import Client
from tests.deployment.support import cause_in, http_of, put, until_logged, until_ready
from tests.service.support import (
    EXAMPLE,
    REPORTS,
    WAIT,
    events_until,
    example_network,
    metrics,
    run_interval,
    send,
    start_solve,
)

(RULE,) = re.findall(r"^ACL SETUSER .*$", MANUAL.read_text(), re.MULTILINE)
PASSWORD = "password-of-the-test"
REDELIVERY_S = 3.5
"""By when the queue gives a job whose worker it has not heard from to another."""


def grant(lab, *changes):
    """The manual's rule, and then the changes."""
    lab.server.tell(*RULE.replace("PASSWORD", PASSWORD).split(), *changes)


@pytest.fixture(scope="module", params=["Valkey", "Redis 7"])
def running(request, redis_7):
    """An API process and a worker that use Redis with no rights but those of the manual's rule."""
    with open_cluster() as lab:
        lab.server = Server(lab, lab.folder / "data", redis_7 if request.param == "Redis 7" else None)
        grant(lab)
        lab.redis_url = f"redis://crosslayer:{PASSWORD}@127.0.0.1:{lab.server.port}"
        lab.worker = lab.start_worker()
        url = lab.url_of(lab.start_api(), workers=1)
        with Client(url, retry_s=WAIT) as lab.client, http_of(url) as lab.http:
            yield lab
        assert PASSWORD not in lab.log.read_text() and "traceback" not in lab.log.read_text()


@pytest.fixture
def lab(running):
    grant(running)
    until_ready(running.http)
    for network in running.client.list_networks():
        running.client.delete_network(network.id)
    running.client.put_network("lab", example_network())
    return running


def stored(lab):
    """Everything but what the workers keep writing of their own accord."""
    with Redis("127.0.0.1", urlsplit(lab.redis_url).port) as redis:
        return {key: redis.dump(key) for key in redis.scan_iter() if not re.search(rb":(queue:|workers)", key)}


def every_write(http):
    return [
        put(http, "new"),
        http.post("/v1/networks/lab/intervals"),
        http.post("/v1/networks/lab/intervals/1/reports", content=REPORTS[3].model_dump_json()),
        http.post("/v1/solves", content=EXAMPLE.model_dump_json()),
    ]


def test_the_manuals_rule_is_enough(lab):
    assert verify(EXAMPLE, run_interval(lab.client, "lab", 1).plan) == []
    assert events_until(lab.client, "lab", lambda event: event.type == "plan")
    assert verify(EXAMPLE, lab.client.solve(EXAMPLE)) == []
    assert lab.client.cancel_solve(lab.client.submit_solve(EXAMPLE).id).ended
    assert metrics(lab.http)["workers"] == 1
    lab.client.delete_network("lab")
    assert lab.server.tell("ACL", "LOG") == []


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Server.out_of_memory, "out of memory"),
        (Server.read_only, "read-only replica"),
        (lambda server: server.configured("min-replicas-to-write", 1, normal=0), "min-replicas-to-write"),
    ],
    ids=["memory", "replica", "too few replicas"],
)
def test_readiness_and_writes_give_the_cause_and_reads_go_on(lab, fault, cause):
    send(lab.client, "lab", 1, REPORTS[:3])
    before, logged = stored(lab), len(lab.log.read_text())
    with fault(lab.server):
        for response in (lab.http.get("/readyz"), *every_write(lab.http)):
            assert cause in cause_in(response)
        assert lab.http.get("/v1/networks/lab/intervals/1").json()["reported"] == ["1", "2", "3"]
        assert stored(lab) == before
        until_logged(lab, cause, logged)
    assert run_interval(lab.client, "lab", 1, REPORTS[3:]).status == "succeeded"


@pytest.mark.parametrize("loss", ["resetchannels", "-publish"])
def test_a_user_who_may_not_publish_changes_nothing_and_is_told_so(lab, loss):
    send(lab.client, "lab", 1, REPORTS[:3])
    before = stored(lab)
    grant(lab, loss)
    for response in (lab.http.get("/readyz"), *every_write(lab.http), lab.http.delete("/v1/networks/lab")):
        assert "PUBLISH" in cause_in(response)
    assert stored(lab) == before
    until_logged(lab, "PUBLISH")
    grant(lab)
    assert run_interval(lab.client, "lab", 1, REPORTS[3:]).status == "succeeded"


@pytest.mark.parametrize(
    ("loss", "cause"),
    [("-xadd", "XADD"), ("-evalsha", "EVALSHA"), ("resetkeys", "crosslayer:"), ("off", "password")],
)
def test_any_other_missing_right_is_named_too(lab, loss, cause):
    send(lab.client, "lab", 1, REPORTS[:3])
    before = stored(lab)
    grant(lab, loss)
    if loss == "off":
        lab.server.tell("CLIENT", "KILL", "USER", "crosslayer")
        eventually(lambda: cause in lab.http.get("/readyz").text)
    report = lab.http.post("/v1/networks/lab/intervals/1/reports", content=REPORTS[3].model_dump_json())
    assert cause in cause_in(report) and cause in cause_in(lab.http.get("/readyz"))
    assert stored(lab) == before


def test_a_worker_that_may_not_read_the_queue_says_so(lab):
    grant(lab, "-xreadgroup")
    until_logged(lab, "run the command XREADGROUP")
    grant(lab)
    assert run_interval(lab.client, "lab", 1).status == "succeeded"


def test_outages_use_up_none_of_a_jobs_tries(cluster):
    """Each outage outlasts the queue's patience, so a second worker is handed the job that the first still holds."""
    server = Server(cluster, cluster.folder / "data")
    server.take_the_address()
    workers = [cluster.start_worker() for _ in range(2)]
    url = cluster.url_of(cluster.start_api(), workers=2)
    with Client(url, retry_s=WAIT) as client, http_of(url) as http:
        solvers = [solver for worker in workers for solver in descendants(worker)]
        for solver in solvers:
            solver.suspend()
        solve = start_solve(client, EXAMPLE.model_dump() | {"options": {"time_limit_s": 600}})
        outages = [server.frozen, server.read_only, server.without_channels, server.out_of_memory]
        assert len(outages) > MAX_LOST_ATTEMPTS
        for outage in outages:
            with outage():
                time.sleep(REDELIVERY_S)
            until_ready(http)
            time.sleep(1)
        for solver in solvers:
            solver.resume()
        assert client.get_solve(solve, wait=WAIT).status == "succeeded"
        assert metrics(http)["lost_attempts_total"] == 0
