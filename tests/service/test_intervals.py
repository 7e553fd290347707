import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from benchmarks.cluster import network_of, reports_of
from crosslayer import Options, Problem, verify
from crosslayer.channels.model import random_problem
from crosslayer_client import ConflictError, NotFoundError
from tests.service.support import EXAMPLE, REPORTS, WAIT, events_until, example_network, refusal, run_interval, send

CORRECTED = REPORTS[2].model_copy(update={"demands": []})


def test_four_reports_become_the_papers_plan(client, network):
    prompt = client.open_interval(network)
    assert (prompt.interval, [pilot.node for pilot in prompt.pilots]) == (1, ["1", "2", "3", "4"])
    assert prompt.pilots[0].power_dbm == pytest.approx(10 - 3.0103, abs=1e-3)
    assert client.get_prompt(network) == prompt

    send(client, network, 1, REPORTS[:3])
    waiting = client.get_interval(network)
    assert (waiting.status, waiting.reported, waiting.missing) == ("collecting", ["1", "2", "3"], ["4"])
    with pytest.raises(ConflictError, match="still collecting"):
        client.get_problem(network)

    interval = run_interval(client, network, 1, REPORTS[3:])
    assert (interval.status, interval.missing, interval.attempts) == ("succeeded", [], 1)
    assert interval.plan.objective == pytest.approx(7.39, abs=0.01)
    assert verify(EXAMPLE, interval.plan) == []
    solved = client.get_problem(network, 1)
    assert sorted(solved.gains, key=lambda gain: (gain.tx, gain.rx)) == EXAMPLE.gains
    assert solved.demands == EXAMPLE.demands


def test_the_parts_add_up_to_the_plan(client, network):
    plan = run_interval(client, network, 1).plan
    parts = [client.get_part(network, 1, node.id) for node in EXAMPLE.nodes]
    turns = sorted((t.link, s.subcarrier, s.start, t.power_mw) for s in plan.schedule for t in s.transmissions)
    for duty, end in (("send", "tx"), ("listen", "rx")):
        assert sorted((t.link, t.subcarrier, t.start, t.power_mw) for p in parts for t in getattr(p, duty)) == turns
        assert all(getattr(turn, end) == part.node for part in parts for turn in getattr(part, duty))
    assert sum(hop.fraction for hop in parts[2].next_hops if hop.destination == "2") == pytest.approx(1)
    assert [rate for part in parts for rate in part.rates] == plan.rates
    with pytest.raises(NotFoundError, match="no node '5'"):
        client.get_part(network, 1, "5")


def test_a_repeat_changes_nothing_and_a_correction_counts_only_while_collecting(client, network):
    reordered = REPORTS[2].model_copy(update={"gains": REPORTS[2].gains[::-1]})
    receipts = send(client, network, 1, [REPORTS[2], reordered, CORRECTED])
    assert [receipt.outcome for receipt in receipts] == ["stored", "repeated", "replaced"]

    interval = run_interval(client, network, 1, [REPORTS[0], REPORTS[1], REPORTS[3]])
    assert [rate.source for rate in interval.plan.rates] == ["4"]
    assert client.report(network, 1, CORRECTED).outcome == "repeated"
    with pytest.raises(ConflictError, match="stopped collecting"):
        client.report(network, 1, REPORTS[2])
    assert client.get_interval(network, 1) == interval


def test_reports_all_at_once_and_twice_through_two_processes_give_one_plan(client, other_client, name):
    problem = random_problem(12, 2, 20, options=Options(max_concurrent_links=1))
    client.put_network(name, network_of(problem, report_deadline_s=600))
    sends = [(via, report) for report in reports_of(problem) for via in (client, other_client)]
    random.Random(0).shuffle(sends)
    with ThreadPoolExecutor(len(sends)) as pool:
        outcomes = list(pool.map(lambda send: send[0].report(name, 1, send[1]).outcome, sends))
    assert sorted(outcomes) == ["repeated"] * 12 + ["stored"] * 12
    assert verify(problem, other_client.get_interval(name, 1, wait=WAIT).plan) == []
    events = events_until(client, name, lambda event: event.type == "plan")
    assert [e.status for e in events if e.type != "report"] == ["collecting", "queued", "running", "succeeded"]


def test_an_older_interval_that_ends_later_does_not_become_the_last_good(client, network):
    send(client, network, 1, REPORTS[:2])
    assert run_interval(client, network, 3).status == "succeeded"
    assert run_interval(client, network, 1, REPORTS[2:]).status == "succeeded"
    assert client.open_interval(network).interval == 4
    assert client.get_interval(network, "latest").interval == 4
    assert client.get_interval(network, "last_good").interval == 3


def test_a_wait_holds_for_an_interval_that_has_yet_to_open(client, other_client, http, network):
    early = http.get(f"/v1/networks/{network}/intervals/1", params={"wait": 0.05})
    assert "not opened" in refusal(early, 404)["detail"] and early.headers["Retry-After"]
    with ThreadPoolExecutor() as pool:
        prompt = pool.submit(other_client.get_prompt, network, 1, wait=WAIT)
        part = pool.submit(other_client.get_part, network, "last_good", "3", wait=WAIT)
        client.open_interval(network)
        assert prompt.result().interval == 1
        assert client.get_interval(network, wait=0.05).status == "collecting"
        send(client, network, 1)
        assert part.result().rates[0].rate > 0


def test_a_change_of_network_spares_the_open_interval(client, network):
    send(client, network, 1, REPORTS[:2])
    smaller = random_problem(3, 5, 20)
    client.put_network(network, network_of(smaller, report_deadline_s=600))
    assert verify(EXAMPLE, run_interval(client, network, 1, REPORTS[2:]).plan) == []
    assert verify(smaller, run_interval(client, network, 2, reports_of(smaller)).plan) == []


def test_a_deleted_network_wakes_its_waiters_and_starts_afresh(client, other_client, network):
    run_interval(client, network, 1)
    with ThreadPoolExecutor() as pool:
        waiter = pool.submit(other_client.get_interval, network, 2, wait=WAIT)
        client.delete_network(network)
        with pytest.raises(NotFoundError, match="no network"):
            waiter.result()
    assert network not in [summary.id for summary in client.list_networks()]
    client.put_network(network, example_network())
    assert client.open_interval(network).interval == 1
    assert client.get_interval(network, 1).reported == []


def test_an_idempotency_key_opens_one_interval(client, other_client, network):
    first = client.open_interval(network, idempotency_key="tick")
    assert other_client.open_interval(network, idempotency_key="tick") == first
    assert client.open_interval(network).interval == 2


def test_the_list_pages_through_rates_bounds_and_times(client, network):
    plans = [run_interval(client, network, number).plan for number in (1, 2, 3)]
    page = client.list_intervals(network, limit=2)
    assert [summary.interval for summary in page.intervals] == [3, 2]
    newest = page.intervals[0]
    assert (newest.objective, newest.upper_bound) == (plans[2].objective, plans[2].upper_bound)
    assert newest.solve_seconds == plans[2].solver.seconds
    assert newest.sum_rate == pytest.approx(sum(rate.rate for rate in plans[2].rates))
    rest = client.list_intervals(network, before=page.next_before)
    assert ([summary.interval for summary in rest.intervals], rest.next_before) == ([1], None)
    summary = next(summary for summary in client.list_networks() if summary.id == network)
    assert (summary.nodes, summary.subcarriers, summary.last_good_interval) == (4, 2, 3)


def test_events_resume_after_the_last_one_seen(client, other_client, network):
    run_interval(client, network, 1)
    events = events_until(client, network, lambda event: event.type == "plan")
    assert [event.type for event in events] == ["prompt", *["report"] * 4, "status", "status", "plan"]
    assert events[0].prompt == client.get_prompt(network, 1)
    assert events[-1].summary.objective == pytest.approx(7.39, abs=0.01)
    assert events_until(other_client, network, lambda event: event.type == "plan", events[2].id) == events[3:]


def test_a_new_stream_starts_now_and_ends_with_its_network(client, http, network):
    client.open_interval(network)
    with http.stream("GET", f"/v1/networks/{network}/events") as response:
        assert response.headers["Content-Type"].startswith("text/event-stream")
        client.open_interval(network)
        lines = response.iter_lines()
        assert '"interval":2' in next(line for line in lines if line.startswith("data:"))
        client.delete_network(network)
        assert not any(line.startswith("data:") for line in lines)
    refusal(http.get(f"/v1/networks/{network}/events"), 404)


def test_ids_that_look_like_syntax_stay_text(client, name):
    ids = ["a/b", "..", "report:x y", '"é\\*%s?#', "😀"]
    problem = Problem.model_validate(
        {
            "nodes": [{"id": node, "power_budget_dbm": 10} for node in ids],
            "subcarriers": 1,
            "gain_unit": "normalized_db",
            "gains": [{"tx": tx, "rx": rx, "values": [10]} for tx, rx in pairwise(ids)],
            "demands": [{"source": ids[0], "destination": ids[-1]}],
        }
    )
    client.put_network(name, network_of(problem, report_deadline_s=600, fairness="proportional"))
    run_interval(client, name, 1, reports_of(problem))
    interval = run_interval(client, name, 2, reports_of(problem))
    assert interval.reported == ids and interval.weights[0].weight != 1
    assert [client.get_part(name, 2, node).next_hops[0].rx for node in ids[:-1]] == ids[1:]


def test_a_unit_that_looks_wrong_is_named_in_the_plan(client, name):
    client.put_network(name, example_network(gain_unit="path_loss_db", noise_dbm=-100))
    assert "gain_unit is path_loss_db" in run_interval(client, name, 1).plan.warnings[0]
