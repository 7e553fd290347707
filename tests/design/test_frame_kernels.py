"""The compiled parts of the frame design, each against a plain twin."""

from collections import deque

import numpy as np
import pytest
from scipy.optimize import linprog

from crosslayer.design.frames.all_instants import all_instants
from crosslayer.design.frames.instant_bound import InstantBound
from crosslayer.design.frames.instants import silence, to_terms, worth
from crosslayer.design.frames.radios import to_frame_instance
from crosslayer.design.kernels.frames.headroom import set_final_powers
from crosslayer.design.kernels.frames.listing import undominated
from crosslayer.design.kernels.frames.queues import follow_queue
from crosslayer.design.kernels.frames.search import improve_instants
from crosslayer.schema.problem import Problem, gain_array
from tests.design.frame_oracle import is_exact, listed_instants
from tests.design.random_frames import random_frame


def instance_of(problem):
    return to_frame_instance(problem, problem.options.frame, gain_array(problem))


def exact_cases():
    problems = [problem for seed in range(200, 260) if is_exact(problem := random_frame(seed))]
    return [problem for problem in problems if len(instance_of(problem).rules.tx) > 2]


@pytest.mark.parametrize("problem", exact_cases())
def test_the_search_the_list_and_the_bound_agree_with_brute_force_on_the_best_instant(problem):
    problem.options.frame.slots = None
    frame, rng = instance_of(problem), np.random.default_rng(0)
    rules = frame.rules
    link_price, power_price = rng.random(len(rules.tx)), 0.3 * rng.random(len(problem.nodes))
    rate, power_mw = listed_instants(problem, list(zip(rules.tx.tolist(), rules.rx.tolist(), strict=True)))
    best = (np.log(2) * rate @ link_price - power_mw / frame.instance.budget_mw @ power_price).max()

    found = silence(4, frame.width)
    improve_instants(frame.search_rules, to_terms(rules, link_price, power_price), found, 200, 0, np.inf)
    assert worth(rules, found, link_price, power_price).max() == pytest.approx(best, abs=1e-9)

    free_power = power_price * frame.budget_can_bind
    listed = (np.log(2) * rate @ link_price - power_mw / frame.instance.budget_mw @ free_power).max()
    assert worth(rules, all_instants(frame), link_price, free_power).max() == pytest.approx(listed, abs=1e-9)

    bound = InstantBound(frame, link_price, power_price, silence(0, frame.width), 10**8)
    bound.start(best, 1e-3, np.inf)
    while bound.can_tighten:
        assert bound.bound >= best - 1e-9
        bound.branch(best, 1e-3, np.inf)
    assert best - 1e-9 <= bound.bound <= 1.3 * best + 1e-9


@pytest.mark.parametrize("coupling", [0.1, 0.45, 0.4999, 0.5001])
def test_power_control_finds_the_least_powers_right_up_to_the_edge(coupling):
    """Three links that each need an SINR of 1. From a coupling of 0.5, no powers serve them."""
    gain = np.where(np.eye(3), 1, coupling)
    problem = Problem(
        nodes=[{"id": f"{end}{n}", "power_budget_dbm": 0, "relay": False} for end in "tr" for n in range(3)],
        subcarriers=1,
        gain_unit="normalized_linear",
        gains=[{"tx": f"t{tx}", "rx": f"r{rx}", "values": [gain[tx, rx]]} for tx in range(3) for rx in range(3)],
        demands=[{"source": f"t{n}", "destination": f"r{n}"} for n in range(3)],
        options={"frame": {"mcs": [{"min_sinr_db": 0, "rate": 1}]}},
    )
    instant, loud = silence(1, 3), 1e5
    instant.link[0], instant.power[0], instant.rate[0] = range(3), loud, np.log(2)
    set_final_powers(instance_of(problem).search_rules, instant, np.full((1, 3), loud), 1.0, 0.0)
    least = linprog(np.ones(3), A_ub=gain - 2 * np.eye(3), b_ub=-np.ones(3))
    assert instant.power[0] == pytest.approx(least.x if least.success else np.full(3, loud), rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_queue_is_played_as_packets_would_play_it(seed):
    rng, slots = np.random.default_rng(seed), 12
    arriving, leaving = (np.bincount(rng.integers(slots, size=9), minlength=slots) for _ in range(2))
    onward = rng.integers(1, 9, slots)
    queue, delay, backlog = deque(), np.zeros(slots, int), np.zeros(slots)
    for now in range(4 * slots):
        for _ in range(min(leaving[now % slots], len(queue))):
            came = queue.popleft()
            if came >= 2 * slots:
                delay[came % slots] = max(delay[came % slots], now - came + onward[now % slots])
        queue.extend([now] * arriving[now % slots])
        backlog[now % slots] = len(queue)
    found_delay, found_backlog = follow_queue(1.0 * arriving, 1.0 * leaving, onward)
    assert found_delay.tolist() == delay.tolist()
    assert found_backlog.tolist() == backlog.tolist()


def test_only_the_rows_that_no_other_matches_are_kept():
    merit = np.random.default_rng(0).integers(5, size=(80, 4)).astype(float) * [1, 1, -1, 1]
    distinct = np.unique(merit, axis=0)
    expected = distinct[(distinct[:, None] <= distinct).all(axis=2).sum(axis=1) == 1]
    assert np.unique(merit[undominated(merit, 80)], axis=0).tolist() == expected.tolist()
    assert len(undominated(merit, 80)) == len(expected)
    assert undominated(merit, len(expected) - 1) is None
