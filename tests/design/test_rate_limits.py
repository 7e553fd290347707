"""`min_rate` and `max_rate` in the fluid designs: by hand, and against brute force."""

from math import log2

import numpy as np
import pytest

from crosslayer import solve
from tests.design.networks import changed, rates, scattered, wired
from tests.design.oracles import best_on_grid_per_slot, best_on_grid_without_sharing

AT_BUDGET = {name: {"peak_power_dbm": 0} for name in "abcd"}
DESIGNS = [{}, {"time_sharing": False}, {"power_per_slot": True}]


def limited(problem, *limits):
    return changed(
        problem, demands=[{**d.model_dump(), **more} for d, more in zip(problem.demands, limits, strict=True)]
    )


def star(*limits, **options):
    """Links of 8, 4 and 2 b/s/Hz from one sender, which share its time."""
    gains = {f"a{rx}": 10 * np.log10(2**rate - 1) for rx, rate in zip("bcd", (8, 4, 2), strict=True)}
    return limited(wired(gains, list(gains), nodes=AT_BUDGET, **options), *limits)


def airtime(plan):
    return sum(slot.share * len(slot.transmissions) for slot in plan.schedule)


def test_a_minimum_comes_before_the_objective_and_a_maximum_frees_time_for_the_next_best():
    plan = solve(star({"max_rate": 4}, {}, {"min_rate": 0.5}))
    assert rates(plan) == pytest.approx([4, 1, 0.5], rel=1e-5)
    assert (plan.min_rate_share, plan.warnings) == (1, []) and plan.gap < 1e-3


def test_a_demand_of_no_weight_gets_its_minimum_and_no_more():
    assert rates(solve(star({}, {"weight": 0, "min_rate": 1}, {"max_rate": 0}))) == pytest.approx([6, 1, 0], rel=1e-5)


def test_minimums_that_cannot_be_met_get_a_common_part_and_a_proof():
    plan = solve(star({"min_rate": 8}, {"min_rate": 4}, {}))
    assert plan.min_rate_share == pytest.approx(0.5, rel=1e-3)
    assert rates(plan)[:2] == pytest.approx([4, 2], rel=2e-3)
    (warning,) = plan.warnings
    assert "proved impossible" in warning and "more than 50.1%" in warning
    (unproved,) = solve(star({"min_rate": 8}, {"min_rate": 4}, {}, certify=False)).warnings
    assert "one may exist" in unproved


def test_a_part_of_the_network_that_has_room_is_not_held_to_the_common_part():
    problem = limited(wired({"ab": 0, "cd": 30}, ["ab", "cd"]), {"min_rate": 2}, {"min_rate": 3, "max_rate": 3})
    plan = solve(problem)
    assert plan.min_rate_share == pytest.approx(0.5, rel=1e-3) and rates(plan)[1] == pytest.approx(3)


def test_a_minimum_without_a_route_leaves_the_other_minimums_met():
    problem = wired({"ab": 30, "ac": 3}, ["ab", "ac", "ad"])
    plan = solve(limited(problem, {}, {"min_rate": 1}, {"min_rate": 1}))
    assert plan.min_rate_share == 0 and rates(plan)[1] == pytest.approx(1, rel=1e-4) and rates(plan)[0] > 1
    assert any("proved impossible" in warning for warning in plan.warnings)


def test_under_max_min_the_others_rise_together_past_a_demand_that_has_all_it_wants():
    plan = solve(star({}, {"max_rate": 1}, {"max_rate": 0.2}, objective="max_min"))
    assert rates(plan) == pytest.approx([5.2, 1, 0.2], rel=1e-4)
    assert (plan.objective, plan.upper_bound) == pytest.approx((0.2, 0.2))
    plan = solve(star({}, {"max_rate": 3}, {"max_rate": 0.2}, objective="max_min"))
    assert rates(plan) == pytest.approx([2.4, 2.4, 0.2], rel=1e-4)


@pytest.mark.parametrize("objective", ["weighted_sum", "max_min"])
@pytest.mark.parametrize("load", [0.1, 1e-4])
def test_a_light_load_takes_only_the_airtime_that_it_needs(objective, load):
    plan = solve(star({"max_rate": 8 * load}, {"max_rate": 4 * load}, {"max_rate": 2 * load}, objective=objective))
    assert rates(plan) == pytest.approx([8 * load, 4 * load, 2 * load], rel=1e-6)
    assert airtime(plan) == pytest.approx(3 * load, rel=1e-3) and plan.gap < 1e-6


@pytest.mark.parametrize("options", DESIGNS)
@pytest.mark.parametrize("tiny", [1e-12, 1e-6])
def test_limits_far_below_the_capacity_are_kept_exactly(options, tiny):
    plan = solve(limited(wired({"ab": 30, "cd": 30}, ["ab", "cd"], **options), {"max_rate": tiny}, {"min_rate": tiny}))
    assert rates(plan) == pytest.approx([tiny, log2(1001)], rel=1e-3, abs=0) and plan.min_rate_share == 1


def with_random_limits(problem, seed):
    rng = np.random.default_rng(seed)
    limits = []
    for _ in problem.demands:
        least, most = np.sort(10 ** rng.uniform(-1, 0.8, 2))
        limits.append(
            {"min_rate": least if rng.random() < 0.5 else None, "max_rate": most if rng.random() < 0.5 else None}
        )
    return limited(problem, *limits)


def hold_against(best_on_grid, problem, accuracy):
    plan = solve(problem)
    share, grid_share = plan.min_rate_share, best_on_grid(problem, None)
    share = 1 if share is None else share
    assert share >= accuracy * grid_share - 1e-9
    assert (share < 1) == any("min_rate" in warning for warning in plan.warnings)
    assert grid_share < 1 or not any("proved impossible" in warning for warning in plan.warnings)
    on_grid = best_on_grid(problem, share)
    assert on_grid <= plan.upper_bound * (1 + 1e-6) + 1e-9
    assert share < 1 or plan.objective >= accuracy * on_grid - 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_power_per_slot_lies_between_brute_force_and_its_bound(seed):
    options = {"max_concurrent_links": 2, "power_per_slot": True, "objective": ["weighted_sum", "max_min"][seed % 2]}
    hold_against(best_on_grid_per_slot, with_random_limits(scattered(seed, demands=3, **options), seed), 0.997)


@pytest.mark.parametrize("seed", range(4))
def test_without_time_sharing_it_matches_brute_force(seed):
    options = {"max_concurrent_links": 2, "time_sharing": False, "objective": ["weighted_sum", "max_min"][seed % 2]}
    problem = with_random_limits(scattered(seed, subcarriers=1, **options), seed)
    hold_against(best_on_grid_without_sharing, problem, 0.995)


@pytest.mark.parametrize("seed", range(8))
def test_one_power_for_each_link_meets_minimums_that_a_known_plan_meets(seed):
    problem = scattered(seed, nodes=5, demands=3)
    fair = rates(solve(changed(problem, {"objective": "max_min"})))
    plan = solve(limited(problem, *({"min_rate": 0.9 * rate} for rate in fair)))
    assert plan.min_rate_share == 1 and plan.gap < 0.01
