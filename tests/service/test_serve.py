"""`crosslayer serve` with its embedded Redis."""

import signal
import socket
import stat
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil

from benchmarks.cluster import descendants, eventually, is_alive
from crosslayer import verify
from crosslayer_client import Client
from tests.service.support import EXAMPLE, REPORTS, WAIT, example_network, run_interval, send, slow_problem, start_solve


def child_named(serve, word):
    return next(child for child in psutil.Process(serve.pid).children() if word in " ".join(child.cmdline()))


def test_a_killed_serve_leaves_no_process_and_a_restart_finds_everything(cluster):
    data_dir = cluster.folder / "my data 100%?" / ("long" * 25)
    first = cluster.start_serve("--data-dir", str(data_dir), "--workers", "0")
    with Client(cluster.url_of(first)) as client:
        client.put_network("lab", example_network())
        send(client, "lab", 1)
        send(client, "lab", 2, REPORTS[:3])
        solve = client.submit_solve(EXAMPLE).id

    children = descendants(first)
    first.kill()
    eventually(lambda: not any(map(is_alive, children)))

    second = cluster.start_serve("--data-dir", str(data_dir))
    with Client(cluster.url_of(second)) as client:
        assert verify(EXAMPLE, client.get_interval("lab", 1, wait=WAIT).plan) == []
        assert verify(EXAMPLE, run_interval(client, "lab", 2, REPORTS[3:]).plan) == []
        assert verify(EXAMPLE, client.get_solve(solve, wait=WAIT).plan) == []
        start_solve(client, slow_problem(600))
    children = descendants(second)
    second.kill()
    eventually(lambda: not any(map(is_alive, children)))


def test_its_children_are_restarted_and_ctrl_c_stops_them_all(cluster):
    serve = cluster.start_serve()
    with Client(cluster.url_of(serve), retry_s=WAIT) as client:
        client.put_network("lab", example_network())
        for child in [child_named(serve, "valkey"), child_named(serve, "crosslayer worker")]:
            child.kill()
        assert run_interval(client, "lab", 1).status == "succeeded"
        start_solve(client, slow_problem(600))
    children = descendants(serve)
    serve.send_signal(signal.SIGINT)
    assert serve.wait(WAIT) == 0
    assert len(children) == 4 and not any(map(is_alive, children))
    assert not [entry for entry in cluster.log_entries() if entry["level"] == "error"]


def test_sigterm_lets_a_running_solve_finish_and_reach_its_waiter(cluster):
    serve = cluster.start_serve("--drain-s", str(WAIT))
    url = cluster.url_of(serve, workers=1)
    with Client(url, retry_s=0) as client, ThreadPoolExecutor() as pool:
        client.put_network("lab", example_network())
        client.open_interval("lab")
        solvers = child_named(serve, "crosslayer worker").children()
        for solver in solvers:
            solver.suspend()
        plan = pool.submit(client.get_solve, start_solve(client, EXAMPLE), wait=WAIT)
        held = pool.submit(httpx.get, f"{url}/v1/networks/lab/intervals/1?wait=60", timeout=WAIT)
        serve.terminate()
        eventually(lambda: httpx.get(f"{url}/readyz").status_code == 503)
        for solver in filter(is_alive, solvers):
            solver.resume()
        assert (plan.result().status, plan.result().attempts) == ("succeeded", 1)
        assert held.result().json()["status"] == "collecting"
    assert serve.wait(WAIT) == 0


def test_the_data_directory_is_private_and_has_one_owner(cluster):
    first = cluster.start_serve("--workers", "0", "--sync-writes")
    url = cluster.url_of(first)
    assert stat.S_IMODE((cluster.folder / ".crosslayer/redis").stat().st_mode) == 0o700
    assert child_named(first, "valkey").net_connections("inet") == []

    assert cluster.start_serve().wait(WAIT) == 1
    assert f"(process {first.pid}) is already using the data directory" in cluster.log.read_text()
    assert httpx.get(f"{url}/readyz").status_code == 200


def test_what_stops_it_from_starting_is_said_plainly(cluster):
    (cluster.folder / "file").touch()
    damaged = cluster.folder / "damaged/redis/appendonlydir"
    damaged.mkdir(parents=True)
    (damaged / "appendonly.aof.manifest").write_text("not a manifest\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        attempts = {
            "Cannot listen on 127.0.0.1": cluster.start_serve(port=taken.getsockname()[1]),
            "cannot be written": cluster.start_serve("--data-dir", "file"),
            "could not open": cluster.start_serve("--data-dir", "damaged"),
            "is not a Redis address": cluster.start_serve("--redis-url", "reddis://:hunter2@somewhere"),
        }
        assert [attempt.wait(WAIT) for attempt in attempts.values()] == [1, 2, 1, 2]
    log = cluster.log.read_text()
    assert all(message in log for message in attempts) and "Traceback" not in log and "hunter2" not in log
