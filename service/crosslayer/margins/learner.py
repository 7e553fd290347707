"""The learner's two steps in each interval: gains in and margins out, and then a look at the plan that came of them."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from crosslayer.margins.choice import choose_margins_db
from crosslayer.margins.routes import with_routes_kept
from crosslayer.margins.state import State
from crosslayer.margins.traffic import Traffic
from crosslayer.schema.errors import CrosslayerError, InputError
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem, gain_array, node_index
from crosslayer.schema.units import FloatArray

_STRIDE_GROWTH = 2
"""Reports that lie more than this many times further apart than the two before them span a pause, not a step."""
_DRAWN_SIGNALS = 50_000
"""A plan's loss is foretold from about this many drawn signals in all. More is steadier, and slower."""
_DRAWS = (8, 1000)
"""The least and the most channels that are drawn for it."""


class MarginLearner:
    """Chooses each link's margin, so that a frame loses about `target_loss` of its links' traffic in the next interval.

    In each interval, call `add_margins`, solve the problem that it returns, and give the plan to `record_plan`.
    To go on in another process, pass what `state()` returned.
    """

    def __init__(self, target_loss: float, state: str | None = None) -> None:
        if not 0 < target_loss < 1:
            raise InputError.at(["target_loss"], f"is {target_loss:g}, but should lie between 0 and 1, such as 0.05.")
        self._target_loss = target_loss
        self._state = State.blank() if state is None else State.read(state)
        self._awaiting_plan: Problem | None = None
        self.measured_loss: float | None = None
        """The part of the last plan's link traffic that the newest gains lose. None where they cannot tell."""

    def add_margins(self, problem: Problem, *, interval: int | None = None, stale: Collection[str] = ()) -> Problem:
        """Learn from the problem's gains, and return it with a new `margin_db` on each of them.

        `interval` is the problem's number, and by default follows the last one. `stale` names the nodes whose gains
        are repeated from an earlier interval. The frame's own `margin_db` is the least that a link has in all.
        """
        if (frame := problem.options.frame) is None:
            raise InputError.at(["options", "frame"], "is missing, and only a frame has margins. Give one, such as {}.")
        index = node_index(problem)
        amplitude = np.sqrt(gain_array(problem))
        known = self._state.fitted(list(index), problem.subcarriers)
        number = (known.interval or 0) + 1 if interval is None else interval
        guessed = not known.fading.speed_steps  # The errors of a first guess say nothing about later forecasts.
        known, self.measured_loss = _informed(known, amplitude, np.array([node in stale for node in index]), number)
        feedback = known.feedback.after_loss(None if guessed else self.measured_loss, self._target_loss)

        centre, deviation = known.fading.forecast(known.age)
        caution = feedback.caution(self._target_loss)
        needed_db = choose_margins_db(amplitude, centre, deviation, known.traffic, caution)
        own_db = with_routes_kept(problem, amplitude, np.maximum(needed_db - frame.margin_db, 0.0).round(2)).tolist()
        self._state = known.model_copy(update={"feedback": feedback})
        self._awaiting_plan = with_margins(problem, [own_db[index[gain.tx]][index[gain.rx]] for gain in problem.gains])
        return self._awaiting_plan

    def record_plan(self, plan: Plan) -> None:
        """Learn from the plan for the problem that `add_margins` last returned."""
        if (problem := self._awaiting_plan) is None:
            raise CrosslayerError("No problem is waiting for its plan. Call add_margins before each record_plan.")
        traffic, feedback = Traffic.of(problem, plan), self._state.feedback
        if len(traffic.carried):
            feedback = feedback.after_plan(_foretold_loss(self._state, traffic), self._target_loss)
        elif problem.demands:  # The margins may have left no route, and then they must come down.
            feedback = feedback.after_plan(0.0, self._target_loss)
        self._state = self._state.model_copy(update={"traffic": traffic, "feedback": feedback})
        self._awaiting_plan = None

    def state(self) -> str:
        """All that has been learnt, as JSON with a version. Later releases read it too."""
        return self._state.model_dump_json()


def with_margins(problem: Problem, margins_db: Sequence[float]) -> Problem:
    """The problem with one of these margins on each entry of its `gains`."""
    pairs = zip(problem.gains, margins_db, strict=True)
    return problem.model_copy(update={"gains": [gain.model_copy(update={"margin_db": db}) for gain, db in pairs]})


def _informed(
    state: State, amplitude: FloatArray, reused: NDArray[np.bool_], interval: int
) -> tuple[State, float | None]:
    """The state once it has seen these amplitudes, and the loss that they bring on the last plan."""
    stride = 0 if state.interval is None else interval - state.interval
    one_step = 0 < stride <= _STRIDE_GROWTH * (state.stride or stride)
    successive = ~reused & (state.age == 0) & one_step
    loss = _suffered_loss(state.traffic, amplitude, ~reused) if state.traffic and one_step else None
    changes = {
        "interval": interval,
        "stride": stride if stride > 0 else state.stride,
        "age": np.where(reused, state.age + 1, 0),
        "fading": state.fading.after(amplitude, successive),
    }
    return state.model_copy(update=changes), loss


def _suffered_loss(traffic: Traffic, amplitude: FloatArray, fresh: NDArray[np.bool_]) -> float | None:
    """Over the transmissions that the reports can judge. No margin would have helped a node that is gone."""
    tx, rx = traffic.links
    present = amplitude.sum(axis=(0, 1)) + amplitude.sum(axis=(0, 2)) > 0
    judged = traffic.carried * (fresh[rx] & present[rx] & present[tx])
    return float(judged @ traffic.lost(traffic.on_paths(amplitude)) / judged.sum()) if judged.any() else None


def _foretold_loss(state: State, traffic: Traffic) -> float:
    """The mean loss over channels drawn from the forecast."""
    centre, deviation = (traffic.on_paths(array) for array in state.fading.forecast(state.age))
    draws = int(np.clip(_DRAWN_SIGNALS // len(centre), *_DRAWS))
    along, across = deviation * np.random.default_rng(state.feedback.plans).standard_normal((2, draws, len(centre)))
    return float(traffic.lost(np.hypot(centre + along, across)).mean(axis=0) @ traffic.carried)
