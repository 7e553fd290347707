"""One node must not hurt the others: by a wrong number, by dying, or by being removed."""

import random

import pytest
from redis import Redis

from crosslayer import verify
from crosslayer_client import ConflictError, InputError, NotFoundError
from tests.service.support import EXAMPLE, REPORTS, WAIT, example_network, metrics, run_interval, send

SLIPPER, *OTHERS = REPORTS


@pytest.fixture
def expire(shared, client, network):
    """Lets an interval's deadline pass now, and returns the interval once it has ended."""

    def expire(number):
        job = f"interval-{redis.hget(f'crosslayer:network:{network}', 'epoch')}-{number}"
        redis.hset(f"crosslayer:job:{job}", "deadline", 0)
        redis.zadd("crosslayer:deadlines", {job: 0}, xx=True)
        return client.get_interval(network, number, wait=WAIT)

    with Redis.from_url(shared.cluster.redis_url, decode_responses=True) as redis:
        yield expire


def standing(client, network):
    """The latest interval, the last good one, and those that are listed."""
    listed = [summary.interval for summary in client.list_intervals(network).intervals]
    return client.get_prompt(network).interval, client.get_interval(network, "last_good").interval, listed


def test_one_nodes_wrong_number_moves_nothing(client, http, network, expire):
    run_interval(client, network, 1)
    strays = metrics(http)["stray_intervals_total"]
    assert "The network is at interval 1" in client.report(network, 300, SLIPPER).warnings[0]
    assert standing(client, network) == (1, 1, [1])
    assert "did not follow" in expire(300).error and client.get_part(network, 300, "1").status == "failed"
    assert metrics(http)["stray_intervals_total"] == strays + 1
    send(client, network, 2, OTHERS)
    client.report(network, 301, SLIPPER)
    assert expire(301).status == "failed"
    assert expire(2).stale == ["1"]
    assert standing(client, network) == (2, 2, [2, 1])
    assert client.open_interval(network).interval == 3


@pytest.mark.parametrize("has_ended", [False, True])
def test_the_network_can_use_a_number_that_a_node_slipped_to(client, network, expire, has_ended):
    run_interval(client, network, 1)
    client.report(network, 3, SLIPPER)
    if has_ended:
        expire(3)
        for read in (client.get_prompt, lambda *which: client.get_part(*which, "2")):
            with pytest.raises(NotFoundError, match="not opened yet"):
                read(network, 3)
    run_interval(client, network, 2)
    interval = run_interval(client, network, 3, REPORTS[::-1])
    assert (interval.status, interval.missing) == ("succeeded", [])
    assert standing(client, network) == (3, 3, [3, 2, 1])


def test_a_node_that_is_one_ahead_does_not_shut_the_others_out(client, network, expire):
    run_interval(client, network, 1)
    for number in (2, 3):
        send(client, network, number, OTHERS)
        client.report(network, number + 1, SLIPPER)
        assert expire(number).reported == ["2", "3", "4"]
        assert expire(number + 1).status == "failed"


def test_nodes_that_all_skip_ahead_are_served(client, network, expire):
    run_interval(client, network, 1)
    assert run_interval(client, network, 300).missing == []
    assert standing(client, network) == (300, 300, [300, 1])
    send(client, network, 600, REPORTS[2:])  # The other two have died.
    assert expire(600).status == "succeeded"


def test_a_lone_survivor_that_skips_ahead_is_believed_the_second_time(client, network, expire):
    run_interval(client, network, 1)
    for number, status in ((300, "failed"), (301, "succeeded")):
        client.report(network, number, SLIPPER)
        assert expire(number).status == status
    assert standing(client, network) == (301, 301, [301, 1])


def test_the_network_goes_back_from_a_slip_that_nobody_could_tell(client, network, expire):
    client.report(network, 300, SLIPPER)
    assert expire(300).status == "succeeded"
    send(client, network, 1, OTHERS)
    assert expire(1).reported == ["2", "3", "4"]
    assert standing(client, network) == (1, 1, [1])
    assert run_interval(client, network, 2).missing == []


@pytest.mark.parametrize("seed", range(2))
def test_whatever_numbers_one_node_sends_the_others_get_every_plan(client, network, expire, seed):
    chance = random.Random(seed)
    run_interval(client, network, 1)
    for number in range(2, 7):
        sends = [(number, report) for report in OTHERS]
        slip = number + chance.choice([2, 3, 50, 900])
        sends.insert(chance.randrange(4), (slip, SLIPPER))
        for to, report in sends:
            client.report(network, to, report)
        if chance.random() < 0.5:
            expire(slip)
        assert set(expire(number).reported) >= {"2", "3", "4"}
        assert standing(client, network)[:2] == (number, number)


def test_a_dead_node_is_not_waited_for_and_can_come_back_last(client, network, expire):
    client.put_network(network, example_network(max_stale_intervals=1))
    run_interval(client, network, 1)
    for number, stale in ((2, ["1"]), (3, [])):
        assert send(client, network, number, OTHERS)[-1].status == "collecting"
        assert expire(number).stale == stale
    with pytest.raises(ConflictError):  # Past the deadline, so waiting for it would not help.
        client.report(network, 3, SLIPPER)
    assert run_interval(client, network, 4, OTHERS).missing == ["1"]

    receipts = send(client, network, 4, [SLIPPER, SLIPPER])
    assert [receipt.outcome for receipt in receipts] == ["stored", "repeated"]
    assert "waits for the node again" in receipts[0].warnings[0]
    for number in (5, 6):
        assert send(client, network, number, OTHERS)[-1].status == "collecting"
        assert run_interval(client, network, number, [SLIPPER]).missing == []


def test_an_interval_that_waits_only_for_a_node_closes_when_that_is_left_out(client, network, expire):
    for number in (1, 2):
        send(client, network, number, OTHERS)
    expire(1)
    assert client.get_interval(network, 2, wait=WAIT).status == "succeeded"


def test_what_a_report_says_of_a_removed_node_is_ignored_with_a_warning(client, network):
    client.put_network(network, example_network(nodes=EXAMPLE.nodes[1:]))
    receipts = send(client, network, 1, OTHERS)
    assert receipts[0].warnings == ["Node 1 is not in the network, so what 2 reported about it was ignored."]
    interval = client.get_interval(network, 1, wait=WAIT)
    assert "Node 1 is not in the network, so what 2, 3, 4 reported about it was ignored." in interval.plan.warnings
    assert [(rate.source, rate.destination, rate.rate > 0) for rate in interval.plan.rates] == [("3", "2", True)]
    assert verify(client.get_problem(network, 1), interval.plan) == []


def test_a_stranger_is_ignored_but_a_report_of_strangers_alone_is_refused(client, network):
    stranger = {"tx": "node-2", "values": [0, 0]}
    assert client.report(network, 1, {"node": "1", "gains": [*SLIPPER.gains, stranger]}).warnings
    with pytest.raises(InputError, match="not in nodes"):
        client.report(network, 1, {"node": "1", "gains": [stranger]})
