"""Networks small enough to work out by hand, and what surrounds a plan."""

import gc
from math import log2

import pytest

from crosslayer import Options, solve
from crosslayer.channels import random_problem
from tests.design.networks import changed, rates, reference, scattered, wired

CHAIN = {"ab": 20, "bc": 20, "ac": -10}


def test_water_filling_on_one_link():
    problem = changed(wired({"ab": 0}, ["ab"], 3), gains=[{"tx": "a", "rx": "b", "values": [10, 3.0103, -10]}])
    plan = solve(problem)
    assert {power.subcarrier: power.power_mw for power in plan.powers} == pytest.approx({1: 0.7, 2: 0.3}, rel=0.02)
    assert plan.objective == pytest.approx(log2(8) + log2(1.6), rel=1e-4)


def test_a_relay_takes_turns_at_twice_its_budget():
    plan = solve(wired({"ab": 20, "bc": 20}, ["ac"]))
    assert plan.objective == pytest.approx(log2(201) / 2, rel=1e-4)
    assert [slot.start for slot in plan.schedule] == pytest.approx([0, 0.5], abs=1e-3)


def test_a_peak_holds_the_power_down():
    plan = solve(wired({"ab": 20, "bc": 20}, ["ac"], nodes={name: {"peak_power_dbm": 0} for name in "ab"}))
    assert plan.objective == pytest.approx(log2(101) / 2, rel=1e-4)


def test_a_peak_that_binds_at_a_very_low_snr_leaves_the_bound_tight():
    plan = solve(wired({"ab": -70}, ["ab"], nodes={"a": {"peak_power_dbm": -10}}))
    assert (plan.objective, plan.upper_bound) == pytest.approx((log2(1 + 1e-8),) * 2, rel=2e-3)


def test_a_node_that_does_not_relay_still_sends_and_receives_its_own():
    around = solve(wired(CHAIN, ["ac"], nodes={"b": {"relay": False}}))
    assert around.objective == pytest.approx(log2(1.1), rel=1e-4)
    own = solve(wired(CHAIN, ["ab", "bc"], nodes={"b": {"relay": False}}))
    assert rates(own) == pytest.approx([log2(201) / 2] * 2, rel=0.02)


def test_the_snr_gap():
    assert solve(wired({"ab": 20}, ["ab"], snr_gap_db=10)).objective == pytest.approx(log2(11), rel=1e-6)


@pytest.mark.parametrize("time_sharing", [True, False])
def test_under_a_cap_no_power_is_spent_that_buys_no_rate(time_sharing):
    plan = solve(wired({"ab": 90}, ["ab"], 2, max_spectral_efficiency=4, time_sharing=time_sharing))
    assert plan.objective == pytest.approx(8, rel=1e-6)
    assert [power.power_mw for power in plan.powers] == pytest.approx([15e-9] * 2, rel=1e-3)


def test_max_min_serves_the_demand_that_a_weighted_sum_starves():
    gains = {"ab": 30, "ac": 3}
    assert rates(solve(wired(gains, ["ab", "ac"])))[1] == 0
    strong, weak = rates(solve(wired(gains, ["ab", "ac"], objective="max_min")))
    assert strong == pytest.approx(weak, rel=1e-4)
    assert weak > 1


@pytest.mark.parametrize("objective", ["weighted_sum", "max_min"])
def test_an_unreachable_destination_gets_rate_0_and_a_warning(objective):
    plan = solve(wired({"ab": 10}, ["ab", "ac"], objective=objective))
    assert rates(plan) == pytest.approx([log2(11), 0])
    assert plan.warnings == ["Node a has no route to c, so that demand gets rate 0."]
    assert plan.gap < 1e-3


def test_a_route_that_needs_time_sharing_is_explained():
    plan = solve(wired({"ab": 10, "bc": 10}, ["ac"], time_sharing=False))
    assert (plan.objective, plan.schedule) == (0, [])
    assert "time_sharing" in plan.warnings[0]


@pytest.mark.parametrize("demands", [[], [{"source": "a", "destination": "c", "weight": 0}]])
def test_nothing_to_send_gives_an_empty_plan(demands):
    plan = solve(changed(wired(CHAIN, []), demands=demands))
    assert (plan.schedule, plan.powers, plan.flows, plan.warnings) == ([], [], [], [])
    assert (plan.objective, plan.upper_bound, plan.gap) == (0, 0, 0)
    assert rates(plan) == [0] * len(demands)


def test_without_certify_there_is_no_bound_and_the_same_plan():
    problem = scattered(3, nodes=5)
    proven, bare = solve(problem), solve(changed(problem, {"certify": False}))
    assert (bare.upper_bound, bare.gap) == (None, None)
    assert (bare.schedule, bare.flows) == (proven.schedule, proven.flows)


def test_a_known_bandwidth_adds_bits_per_second():
    plan = solve(changed(wired(CHAIN, ["ac"]), subcarrier_bandwidth_hz=2e5))
    for entry in (*plan.rates, *plan.flows):
        assert entry.rate_bps == pytest.approx(2e5 * entry.rate)


@pytest.mark.parametrize("name", ["n8_k4_15dbm_600m_i3_sharing", "n4_k4_10dbm_300m_i3_nosharing"])
def test_the_same_input_gives_the_same_plan(name):
    first, second = (solve(reference(name)).model_dump(exclude={"solver": {"seconds"}}) for _ in range(2))
    assert first == second


def test_many_subcarriers_and_many_balances_take_their_shortcuts_to_a_tight_plan():
    assert solve(scattered(1, subcarriers=300, time_limit_s=120)).gap < 0.005
    assert (
        solve(scattered(1, nodes=26, subcarriers=1, demands=30, max_concurrent_links=1, time_limit_s=120)).gap < 0.005
    )


def test_the_garbage_collector_is_left_as_it_was():
    solve(wired(CHAIN, ["ac"]))
    assert gc.isenabled()


def test_a_network_of_many_links_still_gets_prices_that_prove_a_small_gap():
    options = Options(max_concurrent_links=2, time_limit_s=120)
    assert solve(random_problem(20, 16, 20, demands=6, seed=3004, options=options)).gap < 0.004
