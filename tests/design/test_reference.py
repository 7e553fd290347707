import pytest

from crosslayer import solve
from tests.design.networks import BEST, reference


@pytest.mark.parametrize("name", BEST)
def test_reaches_the_best_known_objective_and_proves_it(name):
    problem = reference(name, time_limit_s=120)
    plan = solve(problem)
    sharing = problem.options.time_sharing
    assert plan.objective >= (0.998 if sharing else 0.995) * BEST[name]["best_known"]
    assert plan.objective <= BEST[name]["upper_bound"] + 1e-4
    assert plan.upper_bound >= BEST[name]["best_known"] - 1e-4
    assert plan.gap == pytest.approx(1 - plan.objective / plan.upper_bound)
    assert plan.gap <= 0.005 or not sharing
    assert plan.solver.stop_reason == "converged"
    assert plan.solver.history == sorted(plan.solver.history)
    assert plan.solver.history[-1] == pytest.approx(plan.objective, rel=2e-3)


def test_example_1_gives_the_papers_own_plan():
    plan = solve(reference("example1_10dbm_sharing_reuse"))
    assert 7.3865 <= plan.objective <= 7.3893
    power = {(entry.link, entry.subcarrier): entry.power_mw for entry in plan.powers}
    printed = {(7, 1): 6.6, (11, 1): 0.33, (12, 1): 16.4, (3, 2): 23.1, (10, 2): 24.6}
    assert {key: power[key] for key in printed} == pytest.approx(printed, rel=0.02)
    (shared,) = (slot for slot in plan.schedule if {t.link for t in slot.transmissions} == {7, 11})
    assert (shared.subcarrier, shared.share) == (1, pytest.approx(0.61, abs=0.005))
