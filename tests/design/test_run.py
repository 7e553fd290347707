"""Threads, progress and stopping."""

import threading

import pytest

from crosslayer import InputError, Options, solve, verify
from crosslayer.channels import random_problem
from crosslayer.design.run import in_parallel, running
from tests.design.networks import scattered


@pytest.mark.parametrize(
    "problem",
    [
        random_problem(12, 6, 20, demands=4, options=Options(time_limit_s=120)),
        scattered(1, nodes=5, demands=3, objective="max_min", time_sharing=False, tolerance=0.01, time_limit_s=120),
    ],
    ids=["pricing and proof", "annealing and leaves"],
)
def test_two_threads_give_the_same_plan_and_bound_as_one(problem):
    one, two = (solve(problem, threads=count).model_dump(exclude={"solver": {"seconds"}}) for count in (1, 2))
    assert one == two


def test_tasks_run_side_by_side_in_order_and_their_errors_reach_the_caller():
    both, before = threading.Barrier(2, timeout=30), threading.active_count()
    with running(2, None):
        assert in_parallel(lambda item: (both.wait(), item)[1], range(6)) == list(range(6))
        with pytest.raises(ZeroDivisionError):
            in_parallel(lambda item: 1 / item, [1, 0, 2, 3])
    assert threading.active_count() <= before


def test_the_callback_sees_the_plan_rise_and_the_bound_fall_to_those_of_the_answer():
    seen = []
    plan = solve(scattered(3, nodes=6, demands=3), progress=lambda now: seen.append((now, threading.get_ident())))
    objectives = [now.objective for now, _ in seen]
    bounds = [now.upper_bound for now, _ in seen if now.upper_bound is not None]
    assert objectives == sorted(objectives) and objectives[-1] == pytest.approx(plan.objective, rel=2e-3)
    assert bounds == sorted(bounds, reverse=True) and bounds[-1] == pytest.approx(plan.upper_bound)
    assert seen[-1][0].gap == pytest.approx(plan.gap, abs=2e-3)
    assert {thread for _, thread in seen} == {threading.get_ident()}
    assert plan.solver.stop_reason == "converged"


@pytest.mark.parametrize("options", [{}, {"time_sharing": False}, {"method": "paper"}, {"frame": {"slots": 20}}])
def test_a_callback_that_returns_true_gets_the_best_plan_so_far(options):
    problem = scattered(3, nodes=5, demands=3, time_limit_s=600, **options)
    plan = solve(problem, progress=lambda now: now.objective > 0)
    assert plan.solver.stop_reason == "interrupted"
    assert 0 < plan.objective <= plan.upper_bound and not verify(problem, plan)


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(scattered(0), progress=lambda now: 1 / 0)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", True])
def test_a_bad_count_of_threads_is_refused(threads):
    with pytest.raises(InputError, match="whole number from 1"):
        solve(scattered(0), threads=threads)
