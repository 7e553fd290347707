"""Frames, rate limits and learnt margins, through the service."""

from itertools import islice

import pytest
from redis import Redis

from benchmarks.cluster import network_of, reports_of
from crosslayer import Options, Problem, verify
from crosslayer.channels.model import fading_problems
from crosslayer.margins import MarginLearner
from crosslayer_client import InputError
from tests.service.support import REPORTS, example_network, run_interval

LINE = Problem.model_validate(
    {
        "nodes": [{"id": node, "power_budget_dbm": 10, "radios": 1, "power_levels_dbm": [0, 10]} for node in "abcd"],
        "subcarriers": 2,
        "gain_unit": "normalized_db",
        "gains": [{"tx": tx, "rx": rx, "values": [10, 8]} for tx, rx in ("ab", "bc")],
        "demands": [{"source": "a", "destination": "c"}],
        "options": {"frame": {"slots": 4, "slot_s": 0.01, "mcs": [{"name": "fast", "min_sinr_db": 15, "rate": 2}]}},
    }
)


def asking(report, **limits):
    return report.model_dump() | {"demands": [demand.model_dump() | limits for demand in report.demands]}


def test_a_part_tells_a_relay_its_slots_channel_peer_power_and_mcs(client, name):
    client.put_network(name, network_of(LINE, report_deadline_s=600))
    plan = run_interval(client, name, 1, reports_of(LINE)).plan
    assert verify(LINE, plan) == [] and plan.objective == pytest.approx(1)
    relay, idle = (client.get_part(name, 1, node) for node in "bd")
    for turns, ends in ((relay.listen, ("a", "b")), (relay.send, ("b", "c"))):
        assert sum(turn.slot_count for turn in turns) == 2
        assert {((turn.tx, turn.rx), turn.mcs, round(turn.power_mw)) for turn in turns} == {(ends, "fast", 10)}
        assert all(turn.start_s == pytest.approx(0.01 * turn.first_slot) for turn in turns)
    assert {(hop.destination, hop.rx) for hop in relay.next_hops} == {("c", "c")}
    assert {hop.subcarrier for hop in relay.next_hops} == {turn.subcarrier for turn in relay.send}
    assert relay.queue.backlog > 0
    assert (idle.send, idle.frame) == ([], plan.frame)


def test_a_frame_that_outlasts_its_period_gets_a_warning(client, name):
    slow = LINE.options.model_copy(update={"frame": LINE.options.frame.model_copy(update={"slot_s": 1000})})
    client.put_network(name, network_of(LINE, options=slow, period_s=3600, report_deadline_s=600))
    assert "Raise period_s to 4000" in run_interval(client, name, 1, reports_of(LINE)).plan.warnings[-1]
    client.delete_network(name)


def test_nodes_report_their_least_and_greatest_rates(client, network):
    reports = [*REPORTS[:2], asking(REPORTS[2], max_rate=0.25), asking(REPORTS[3], min_rate=0.5)]
    plan = run_interval(client, network, 1, reports).plan
    assert plan.rates[0].rate <= 0.25 + 1e-9 and plan.rates[1].rate >= 0.5 and plan.min_rate_share == 1
    assert [(d.min_rate, d.max_rate) for d in client.get_problem(network).demands] == [(None, 0.25), (0.5, None)]

    with pytest.raises(InputError, match="above max_rate"):
        client.report(network, 2, asking(REPORTS[2], min_rate=2, max_rate=1))
    client.put_network(network, example_network(options=Options(method="paper")))
    with pytest.raises(InputError, match=r"demands\[0\].max_rate is not modelled"):
        client.report(network, 2, reports[2])


def test_a_minimum_toward_a_node_that_is_left_out_costs_the_others_nothing(client, network):
    client.put_network(network, example_network(report_deadline_s=0.02))
    interval = run_interval(client, network, 1, [asking(REPORTS[2], min_rate=1)])
    assert interval.plan.min_rate_share is None


def test_margins_are_learnt_from_the_stored_state_and_replay_offline(client, shared, name):
    options = Options(frame={}, certify=False)
    problems = list(islice(fading_problems(4, 2, 20, side_m=100, correlation=0.9, options=options), 4))
    client.put_network(name, network_of(problems[0], report_deadline_s=600, target_loss=0.05))
    learner = MarginLearner(0.05)
    for number, problem in enumerate(problems[:3], 1):
        interval = run_interval(client, name, number, reports_of(problem))
        learner = MarginLearner(0.05, learner.state())
        expected = {(gain.tx, gain.rx): gain.margin_db for gain in learner.add_margins(problem, interval=number).gains}
        learner.record_plan(interval.plan)
        replay = client.get_problem(name, number)
        assert {(link.tx, link.rx): link.margin_db for link in interval.margins} == expected
        assert {(gain.tx, gain.rx): gain.margin_db for gain in replay.gains} == expected
        assert max(expected.values()) > 0 and verify(replay, interval.plan) == []
        assert interval.loss == learner.measured_loss and (interval.loss is None) == (number == 1)

    with Redis.from_url(shared.cluster.redis_url) as redis:
        redis.hset(f"crosslayer:network:{name}:learnt", "state", "damaged")
    assert "starts afresh" in run_interval(client, name, 4, reports_of(problems[3])).plan.warnings[0]


def test_a_target_loss_needs_a_frame(client, name):
    with pytest.raises(InputError, match="target_loss holds only in a frame"):
        client.put_network(name, example_network().model_dump() | {"target_loss": 0.05})
