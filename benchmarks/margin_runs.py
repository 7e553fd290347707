"""The networks on which margins are compared, and a run of plans with learnt margins or with a fixed one."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from crosslayer import MarginLearner, Options, Plan, Problem, solve
from crosslayer.channels import fading_problems, replay_gains
from crosslayer.channels.model import random_demands
from crosslayer.schema.part import split_plan
from crosslayer_client.simulator._air import Air

TARGET_LOSS = 0.05
SETTLING = 20
"""The intervals that the learner gets before it is judged."""
RADIOS: dict[str, Callable[[Problem], Problem]] = {
    "shannon": lambda problem: problem.with_radio(duplex="half"),
    "mcs": lambda problem: problem.with_radio(duplex="half", mcs="802.11ax"),
    "wifi6": lambda problem: problem.with_radio("wifi6", slots=20),
}
"""Shannon's rate and an MCS table on all subcarriers at once, and a preset with one radio and whole slots."""
_OPTIONS = Options(certify=False, tolerance=0.005)
_NODES, _SUBCARRIERS, _POWER_DBM, _SIDE_M, _DEMANDS = 6, 4, 20.0, 200.0, 3
_MOVING, _FAST_AND_SLOW = {"1", "2"}, (0.9, 0.999)
_TRACE_POWER_DBM = -25.0
"""A testbed's nodes stand so close that, at full power, every link would have the top MCS with room to spare."""


class Sent(NamedTuple):
    """A plan, the problem that it solves, and the channel that it meets."""

    problem: Problem
    plan: Plan
    met: Problem

    def link_loss(self) -> float | None:
        return Air(self.met).link_loss(split_plan(self.plan))

    def margin_db(self) -> float:
        """The links' mean, each weighted by its traffic."""
        frame, own_db = self.problem.options.frame, {(gain.tx, gain.rx): gain.margin_db for gain in self.problem.gains}
        traffic = sum(flow.rate for flow in self.plan.flows)
        mean_db = sum(flow.rate / traffic * own_db[flow.tx, flow.rx] for flow in self.plan.flows)
        return mean_db + (frame.margin_db if frame else 0.0)


def modelled(correlation: float, radio: str, seed: int, intervals: int) -> list[Problem]:
    problems = fading_problems(
        _NODES,
        _SUBCARRIERS,
        _POWER_DBM,
        side_m=_SIDE_M,
        demands=_DEMANDS,
        seed=seed,
        options=_OPTIONS,
        correlation=correlation,
    )
    return [RADIOS[radio](problem) for problem in islice(problems, SETTLING + intervals + 1)]


def mixed(radio: str, seed: int, intervals: int) -> list[Problem]:
    """Some nodes move, so their links fade fast. The others' links fade slowly."""
    problems = []
    for fast, slow in zip(*(modelled(value, radio, seed, intervals) for value in _FAST_AND_SLOW), strict=True):
        gains = [a if {a.tx, a.rx} & _MOVING else b for a, b in zip(fast.gains, slow.gains, strict=True)]
        problems.append(fast.model_copy(update={"gains": gains}))
    return problems


def replayed(trace: str, radio: str, seed: int, intervals: int) -> list[Problem]:
    """The seed draws the demands."""
    snapshots = list(islice(replay_gains(trace), SETTLING + intervals + 1))
    if len(snapshots) < SETTLING + intervals + 1:
        raise SystemExit(f"{trace} has only {len(snapshots)} rounds. Lower --intervals, or give a longer trace.")
    linked = np.asarray(np.isfinite(snapshots[0].values).any(axis=0))
    demands = random_demands(snapshots[0].nodes, _DEMANDS, np.random.default_rng(seed), linked)
    first = RADIOS[radio](snapshots[0].to_problem(power_dbm=_TRACE_POWER_DBM, demands=demands, options=_OPTIONS))
    return [snapshot.refresh(first) for snapshot in snapshots]


def learnt(problems: Sequence[Problem], target_loss: float = TARGET_LOSS) -> list[Sent]:
    """The judged intervals. The learner goes through its stored state in each, as it does in a controller."""
    run: list[Sent] = []
    state = None
    for measured, met in pairwise(problems):
        learner = MarginLearner(target_loss, state)
        run.append(_sent(learner.add_margins(measured), met, run))
        learner.record_plan(run[-1].plan)
        state = learner.state()
    return run[SETTLING:]


def fixed(problems: Iterable[Problem], margin_db: float) -> list[Sent]:
    """The same intervals, with one margin on every link."""
    run: list[Sent] = []
    for measured, met in pairwise(islice(problems, SETTLING, None)):
        run.append(_sent(measured.with_radio(margin_db=margin_db), met, run))
    return run


def _sent(problem: Problem, met: Problem, earlier: Sequence[Sent]) -> Sent:
    return Sent(problem, solve(problem, warm_start=earlier[-1].plan if earlier else None, threads=1), met)
