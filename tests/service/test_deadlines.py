import pytest

from benchmarks.cluster import network_of, reports_of
from crosslayer import Options, verify
from crosslayer.channels.model import random_problem
from crosslayer_client import ConflictError
from tests.service.support import EXAMPLE, REPORTS, WAIT, example_network, metrics, run_interval

SHORT_S = 0.02


def silent_interval(client, network):
    return client.get_interval(network, client.open_interval(network).interval, wait=WAIT)


def test_the_deadline_queues_what_has_been_reported(client, http, name):
    before = metrics(http)
    client.put_network(name, example_network(report_deadline_s=SHORT_S))
    interval = run_interval(client, name, 1, [REPORTS[2]])
    assert (interval.status, interval.missing, interval.stale) == ("succeeded", ["1", "2", "4"], [])
    assert interval.queued_at >= interval.deadline
    assert "Node 1 did not report and has no recent report, so it was left out." in interval.plan.warnings
    with pytest.raises(ConflictError):
        client.report(name, 1, REPORTS[0])
    assert metrics(http)["missed_deadlines_total"] > before["missed_deadlines_total"]


def test_silent_nodes_are_reused_for_a_bounded_time(client, network):
    fresh = run_interval(client, network, 1)
    client.put_network(network, example_network(report_deadline_s=SHORT_S, max_stale_intervals=2))
    for number in (2, 3):
        interval = run_interval(client, network, number, [REPORTS[2]])
        assert (interval.reported, interval.stale) == (["3"], ["1", "2", "4"])
        assert "Node 4 did not report, so its report of interval 1 was reused." in interval.plan.warnings
        assert interval.plan.objective == pytest.approx(fresh.plan.objective, rel=5e-3)
    with pytest.raises(ConflictError):  # Equal to the reused report, yet never stored as this interval's own.
        client.report(network, 3, REPORTS[0])

    interval = run_interval(client, network, 4, [REPORTS[2]])
    assert (interval.stale, interval.plan.schedule) == ([], [])
    assert verify(client.get_problem(network, 4), interval.plan) == []


def test_under_max_min_a_demand_for_a_node_that_is_left_out_starves_no_other(client, network):
    fair = {"options": Options(objective="max_min")}
    client.put_network(network, example_network(**fair))
    run_interval(client, network, 1)
    newcomer = EXAMPLE.nodes[0].model_copy(update={"id": "5"})
    client.put_network(network, example_network(**fair, nodes=[*EXAMPLE.nodes, newcomer], report_deadline_s=SHORT_S))
    plan = run_interval(client, network, 2, [REPORTS[0].model_dump() | {"demands": [{"destination": "5"}]}]).plan
    assert [rate.rate > 0 for rate in plan.rates] == [False, True, True]


def test_an_interval_with_nothing_to_go_on_fails_and_the_last_good_plan_stays(client, network):
    good = run_interval(client, network, 1)
    client.put_network(network, example_network(report_deadline_s=SHORT_S, max_stale_intervals=0))
    interval = silent_interval(client, network)
    assert interval.status == "failed" and "No node reported" in interval.error
    assert client.get_part(network, 2, "1").error == interval.error
    assert client.get_interval(network, "last_good") == good


def test_gains_are_not_reused_in_another_unit(client, network):
    run_interval(client, network, 1)
    client.put_network(network, example_network(report_deadline_s=SHORT_S, gain_unit="gain_db", noise_dbm=-100))
    assert silent_interval(client, network).status == "failed"


def test_a_reused_report_forgets_a_node_that_was_removed(client, network):
    run_interval(client, network, 1)
    client.put_network(network, example_network(report_deadline_s=SHORT_S, nodes=EXAMPLE.nodes[1:]))
    interval = silent_interval(client, network)
    assert interval.stale == ["2", "3", "4"]
    assert [(rate.source, rate.destination) for rate in interval.plan.rates] == [("3", "2")]


def test_reports_that_add_up_to_too_much_fail_the_interval_with_the_reason(client, name):
    problem = random_problem(12, 8, 20, options=Options(method="paper"))
    client.put_network(name, network_of(problem, report_deadline_s=600))
    interval = run_interval(client, name, 1, reports_of(problem))
    assert interval.status == "failed" and "guided" in interval.error
