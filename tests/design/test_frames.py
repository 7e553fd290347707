"""The design of frames, through `solve`: against brute force, and on networks that can be worked out by hand."""

from itertools import pairwise

import pytest

from crosslayer import Problem, solve, verify
from crosslayer.channels import fading_problems, random_problem
from tests.design.frame_oracle import best_frame, is_exact
from tests.design.random_frames import random_frame
from tests.frames import line

ONE_RATE = [{"min_sinr_db": 4, "rate": 1}]
SENSOR = {"radios": 1, "power_levels_dbm": [0, 10]}


def chain(hops, slots, demands=None, snr_db=10, node=SENSOR, frame=None, **options):
    """Nodes "0", "1", … in a row on two subcarriers, where each hears only the one before."""
    return Problem(
        nodes=[{"id": str(n), "power_budget_dbm": 10, **node} for n in range(hops + 1)],
        subcarriers=2,
        gain_unit="normalized_db",
        gains=[{"tx": str(n), "rx": str(n + 1), "values": [snr_db] * 2} for n in range(hops)],
        demands=demands or [{"source": "0", "destination": str(hops)}],
        options={"frame": {"slots": slots, "mcs": ONE_RATE, **(frame or {})}, **options},
    )


def changed(problem, **options):
    return problem.model_copy(update={"options": problem.options.model_copy(update=options)})


def airtime(plan):
    return sum(entry.share * len(entry.transmissions) for entry in plan.schedule)


@pytest.mark.parametrize("seed", range(60))
def test_the_plan_and_the_bound_enclose_the_best_frame_that_brute_force_finds(seed):
    problem = random_frame(seed)
    plan, best = solve(problem), best_frame(problem)
    assert verify(problem, plan) == []
    if best is None:
        assert not is_exact(problem) or plan.min_rate_share < 1
        return
    assert plan.min_rate_share in (None, 1)
    assert plan.upper_bound >= best * (1 - 1e-5) - 1e-6
    assert plan.objective >= best * 0.99 - 1e-6
    if is_exact(problem):
        assert plan.objective <= best * (1 + 1e-5) + 1e-6
        assert plan.gap <= 0.05 or best < 1e-6


@pytest.mark.parametrize(
    ("node", "rate"),
    [
        ({}, 2),  # Each hop has a subcarrier to itself.
        ({"duplex": "half"}, 2),  # Each hop has both for half of the time.
        ({"radios": 1}, 1),
        ({"duplex": "half", "total_peak_power_dbm": -1.5}, 1.5),  # The fast row needs −2 dBm, and the slow one −13.
        ({"peak_power_dbm": -5}, 1),
        ({"power_levels_dbm": [12.9], "duplex": "half"}, 1),  # The budget lasts for two turns of one slot.
    ],
)
def test_each_rule_of_a_radio_costs_what_it_should_on_two_hops(node, rate):
    plan = solve(line(node=node))
    assert plan.objective == pytest.approx(rate)
    assert plan.gap < 0.002


def test_a_signal_that_meets_its_threshold_exactly_counts():
    assert solve(chain(1, 1, snr_db=-6)).objective == pytest.approx(1)
    assert solve(chain(1, 1, snr_db=-6.001)).objective == 0


def test_traffic_crosses_a_chain_in_one_pass_and_the_radios_then_sleep():
    demands = [{"source": "0", "destination": "4", "max_rate": 1 / 20}]
    plan = solve(chain(4, 20, demands, frame={"slot_s": 0.01}))
    turns = sorted(plan.schedule, key=lambda entry: entry.first_slot)
    assert [(turn.first_slot, turn.transmissions[0].tx) for turn in turns] == [(n, str(n)) for n in range(4)]
    assert (plan.rates[0].delay_slots, plan.rates[0].delay_s) == (4, pytest.approx(0.04))
    assert [(queue.node, queue.backlog) for queue in plan.queues] == [(name, pytest.approx(1)) for name in "123"]


def test_a_busy_relay_takes_turns_with_its_source_so_that_its_queue_stays_short():
    plan = solve(chain(2, 60))
    assert plan.objective == pytest.approx(0.5)
    assert (plan.rates[0].delay_slots, plan.queues[0].backlog) == (2, pytest.approx(1))


@pytest.mark.parametrize("slots", [None, 50])
def test_a_light_load_takes_only_the_airtime_that_it_needs(slots):
    plan = solve(line(frame={"slots": slots}, demand={"max_rate": 0.2}))
    assert plan.objective == pytest.approx(0.2)
    assert airtime(plan) == pytest.approx(2 * 0.2 / 2, rel=1e-3)


def test_spare_power_becomes_headroom_and_links_share_no_subcarrier_while_one_is_idle():
    assert {round(sent.sinr_db) for entry in solve(line()).schedule for sent in entry.transmissions} == {25}
    plan = solve(chain(3, 2))
    assert plan.objective == pytest.approx(0.5)
    assert {len(entry.transmissions) for entry in plan.schedule} == {1}


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (chain(3, 1), "No frame of 1 slot was found that serves any demand, so the plan is empty: 0 to 3 needs 3 hops"),
        (chain(2, 4, snr_db=-8.5), "that is 2.5 dB short of the lowest MCS at full power"),
        (chain(2, 4, frame={"min_snr_db": 23}), "that is 3 dB short of min_snr_db"),
        (chain(1, 4, node={"min_power_dbm": 20}), "the least power of node 0 would overspend its budget"),
        (chain(1, 4, [{"source": "1", "destination": "0"}]), "Node 1 has no route to 0, so that demand gets rate 0."),
        (
            chain(3, 1, [{"source": "0", "destination": "3"}, {"source": "1", "destination": "2"}]),
            "serves these demands, so they get rate 0: 0 to 3 needs 3 hops. Raise frame.slots.",
        ),
    ],
)
def test_a_demand_that_gets_nothing_is_told_why(problem, words):
    plan = solve(problem)
    assert plan.rates[0].rate == 0
    assert [warning for warning in plan.warnings if words in warning], plan.warnings


def test_minimums_that_whole_slots_rule_out_are_proved_impossible():
    """Without slots, the two hops would carry 0.5."""
    plan = solve(chain(2, 3, [{"source": "0", "destination": "2", "min_rate": 0.4}]))
    assert plan.min_rate_share == pytest.approx(1 / 3 / 0.4)
    assert "proved impossible" in plan.warnings[0]


@pytest.fixture(scope="module")
def mesh():
    problem = random_problem(6, 2, 20, demands=3, seed=2).with_radio("wifi6", slots=30, min_snr_db=None)
    return changed(problem, objective="max_min", tolerance=0.05, time_limit_s=600)


def test_a_seed_gives_the_same_frame_on_any_number_of_threads(mesh):
    one, two = (solve(mesh, threads=threads) for threads in (1, 2))
    assert one.objective > 0
    assert one.model_dump(exclude={"solver"}) == two.model_dump(exclude={"solver"})


def test_a_warm_start_on_the_same_channel_keeps_its_routes_and_its_rate(mesh):
    problem = changed(mesh, certify=False)
    first = solve(problem)
    again = solve(changed(problem, seed=1), warm_start=first)
    assert again.objective == pytest.approx(first.objective, rel=1e-6)
    assert {flow.link for flow in again.flows} == {flow.link for flow in first.flows}


def test_any_plan_may_be_a_warm_start():
    intervals = fading_problems(5, 2, 20, seed=3, correlation=0.5)
    fluid, *frames = (next(intervals) for _ in range(4))
    radios = [{"slots": 7}, {"slots": None, "mcs": None}, {"slots": 12}]
    problems = [fluid, *(p.with_radio("wifi6", min_snr_db=None, **own) for p, own in zip(frames, radios, strict=True))]
    for earlier, later in pairwise(changed(problem, certify=False, tolerance=0.05) for problem in problems):
        assert solve(later, warm_start=solve(earlier)).objective >= 0.9 * solve(later).objective > 0


@pytest.mark.parametrize("slots", [None, 30, 10_000])
def test_with_no_time_there_is_still_a_frame_and_a_true_bound(mesh, slots):
    problem = changed(mesh, frame=mesh.options.frame.model_copy(update={"slots": slots}))
    hurried = solve(changed(problem, time_limit_s=1e-6))
    assert hurried.solver.stop_reason == "time_limit"
    assert 0 < hurried.objective <= solve(changed(problem, certify=False)).objective <= hurried.upper_bound


def test_the_caller_can_stop_the_search_and_keep_its_best_frame(mesh):
    plan = solve(changed(mesh, tolerance=1e-6), progress=lambda progress: progress.objective > 0)
    assert plan.solver.stop_reason == "interrupted"
    assert 0 < plan.objective <= plan.upper_bound
