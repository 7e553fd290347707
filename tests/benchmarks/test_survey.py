"""The survey: it draws every kind of problem, and it notices a false bound."""

from benchmarks import survey


def test_the_draws_cover_every_option():
    problems = [survey.draw(seed) for seed in range(60)]
    for name in ("time_sharing", "objective", "max_concurrent_links", "power_per_slot", "max_spectral_efficiency"):
        assert len({getattr(problem.options, name) for problem in problems}) > 1, name
    budgets = [problem.nodes[0].power_budget_dbm for problem in problems]
    assert -10 <= min(budgets) < -5 and 35 < max(budgets) <= 40


def test_a_bound_under_a_feasible_plan_fails_the_survey(monkeypatch, capsys):
    assert survey.main(["sum", "--count", "8"]) == 0
    assert "| sum | 2 | 100.0% |" in capsys.readouterr().out
    solve = survey.solve
    monkeypatch.setattr(survey, "solve", lambda *a, **k: solve(*a, **k).model_copy(update={"upper_bound": 1e-9}))
    assert survey.main(["sum", "--count", "4"]) == 1
    assert "seed 0:" in capsys.readouterr().out
