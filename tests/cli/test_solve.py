import json
import os
import subprocess
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from crosslayer import Options, Plan, solve
from crosslayer.channels import random_problem
from crosslayer.cli.flags import Rules, Search
from crosslayer.cli.plan_tables import routes

TRICKY_IDS = {"1": "[bold]a[/]", "2": ":smile:", "3": "[/x] 節", "4": "=1+1"}


def edit(name, **fields):
    path = Path(name)
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def with_tricky_ids():
    text = Path("example1.json").read_text()
    for plain, tricky in TRICKY_IDS.items():
        text = text.replace(f'"{plain}"', json.dumps(tricky))
    Path("example1.json").write_text(text)


def test_solve_shows_example_1(run):
    code, out, _ = run("solve example1.json")
    assert code == 0
    assert out.startswith("Sum rate: 7.39 b/s/Hz\nUpper bound: 7.39")
    assert all(f"\n{title}\n" in out for title in ("Rates", "Routes", "Schedule", "Mean powers"))
    assert "3 → 1 → 4 → 2" in out


def test_a_plan_is_printed_and_saved_as_json_and_verifies(run):
    out = run("solve example1.json --json --output plan.json").out
    assert Path("plan.json").read_text() == out
    assert Plan.model_validate_json(out).objective == pytest.approx(7.388, abs=0.005)
    code, out, _ = run("verify example1.json plan.json")
    assert (code, out.splitlines()[0]) == (0, "The plan is feasible. Sum rate: 7.39 b/s/Hz")
    assert run("solve example1.json --warm-start plan.json").out.startswith("Sum rate: 7.39")


def test_flags_replace_only_what_they_name(run):
    edit("example1.json", options={"max_concurrent_links": 1, "certify": False})
    alone = Plan.model_validate_json(run("solve example1.json --json --no-time-sharing").out)
    assert alone.upper_bound is None
    assert {(slot.share, len(slot.transmissions)) for slot in alone.schedule} == {(1, 1)}
    flags = "--power-dbm 20 --max-concurrent-links none"
    assert run(f"solve example1.json -o plan.json {flags}").out.startswith("Sum rate: 12.5")
    assert run(f"verify example1.json plan.json {flags}").code == 0
    code, out, _ = run("verify example1.json plan.json")
    assert code == 1
    assert "over its budget of 10 mW" in out


def test_every_option_is_a_flag():
    assert vars(Rules()).keys() | vars(Search()).keys() | {"frame"} == Options.model_fields.keys()


def test_verify_lists_faults_as_json(run):
    run("solve example1.json -o plan.json")
    edit("plan.json", objective=7.0, solver=None)
    code, out, _ = run("verify example1.json plan.json --json")
    verdict = json.loads(out)
    assert (code, verdict["feasible"]) == (1, False)
    assert [fault[:15] for fault in verdict["faults"]] == ["objective is 7,"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve absent.json", "absent.json cannot be read"),
        ("solve example1.json --time-limit-s -1", "options.time_limit_s is -1"),
        ("solve example1.json --max-concurrent-links many", "or none for no limit"),
        ("solve example1.json --method paper --snr-gap-db 3", "snr_gap_db is not modelled"),
        ("solve example1.json --power-dbm nan", "power_budget_dbm is nan"),
        ("verify example1.json example1.json", "where a plan was expected"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(run, words, cause):
    code, out, err = run(words)
    assert (code, out) == (2, "")
    assert cause in err


def test_a_plan_that_cannot_be_saved_is_still_shown(run):
    code, out, err = run("solve example1.json -o absent/plan.json")
    assert (code, out[:8]) == (2, "Sum rate")
    assert "cannot be written" in err


def test_a_plan_is_saved_though_the_pipe_has_closed(run, monkeypatch):
    def closed(*_):
        raise BrokenPipeError

    monkeypatch.setattr("crosslayer.cli.plan_tables.say", closed)
    with pytest.raises(BrokenPipeError):
        run("solve example1.json -o plan.json")
    assert Plan.model_validate_json(Path("plan.json").read_text()).schedule


def test_warnings_go_to_stderr_and_an_empty_plan_has_no_schedule(run):
    edit("example1.json", gains=[])
    code, out, err = run("solve example1.json")
    assert (code, out.splitlines()[0]) == (0, "Sum rate: 0 b/s/Hz")
    assert "Schedule" not in out
    assert err.count("Warning: ") == 2


def test_a_known_bandwidth_adds_bits_per_second(run):
    edit("example1.json", subcarrier_bandwidth_hz=1e6)
    assert " 4,2" in run("solve example1.json").out


def test_ids_stay_text(run):
    with_tricky_ids()
    assert " → ".join(TRICKY_IDS[node] for node in "3142") in run("solve example1.json").out


def test_a_pipe_that_takes_only_ascii_gets_tables_too(run):
    with_tricky_ids()
    done = subprocess.run(
        [sys.executable, "-m", "crosslayer", "solve", "-"],
        input=Path("example1.json").read_text().encode("utf-16"),
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert rb"[/x] \u7bc0 -> :smile:" in done.stdout


@pytest.mark.parametrize("seed", range(4))
def test_the_routes_add_up_to_the_rates_and_the_flows(seed):
    demands = [(source, 1) for source in range(2, 7)] + [(1, 7)]
    options = Options(objective="max_min", certify=False)
    plan = solve(random_problem(7, 4, 10, side_m=500, demands=demands, seed=seed, options=options))
    carried, planned = Counter(), Counter()
    for rate, found in routes(plan):
        assert sum(part for _, part in found) == pytest.approx(rate.rate, rel=1e-5)
        for path, part in found:
            carried.update({(*hop, rate.destination): part for hop in pairwise(path)})
    for flow in plan.flows:
        planned[flow.tx, flow.rx, flow.destination] += flow.rate
    assert planned
    assert {hop: carried[hop] for hop in planned} == pytest.approx(planned, abs=1e-5)
