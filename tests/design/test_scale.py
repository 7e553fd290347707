"""The same network gives the same rates, however it is written down."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from crosslayer import Problem, solve
from tests.design.networks import changed, rates, scattered

seeds = st.integers(0, 10**6)
designs = st.sampled_from([{}, {"time_sharing": False}, {"objective": "max_min"}, {"max_spectral_efficiency": 3}])
few = settings(max_examples=15)

UNITS = {
    "normalized_linear": (lambda db: 10 ** (db / 10), {}),
    "gain_db": (lambda db: db - 121, {"noise_dbm": -121}),
    "gain_linear": (lambda db: 10 ** ((db - 190) / 10), {"noise_dbm": -190}),
    "path_loss_db": (lambda db: 124 - db, {"subcarrier_bandwidth_hz": 1e5}),
    "rssi_dbm": (lambda db: db - 105 + 3, {"noise_dbm": -105, "pilot_power_dbm": 3}),
}


def with_gains(problem, convert, **fields):
    gains = [{**gain.model_dump(), "values": [convert(value) for value in gain.values]} for gain in problem.gains]
    return changed(problem, gains=gains, **fields)


def assert_same_optimum(first, second, factor=1.0):
    assert second.objective == pytest.approx(factor * first.objective, rel=2e-3)
    assert second.upper_bound >= factor * first.objective * (1 - 1e-9)


@few
@given(seeds, st.sampled_from(list(UNITS)), designs)
def test_every_unit(seed, unit, options):
    problem, (convert, fields) = scattered(seed, **options), UNITS[unit]
    assert_same_optimum(solve(problem), solve(with_gains(problem, convert, gain_unit=unit, **fields)))


@few
@given(seeds, st.floats(-50, 60), designs)
def test_a_budget_traded_against_the_gains(seed, budget_dbm, options):
    problem = scattered(seed, **options)
    nodes = [{"id": node.id, "power_budget_dbm": budget_dbm} for node in problem.nodes]
    assert_same_optimum(solve(problem), solve(with_gains(problem, lambda db: db + 10 - budget_dbm, nodes=nodes)))


@few
@given(seeds, st.floats(-7, 7), designs)
def test_scaled_weights(seed, exponent, options):
    problem, factor = scattered(seed, **options), 10**exponent
    demands = [{**demand.model_dump(), "weight": demand.weight * factor} for demand in problem.demands]
    gain = 1 / factor if options.get("objective") else factor
    assert_same_optimum(solve(problem), solve(changed(problem, demands=demands)), gain)


@few
@given(seeds, designs)
def test_relabelled_nodes_and_an_idle_one(seed, options):
    problem, rng = scattered(seed, **options), np.random.default_rng(seed)
    data = problem.model_dump()
    data["nodes"].append({"id": "9", "power_budget_dbm": 40})
    for field, keys in (("nodes", ["id"]), ("gains", ["tx", "rx"]), ("demands", ["source", "destination"])):
        entries = [{**entry, **{key: f"node {9 - int(entry[key])}" for key in keys}} for entry in data[field]]
        data[field] = [entries[index] for index in rng.permutation(len(entries))]
    assert_same_optimum(solve(problem), solve(Problem.model_validate(data)))


@few
@given(seeds, designs)
def test_an_exact_zero_is_no_coupling(seed, options):
    problem = scattered(seed, **options)
    nulls = with_gains(problem, lambda db: db if db > 3 else None)
    zeros = with_gains(problem, lambda db: 10 ** (db / 10) if db > 3 else 0.0, gain_unit="normalized_linear")
    assert_same_optimum(solve(nulls), solve(zeros))


@pytest.mark.parametrize("budget_dbm", [-50, 0, 60])
@pytest.mark.parametrize("time_sharing", [True, False])
def test_equal_gains_everywhere(budget_dbm, time_sharing):
    """One demand can do no better than its own link, at half the budget on each of two subcarriers."""
    problem = scattered(0, nodes=5, demands=1, time_sharing=time_sharing)
    nodes = [{"id": node.id, "power_budget_dbm": budget_dbm} for node in problem.nodes]
    plan = solve(with_gains(problem, lambda db: 0.0, nodes=nodes))
    assert rates(plan) == pytest.approx([2 * np.log2(1 + 10 ** (budget_dbm / 10) / 2)], rel=1e-3)


@settings(max_examples=25)
@example(73, {"time_sharing": False})  # The relay is so loud that the relaxation gives it almost no time.
@example(11, {"objective": "max_min"})  # Two demands' rates lie ten orders apart.
@given(seeds, designs)
def test_wildly_mixed_scales_still_get_a_good_plan(seed, options):
    rng, problem = np.random.default_rng(seed), scattered(seed, demands=3, time_limit_s=3, **options)
    nodes = [{"id": node.id, "power_budget_dbm": rng.uniform(-50, 60)} for node in problem.nodes]
    demands = [{**demand.model_dump(), "weight": 10 ** rng.uniform(-7, 7)} for demand in problem.demands]
    plan = solve(changed(problem, nodes=nodes, demands=demands))
    assert plan.objective > 0
    assert plan.gap <= 0.25
