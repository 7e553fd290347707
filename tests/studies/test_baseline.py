"""Shortest routes with a greedy schedule: what the study of frames measures the joint design against."""

import numpy as np
import pytest

from crosslayer import Options, Problem, verify
from crosslayer.channels import random_problem
from crosslayer.studies.baseline import greedy_frame

TABLE = [{"min_sinr_db": 5, "rate": 1}, {"min_sinr_db": 25, "rate": 6}]


def framed(gains_db, demands):
    fields = {
        "nodes": [{"id": name, "power_budget_dbm": 0} for name in sorted(set("".join(gains_db)))],
        "subcarriers": 1,
        "gain_unit": "normalized_db",
        "gains": [{"tx": tx, "rx": rx, "values": [gain]} for (tx, rx), gain in gains_db.items()],
        "demands": [{"source": source, "destination": destination} for source, destination in demands],
        "options": {"objective": "max_min"},
    }
    return Problem.model_validate(fields).with_radio(slots=14, mcs=TABLE, radios=1)


@pytest.mark.parametrize(
    ("gains_db", "demands", "metric", "rate"),
    [
        ({"ab": 30, "bc": 30, "ac": 10}, ["ac"], "fewest hops", 1),
        ({"ab": 30, "bc": 30, "ac": 10}, ["ac"], "least airtime", 3),
        ({"ab": 30, "bc": 10}, ["ac"], "least airtime", 6 / 7),  # The slow hop gets six times the slots.
        ({"ab": 30, "cd": 30}, ["ab", "cd"], "least airtime", 6),  # They share every slot.
        ({"ab": 30, "cd": 30, "ad": 20, "cb": 20}, ["ab", "cd"], "least airtime", 3),  # Sharing would give 1.
        ({"ab": 30, "cd": 0}, ["ab", "cd"], "least airtime", 0),
    ],
)
def test_it_finds_the_best_schedule_for_its_routes_where_that_is_plain(gains_db, demands, metric, rate):
    problem = framed(gains_db, demands)
    plan = greedy_frame(problem, metric)
    assert plan.objective == pytest.approx(rate)
    assert verify(problem, plan) == []


def test_a_target_that_is_met_exactly_counts_as_met():
    problem = random_problem(6, 3, 20, demands=3, options=Options(objective="max_min"))
    problem = problem.with_radio(slots=40, mcs="802.11ax", radios=1, margin_db=3, min_snr_db=12)
    assert greedy_frame(problem, "least airtime").objective == pytest.approx(
        3.87, abs=0.01
    )  # Its busiest node's limit.


@pytest.mark.parametrize("seed", range(6))
def test_its_frames_keep_every_rule(seed):
    rng = np.random.default_rng(seed)
    options = Options(objective="max_min", max_concurrent_links=[None, 1, 2][seed % 3])
    problem = random_problem(8, 1 + seed % 2, 20, side_m=250, demands=4, seed=seed, options=options).with_radio(
        "wifi6", slots=12, margin_db=rng.uniform(0, 3), power_levels_dbm=[5, 17, 23], peak_power_dbm=rng.uniform(17, 25)
    )
    plan = greedy_frame(problem, "least airtime")
    assert plan.objective > 0 and verify(problem, plan) == []
