"""`crosslayer solve` on a real pseudo-terminal."""

import json
import os
import pty
import signal
import subprocess
import sys

from crosslayer import Options, Plan, verify
from crosslayer.channels import random_problem


def test_a_long_solve_shows_its_progress_and_ctrl_c_gives_the_best_plan_so_far(tmp_path):
    options = Options(time_sharing=False, objective="max_min", time_limit_s=600, starts=1000, tolerance=1e-6)
    problem = random_problem(8, 6, 20, demands=4, options=options)
    (tmp_path / "problem.json").write_text(problem.model_dump_json())
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "crosslayer", "solve", "problem.json", "--json", "--threads", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal) as solving:
        os.close(terminal)
        try:
            shown = b""
            while b"best plan" not in shown or b"gap" not in shown:
                shown += os.read(screen, 1000)
            solving.send_signal(signal.SIGINT)
            printed = solving.communicate(timeout=60)[0]
        finally:
            solving.kill()
            os.close(screen)
    plan = Plan.model_validate(json.loads(printed))
    assert solving.returncode == 0 and b"Ctrl-C" in shown
    assert plan.solver.stop_reason == "interrupted"
    assert 0 < plan.objective <= plan.upper_bound and not verify(problem, plan)


def test_a_pipe_gets_no_progress_and_threads_must_be_positive(run):
    assert run("solve example1.json --json --threads 2").err == ""
    refused = run("solve example1.json --threads 0")
    assert refused.code == 2 and "--threads" in refused.err
