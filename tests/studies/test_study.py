"""`crosslayer study`, on few networks and shortened sweeps."""

import csv
import os
from functools import partial
from typing import get_args

import numpy as np
import pytest
from typer.testing import CliRunner

from crosslayer import SolverError
from crosslayer.cli.main import app
from crosslayer.cli.study import Name
from crosslayer.studies import frames, iterations, regions, sweeps
from crosslayer.studies.catalogue import STUDIES
from crosslayer.studies.runner import run_tasks


@pytest.fixture
def study(tmp_path):
    def run(name, *flags, processes=1):
        result = CliRunner().invoke(
            app,
            ["study", name, "-o", str(tmp_path / "out"), "--processes", str(processes), *flags],
            catch_exceptions=False,
        )
        assert result.exit_code == 0, result.stderr
        assert "100%" in result.stderr
        assert (tmp_path / "out" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        with (tmp_path / "out" / f"{name}.csv").open() as file:
            return list(csv.DictReader(file)), result.stdout

    return run


def values(rows, name, **where):
    return np.array([float(row[name]) for row in rows if where.items() <= row.items()])


def test_the_command_offers_every_study():
    assert list(get_args(Name)) == list(STUDIES)


def test_example_1_matches_the_paper_at_10_dbm_and_not_at_20(study):
    rows, printed = study("example1")
    for quantity in ("sum rate", "share of links 7 and 11 on subcarrier 1", "mW of link 12 on subcarrier 1"):
        at_10, at_20 = values(rows, "ours", quantity=quantity) / values(rows, "paper", quantity=quantity)
        assert abs(at_10 - 1) < 0.05 < abs(at_20 - 1)
    assert "7.38" in printed


def test_results_depend_on_the_seed_and_not_on_the_processes(study):
    rows, _ = study("example2", "--networks", "2", "--seed", "3", processes=2)
    assert [row["seed"] for row in rows] == ["3", "3", "4", "4"]
    assert rows[0]["objective"] != rows[2]["objective"]
    assert study("example2", "--networks", "1", "--seed", "4")[0] == rows[2:]


@pytest.mark.parametrize(("name", "curves"), [("power", 8), ("reuse", 4)])
def test_rates_rise_with_power_and_stay_under_the_bound_of_the_freest_design(study, monkeypatch, name, curves):
    monkeypatch.setattr(sweeps, "POWERS_DBM", (-10, 10, 30))
    rows, printed = study(name, "--networks", "1")
    assert (np.diff(values(rows, "objective").reshape(curves, 3)) > 0).all()
    freest = values(rows, "upper_bound", design="time-sharing and reuse", weights="equal")
    assert (values(rows, "objective", weights="equal").reshape(4, 3) <= freest).all()
    assert f"{values(rows, 'objective')[0]:.2f}" in printed


def test_power_advantages_and_crossings_are_read_off_the_curves():
    power = np.array(sweeps.POWERS_DBM, float)
    assert sweeps.power_for(12, power + 5) == 7
    assert np.isnan(sweeps.power_for(99, power))
    assert sweeps.crossings(2 * power, power + 17) == [(17, True)]
    assert sweeps.crossings(power, power + 1) == []


def test_a_region_trades_one_rate_for_the_other(study, monkeypatch):
    monkeypatch.setattr(regions, "WEIGHTS", (0.0, 0.5, 1.0))
    rows, printed = study("regions", "--networks", "1")
    across, up = (values(rows, name).reshape(6, 3) for name in ("rate_4_to_1", "rate_3_to_2"))
    assert (across[:, 0] == 0).all() and (up[:, 2] == 0).all()
    assert (across[:, 1] <= 1.005 * across[:, 2]).all() and (up[:, 1] <= 1.005 * up[:, 0]).all()
    assert "100.00%" in printed


def test_convergence_and_random_starts_stay_under_the_bound(study, monkeypatch):
    monkeypatch.setattr(iterations, "_NODES", 4)
    monkeypatch.setattr(iterations, "_LIMITS", iterations._LIMITS[:1])
    monkeypatch.setattr(iterations, "RANDOM_STARTS", 2)
    rows, _ = study("convergence", "--networks", "1")
    even, informed = (values(rows, "objective", start=start) for start in ("even", "no_reuse"))
    assert (np.diff(even) >= 0).all() and even[0] < informed[0]
    ends = values(study("starts", "--networks", "1")[0], "objective")
    assert len(set(ends)) == 2
    assert max(*ends, even[-1], informed[-1]) <= values(rows, "upper_bound")[0]


def test_each_rule_lowers_the_rate_and_the_joint_design_beats_the_greedy_one(study, monkeypatch):
    monkeypatch.setattr(frames, "SHAPES", (frames.Shape(4, 2, 2, 300),))
    monkeypatch.setattr(
        frames, "RULES", {rule: frames.RULES[rule] for rule in ("MCS table", "one radio", "whole slots")}
    )
    rows, printed = study("frames", "--networks", "1")
    added, bounds = (values(rows, name, design="rules so far") for name in ("objective", "upper_bound"))
    fluid, joint, greedy = (values(rows, "objective", design=name)[0] for name in ("fluid", "joint", "least airtime"))
    assert (added[1:] <= bounds[:-1]).all() and added[-1] < added[0] < fluid
    assert 0 < greedy <= joint == added[-1]
    assert f"{joint / fluid:.1%}" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["example3"], "example1"),
        (["starts", "--method", "guided"], "examines the method paper"),
        (["example1", "--networks", "3"], "one fixed network"),
        (["power", "--networks", "0"], "--networks"),
        (["power", "-o", __file__], "cannot be made"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    result = CliRunner().invoke(app, ["study", *arguments])
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_process_that_dies_ends_the_study_with_a_reason():
    with pytest.raises(SolverError, match="was killed"):
        run_tasks([partial(os._exit, 1)] * 2, 2, lambda: None)
