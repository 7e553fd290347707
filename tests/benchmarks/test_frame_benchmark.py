"""The frame benchmark: it runs, its fresh draws are like their cases, and a verdict follows from the measurements."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.frames import peer, targets
from benchmarks.frames.cases import CASES, FrameRun, fresh, has_route
from benchmarks.frames.trial import Trial, refusal
from benchmarks.measure import Result
from benchmarks.report import Report
from crosslayer import Plan
from crosslayer.channels import random_problem

RUN = FrameRun(quick=True, seed=0, draws=0)


def plan_worth(objective):
    return Plan(schedule=[], powers=[], flows=[], rates=[], objective=objective)


def test_the_command_judges_a_directory_of_cases(tmp_path):
    for name in ("tiny_right", "tiny_wrong"):
        shutil.copy(CASES / "tiny_n4_k2_t8_half_duplex_maxmin.json", tmp_path / f"{name}.json")
    index = {"tiny_right": {"best_known": 1.875}, "tiny_wrong": {"best_known": 1.8}}
    (tmp_path / "index.json").write_text(json.dumps(index))
    command = [sys.executable, "-m", "benchmarks.frames", "tiny", "big", "--cases", tmp_path, "--draws", "0"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], encoding="utf-8")
    for expected in ("100.00% | the optimum: met", "104.17% | the optimum: **missed**", "Not run: no", "met: 1 of 2"):
        assert expected in printed


@pytest.mark.parametrize(("pattern", "within_db"), [("mid_*", 0.1), ("rooms_2x3_*", 3)])
def test_a_fresh_draw_differs_from_its_case_only_in_its_gains(pattern, within_db):
    [like] = RUN.stored(pattern)
    problems = [like.problem, *(fresh(like, seed).problem for seed in (0, 1))]
    assert len({problem.model_dump_json(exclude={"gains"}) for problem in problems}) == 1
    means_db = [np.mean([row.values for row in problem.gains]) for problem in problems]
    assert len(set(means_db)) == 3 and means_db == pytest.approx([means_db[0]] * 3, abs=within_db)
    assert all(has_route(problems[1])) and fresh(like, 0).problem == problems[1]


@pytest.mark.parametrize(
    ("seconds", "part", "gap", "refused", "met"),
    [
        (0.2, 1, 0.04, "", 2),
        (4, 1, 0.04, "", 1),
        (6, 1, 0, "", 0),
        (0.2, 0.99, 0, "", 1),
        (0.2, 0.97, 0, "", 0),
        (0.2, 1, 0.06, "", 1),
        (0.2, 1, 0, "too loud", 0),
    ],
)
def test_a_target_needs_the_time_the_rate_the_gap_and_the_checker(monkeypatch, seconds, part, gap, refused, met):
    objective = part * RUN.stored("mid_*")[0].best_known

    def pretend(*_, time_limit_s=5, **__):
        return Trial(plan_worth(objective), Result(seconds, objective, gap), time_limit_s, refused)

    monkeypatch.setattr(targets, "trial", pretend)
    targets.mid(RUN, report := Report())
    assert (report.met, report.missed) == (met, 2 - met)


def test_the_checker_gets_the_table_written_out_and_may_refuse(tmp_path):
    (checker := tmp_path / "check.py").write_text(
        "import json, sys\n"
        "problem, plan = (json.load(open(name)) for name in sys.argv[1:])\n"
        "sys.exit(plan['objective'] > problem['options']['frame']['mcs'][0]['rate'] and 'too fast')"
    )
    problem = random_problem(4, 1, 0).with_radio("802.15.4")
    assert [refusal(checker, problem, plan_worth(rate)) for rate in (0.1, 0.2)] == ["", "too fast"]


def test_mapc_optimal_is_skipped_without_its_python(tmp_path, capsys):
    peer.mapc(FrameRun(quick=True, seed=0, mapc_python=tmp_path / "python"), Report())
    assert "Not run: mapc-optimal needs Python 3.12" in capsys.readouterr().out
