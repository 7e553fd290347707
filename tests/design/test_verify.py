"""Each way to break a feasible plan, and the words that the verifier has for it."""

import pytest

from crosslayer import SolverError, solve, verify
from crosslayer.design import solve as solving
from crosslayer.schema.plan import Flow, Transmission
from tests.design.networks import changed, reference, wired

PROBLEM = reference("example1_10dbm_sharing_reuse")


@pytest.fixture
def plan():
    return solve(PROBLEM)


def assert_fault(problem, plan, words):
    assert any(words in fault for fault in verify(problem, plan)), verify(problem, plan)


@pytest.mark.parametrize(
    ("part", "field", "change", "words"),
    [
        ("schedule", "share", lambda share: share + 0.01, "overlaps"),
        ("schedule", "share", lambda share: -share, "not positive"),
        ("schedule", "share", lambda share: share * 0.999, "over its capacity"),
        ("schedule", "start", lambda start: start - 0.1, "outside the interval"),
        ("schedule", "subcarrier", lambda _: 3, "does not exist"),
        ("powers", "power_mw", lambda power: power * 1.001, "not its entry in powers"),
        ("powers", "link", lambda link: link + 1, "is link"),
        ("powers", "tx", lambda _: "x", "not a link between"),
        ("flows", "rate", lambda rate: rate * 0.999, "not conserved"),
        ("flows", "rate", lambda rate: -rate, "negative flow"),
        ("flows", "rate", lambda _: float("nan"), "negative flow"),
        ("flows", "destination", lambda _: "x", "not one of the problem's nodes"),
        ("rates", "rate", lambda rate: rate * 1.001, "not conserved"),
        ("rates", "source", lambda _: "1", "one non-negative entry for each demand"),
    ],
)
def test_a_changed_entry(plan, part, field, change, words):
    entry = getattr(plan, part)[0]
    setattr(entry, field, change(getattr(entry, field)))
    assert_fault(PROBLEM, plan, words)


@pytest.mark.parametrize(
    ("options", "node", "words"),
    [
        ({"time_sharing": False}, {}, "time-shared"),
        ({"max_concurrent_links": 1}, {}, "max_concurrent_links is 1"),
        ({"snr_gap_db": 0.1}, {}, "over its capacity"),
        ({"max_spectral_efficiency": 1}, {}, "over its capacity"),
        ({"objective": "max_min"}, {}, "but the rates reach"),
        ({}, {"power_budget_dbm": 9.99}, "over its budget"),
        ({}, {"peak_power_dbm": 12}, "over its peak"),
        ({}, {"relay": False}, "though relay is false"),
    ],
)
def test_a_stricter_problem(plan, options, node, words):
    assert_fault(changed(PROBLEM, options, nodes=[{**n.model_dump(), **node} for n in PROBLEM.nodes]), plan, words)


@pytest.mark.parametrize(("link", "tx", "rx", "words"), [(2, "a", "c", "two links"), (4, "b", "c", "and receives")])
def test_a_second_job_for_a_radio(link, tx, rx, words):
    problem = wired({"ab": 10, "bc": 10}, ["ab"])
    plan = solve(problem)
    plan.schedule[0].transmissions.append(Transmission(link=link, tx=tx, rx=rx, power_mw=1e-9))
    assert_fault(problem, plan, words)


def test_a_cycle():
    problem = wired({"ab": 10, "bc": 10}, ["ac"])
    plan = solve(problem)
    plan.flows.append(Flow(link=3, tx="b", rx="a", subcarrier=1, destination="c", rate=0.1))
    assert_fault(problem, plan, "runs in a cycle")


def test_a_false_bound(plan):
    plan.upper_bound = 7.0
    assert_fault(PROBLEM, plan, "above the upper_bound")


def test_tiny_rates_are_held_to_the_same_standard():
    problem = wired({"ab": -100}, ["ab"])
    plan = solve(problem)
    plan.flows[0].rate *= 1.01
    assert_fault(problem, plan, "over its capacity")


def test_a_plan_that_fails_is_withheld(plan, monkeypatch):
    plan.objective += 1
    monkeypatch.setattr(solving, "to_plan", lambda *_: plan)
    with pytest.raises(SolverError, match="withheld"):
        solve(PROBLEM)
