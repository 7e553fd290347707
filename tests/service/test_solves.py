import pytest

from benchmarks.cluster import descendants, eventually, is_alive
from crosslayer import InputError, Options, verify
from crosslayer.channels.model import random_problem
from crosslayer.channels.paper import example1
from crosslayer_client import ConflictError, NotFoundError
from tests.service.support import EXAMPLE, WAIT, run_interval, slow_problem, start_solve


def test_a_solve_is_accepted_and_found_at_its_location(http):
    accepted = http.post("/v1/solves", content=EXAMPLE.model_dump_json())
    assert (accepted.status_code, accepted.json()["status"]) == (202, "queued")
    solve = http.get(accepted.headers["Location"], params={"wait": 60}).json()
    assert (solve["id"], solve["status"], solve["error"]) == (accepted.json()["id"], "succeeded", None)
    assert solve["plan"]["objective"] == pytest.approx(7.39, abs=0.01)


@pytest.mark.parametrize("method", ["guided", "paper"])
def test_all_four_designs_come_back_feasible(client, method):
    for time_sharing in (True, False):
        for links in (1, None):
            options = Options(method=method, time_sharing=time_sharing, max_concurrent_links=links, tolerance=0.05)
            plan = client.solve(example1(options=options))
            assert plan.solver.method == method and plan.objective > 0
            assert verify(example1(options=options), plan) == []


def test_an_idempotency_key_names_one_solve(client, other_client, name):
    first = client.submit_solve(EXAMPLE, idempotency_key=name)
    done = client.get_solve(first.id, wait=WAIT)
    assert other_client.submit_solve(EXAMPLE, idempotency_key=name) == done
    assert client.cancel_solve(first.id) == done
    with pytest.raises(ConflictError, match="another problem"):
        client.submit_solve(example1(power_dbm=0), idempotency_key=name)


def test_a_long_solve_holds_up_no_network_and_cancel_stops_it(client, shared, network):
    client.solve(EXAMPLE)
    running = start_solve(client, slow_problem(600))
    waiting = client.submit_solve(slow_problem(600)).id
    assert run_interval(client, network, 1).status == "succeeded"
    assert [client.get_solve(solve).status for solve in (running, waiting)] == ["running", "queued"]

    solvers = descendants(shared.worker)
    for solve in (waiting, running):
        assert client.cancel_solve(solve).status == "cancelled"
    eventually(lambda: sum(map(is_alive, solvers)) == len(solvers) - 1)
    assert client.solve(EXAMPLE).objective > 7
    assert client.get_solve(waiting).attempts == 0
    assert (client.get_solve(running).status, client.get_solve(running).plan) == ("cancelled", None)


def test_a_problem_too_large_for_the_paper_method_is_refused_at_once(client):
    with pytest.raises(InputError, match=r"time shares.*guided") as refused:
        client.submit_solve(random_problem(12, 8, 20, options=Options(method="paper")))
    assert refused.value.errors[0].pointer == "/options/method"


@pytest.mark.parametrize("solve", ["0" * 32, "x:data", "*"])
def test_an_unknown_solve_is_not_found(client, solve):
    for call in (client.get_solve, client.cancel_solve):
        with pytest.raises(NotFoundError):
            call(solve)
