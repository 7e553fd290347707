"""Networks with period_s. No test needs the machine to be quick: where a tick matters, it moves the stored clock."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from redis import Redis

from benchmarks.cluster import eventually, network_of, reports_of
from crosslayer import verify
from crosslayer.controller.working.fitting import granted_seconds
from crosslayer_client import ConflictError, InputError, NotFoundError
from tests.service.support import (
    EXAMPLE,
    REPORTS,
    WAIT,
    events_until,
    example_network,
    metrics,
    refusal,
    run_interval,
    slow_problem,
)

HOUR = {"period_s": 3600, "report_deadline_s": 1800}
BRISK = {"period_s": 0.1, "report_deadline_s": 0.07}


@pytest.fixture
def name(name, client):
    """A clock that is left running would change the other tests' metrics."""
    yield name
    if name in [summary.id for summary in client.list_networks()]:
        client.delete_network(name)


@pytest.fixture
def redis(shared):
    with Redis.from_url(shared.cluster.redis_url, decode_responses=True) as redis:
        yield redis


def pass_time(redis, network, seconds):
    """As if the controller had been down for so long."""
    with redis.pipeline() as steps:
        steps.hincrbyfloat(f"crosslayer:network:{network}", "clock_at", -seconds)
        steps.zincrby("crosslayer:ticks", -seconds, network)
        steps.execute()


def test_intervals_open_by_themselves_without_drift(client, other_client, name):
    client.put_network(name, example_network(**BRISK))
    prompts = [client.get_prompt(name, 1), *(other_client.get_prompt(name, "next", wait=WAIT) for _ in range(3))]
    assert [prompt.interval for prompt in prompts] == sorted({prompt.interval for prompt in prompts})
    for prompt in prompts:
        elapsed_s = (prompt.deadline - prompts[0].deadline).total_seconds()
        assert elapsed_s == pytest.approx(0.1 * (prompt.interval - 1), abs=1e-5)
        assert prompt.deadline_in_s <= 0.07 + 1e-5
    assert next(summary.period_s for summary in client.list_networks() if summary.id == name) == 0.1


def test_a_node_is_told_its_deadline_and_its_start_in_seconds(client, name):
    client.put_network(name, example_network(**HOUR))
    prompt = client.get_prompt(name)
    assert prompt.status == "collecting" and 1800 - WAIT < prompt.deadline_in_s <= 1800
    interval = run_interval(client, name, prompt.interval)
    assert (interval.starts_at - interval.opened_at).total_seconds() == pytest.approx(3600, abs=1e-5)
    assert not interval.late and 0 < interval.time_limit_s <= EXAMPLE.options.time_limit_s
    part = client.get_part(name, "last_good", "3")
    assert part.starts_at == interval.starts_at and part.starts_in_s < interval.starts_in_s
    assert part.starts_in_s == pytest.approx(part.starts_at.timestamp() - time.time(), abs=5)
    assert client.get_prompt(name).status == "succeeded"
    assert events_until(client, name, lambda event: True)[0].prompt.deadline_in_s < prompt.deadline_in_s


def test_next_also_serves_a_network_without_a_clock(client, other_client, http, network):
    run_interval(client, network, 1)
    early = http.get(f"/v1/networks/{network}/intervals/next/prompt")
    assert "next interval" in refusal(early, 404)["detail"] and early.headers["Retry-After"]
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(other_client.get_prompt, network, "next", wait=WAIT)
        while not waiting.done():
            run_interval(client, network, client.open_interval(network).interval)
    assert waiting.result().interval > 1
    assert client.get_part(network, 1, "3").starts_in_s is None


def test_only_the_clock_opens_intervals(client, name):
    client.put_network(name, example_network(**HOUR))
    with pytest.raises(ConflictError, match="next/prompt"):
        client.open_interval(name)
    with pytest.raises(ConflictError, match="clock is at interval 1"):
        client.report(name, 2, REPORTS[0])


def test_a_period_that_leaves_no_time_to_solve_is_refused_with_the_remedy(client, name):
    with pytest.raises(InputError, match=r"Lower report_deadline_s to about 0\.3, or raise period_s") as refused:
        client.put_network(name, example_network(report_deadline_s=1).model_dump() | {"period_s": 1})
    assert refused.value.errors[0].pointer == "/period_s"


def test_missed_ticks_are_skipped(client, http, redis, name):
    client.put_network(name, example_network(**HOUR))
    skipped = metrics(http)["skipped_intervals_total"]
    pass_time(redis, name, 5 * 3600)
    assert client.get_prompt(name, 6, wait=WAIT).status == "collecting"
    pass_time(redis, name, 3600 + 2000)  # Past the deadline of interval 7.
    eventually(lambda: metrics(http)["skipped_intervals_total"] == skipped + 5)
    assert [summary.interval for summary in client.list_intervals(name).intervals] == [6, 1]
    with pytest.raises(NotFoundError, match="skipped"):
        client.get_interval(name, 3, wait=WAIT)


def test_a_clock_can_be_added_kept_changed_and_removed(client, network, redis):
    run_interval(client, network, 1)
    for _ in range(2):
        client.put_network(network, example_network(**HOUR))
        assert client.get_prompt(network).interval == 2
    client.put_network(network, example_network(**BRISK))
    assert client.get_prompt(network, "next", wait=WAIT).interval > 2
    client.put_network(network, example_network())
    assert redis.zscore("crosslayer:ticks", network) is None
    assert run_interval(client, network, client.open_interval(network).interval).starts_at is None


def test_a_late_plan_is_counted_and_starts_at_a_later_tick(client, http, redis, name):
    client.put_network(name, example_network(**HOUR))
    late = metrics(http)["late_plans_total"]
    job = f"crosslayer:job:interval-{redis.hget(f'crosslayer:network:{name}', 'epoch')}-1"
    redis.hincrbyfloat(job, "starts_at", -3601)
    interval = run_interval(client, name, 1)
    part = client.get_part(name, 1, "3")
    assert (interval.status, interval.late, part.late) == ("succeeded", True, True)
    assert (part.starts_at - interval.opened_at).total_seconds() == pytest.approx(3599, abs=1e-3)
    assert metrics(http)["late_plans_total"] == late + 1


def test_a_solve_is_cut_to_the_time_that_is_left(client, redis, name):
    problem = slow_problem(600)
    *early, last = reports_of(problem)
    client.put_network(name, network_of(problem, **HOUR))
    for report in early:
        client.report(name, 1, report)
    job = f"crosslayer:job:interval-{redis.hget(f'crosslayer:network:{name}', 'epoch')}-1"
    redis.hset(job, mapping={"starts_at": time.time() + 0.8, "period_s": 1})
    interval = run_interval(client, name, 1, [last])
    assert interval.time_limit_s < 0.8
    assert verify(problem, interval.plan) == [] if interval.plan else "No plan was found" in interval.error


@given(st.floats(0.02, 1e5), st.floats(0, 100), st.integers(2, 100), st.floats(0.01, 600))
def test_the_time_granted_fits_both_the_clock_and_the_networks_limit(left_s, overrun_s, nodes, limit_s):
    inputs = {"time_left_s": left_s, "overrun_s": overrun_s, "time_limit_s": limit_s, "opened_at": 0, "reported_at": 0}
    granted_s = granted_seconds(inputs | {f"report:{node}": "" for node in range(nodes)})
    assert min(0.19 * left_s, limit_s) <= granted_s <= min(0.81 * left_s, limit_s)


def test_slow_reports_and_overruns_shorten_the_solve():
    inputs = {"time_left_s": 0.7, "overrun_s": 0, "time_limit_s": 10, "opened_at": 0, "reported_at": 0}
    assert granted_seconds(inputs) > 0.5
    assert granted_seconds(inputs | {"reported_at": 0.3}) < 0.4 > granted_seconds(inputs | {"overrun_s": 0.3})


def test_a_quiet_network_is_not_solved_and_its_clock_sleeps_until_somebody_waits(client, redis, name):
    client.put_network(name, example_network(**HOUR))
    good = run_interval(client, name, 1)
    client.put_network(name, example_network(**BRISK))
    quiet = client.get_interval(name, "next", wait=WAIT)
    assert (quiet.status, quiet.attempts, quiet.stale) == ("failed", 0, []) and "last plan holds" in quiet.error
    assert client.get_interval(name, "last_good").plan == good.plan

    for wait_for_prompt in (
        lambda: client.get_prompt(name, "next", wait=WAIT),
        lambda: events_until(client, name, lambda event: event.type == "prompt", None)[-1].prompt,
    ):
        redis.hset(f"crosslayer:network:{name}", mapping={"reported_at": 0, "woken_at": 0})
        eventually(lambda: redis.zscore("crosslayer:ticks", name) is None)
        newest = client.list_intervals(name).intervals[0]
        prompt = wait_for_prompt()
        since_s = (prompt.deadline - newest.opened_at).total_seconds() - 0.07
        assert since_s == pytest.approx(0.1 * (prompt.interval - newest.interval), abs=1e-5) and since_s > 0.05
