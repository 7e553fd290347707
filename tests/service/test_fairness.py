import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cluster import network_of, reports_of
from benchmarks.fairness import jain_index
from crosslayer import Demand, Options, Problem, verify
from crosslayer.controller.state.fairness import STEP, demand_key, fair_weights
from tests.service.support import run_interval

NEAR_AND_FAR = Problem.model_validate(
    {
        "nodes": [{"id": node, "power_budget_dbm": 10} for node in ("base", "near", "far")],
        "subcarriers": 1,
        "gain_unit": "normalized_db",
        "gains": [{"tx": "base", "rx": "near", "values": [20]}, {"tx": "base", "rx": "far", "values": [0]}],
        "demands": [{"source": "base", "destination": node} for node in ("near", "far")],
    }
)


def serve(client, name, count, **fields):
    client.put_network(name, network_of(NEAR_AND_FAR, report_deadline_s=600, **fields))
    return [run_interval(client, name, number, reports_of(NEAR_AND_FAR)) for number in range(1, count + 1)]


def totals(intervals):
    return [sum(interval.plan.rates[demand].rate for interval in intervals) for demand in (0, 1)]


def test_both_modes_serve_the_demand_that_the_weighted_sum_starves(client, name):
    plain = serve(client, f"{name}-plain", 2)
    assert totals(plain)[1] == pytest.approx(0, abs=1e-6)
    assert {used.weight for used in plain[1].weights} == {1}
    assert jain_index(totals(serve(client, f"{name}-max-min", 1, options=Options(objective="max_min")))) > 0.999

    fair = serve(client, name, 30, fairness="proportional")
    near, far = totals(fair)
    assert near > far > near / 5


def test_the_interval_shows_the_weights_that_its_rates_so_far_imply(client, name):
    first, second, third = serve(client, name, 3, fairness="proportional")
    assert [used.weight for used in first.weights] == [1, 1]
    means = [(1 - STEP) * a.rate + STEP * b.rate for a, b in zip(first.plan.rates, second.plan.rates, strict=True)]
    assert [used.weight for used in third.weights] == pytest.approx([1 / mean for mean in means])
    assert [used.reported_weight for used in third.weights] == [1, 1]
    problem = client.get_problem(name, 3)
    assert [demand.weight for demand in problem.demands] == [used.weight for used in third.weights]
    assert verify(problem, third.plan) == []


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.just(0.0) | st.floats(1e-12, 1e12), st.floats(0, 1e6)), max_size=5))
def test_adapted_weights_are_always_valid_and_keep_zeros(history):
    demands = [Demand(source="s", destination=str(i), weight=weight) for i, (weight, _) in enumerate(history)]
    means = {demand_key("s", str(i)): mean for i, (_, mean) in enumerate(history)}
    for demand, weight in zip(demands, fair_weights(demands, means), strict=True):
        assert (Demand(source="s", destination="d", weight=weight).weight == 0) == (demand.weight == 0)
