"""The design of a frame, step by step: select instants, prove, round to whole slots, route, and put in order."""

import time

import numpy as np

from crosslayer.design.deadlines import SECONDS_PER_ENTRY
from crosslayer.design.frames.earlier import earlier_flows, earlier_mix
from crosslayer.design.frames.instants import Mix, silence
from crosslayer.design.frames.light_load import leanest_mix
from crosslayer.design.frames.payload import to_frame_plan
from crosslayer.design.frames.prover import Prover
from crosslayer.design.frames.radios import FrameInstance, to_frame_instance
from crosslayer.design.frames.reasons import unserved_warnings
from crosslayer.design.frames.relaxation import InstantGenerator
from crosslayer.design.frames.whole_slots import EDITED_SLOTS, SlotMender
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.outcome import Draft
from crosslayer.design.route.flows import Flows, best_flows
from crosslayer.design.route.paths import Routing, best_routing
from crosslayer.design.run import out_of_time, report_objective
from crosslayer.schema.plan import Plan, StopReason
from crosslayer.schema.problem import Problem

_PASSES = ((1, 20), (2, 6), (6, 1), (20, 1))
"""Of column generation: the effort of each local search, and the accuracy as a multiple of `tolerance`."""
_SURE_PASSES = 3
"""A later pass is made only if the one before it gained more than the tolerance."""
_FINEST = 1e-7
"""The accuracy that is sought, whatever the tolerance, for as long as the work stays under `_CHEAP_WORK`."""
_CHEAP_WORK = 30_000_000
"""A unit of work takes about 5 ns. Counting it, and not the time, gives the same plan on every run."""
_EXCHANGE_WORK = 250_000_000
"""For turns between the proof and column generation, before rounding. More finds rarer instants."""
_BRANCH_WORK = 30_000_000
"""For the proof in one such turn."""
_STALL_WORK = 150_000_000
"""Mending the slots ends after this much work without a gain, for each of `starts`."""
_STALL_STEPS = 150
"""Or after this many steps without one, which comes first in a small network."""
_PROOF_WORK = 400_000_000
"""For the proof once the plan is written. More narrows the gap ever more slowly."""
_PASS_TIME, _EXCHANGE_TIME, _MENDING_TIME = 0.45, 0.55, 0.85
"""With whole slots, these steps end by this part of the time at the latest. The last applies only with `certify`."""
_SHARES_TIME = 0.75
"""The same for all the steps of a frame without slots."""
_FIXED_PAPERWORK_S = 0.004
_SATED = 1e-7


def design_frame(gain: FloatArray, problem: Problem, warm_start: Plan | None) -> Draft:
    started, asked = time.monotonic(), problem.options.frame
    assert asked is not None
    frame = to_frame_instance(problem, asked, gain)
    if not len(frame.instance.demands.index):
        silent = Mix(silence(0, 1), np.zeros(0))
        plan = to_frame_plan(problem, asked, frame, silent, Routing({}, np.zeros(0), np.zeros(0)))
        return Draft(
            plan, frame.instance, lambda _: 0.0, "nothing_to_send", [], unserved_warnings(problem, frame, plan)
        )
    search = _Search(frame, started)
    if warm_start is not None:
        search.start_from(earlier_mix(problem, frame, warm_start), earlier_flows(problem, frame, warm_start))
    search.run()
    routing = best_routing(frame.instance, search.best.capacity(frame.rules), np.inf)
    plan = to_frame_plan(problem, asked, frame, search.best, routing)
    warnings = unserved_warnings(problem, frame, plan)
    return Draft(plan, frame.instance, search.prove, search.stop_reason, search.history, warnings)


class _Search:
    """Holds the best frame so far."""

    def __init__(self, frame: FrameInstance, started: float) -> None:
        self._frame, self._instance, self._options = frame, frame.instance, frame.instance.options
        self._started, self._time = started, self._options.time_limit_s - _paperwork_s(frame)
        self._chance = np.random.default_rng(self._options.seed)
        self._generator = InstantGenerator(frame, self._chance)
        self._prover = Prover(self._generator)
        self._relaxed_value, self._is_warm = -np.inf, False
        self.best, self._value = Mix(silence(0, frame.width), np.zeros(0)), -self._instance.sources.penalty
        self.history: list[float] = []
        self.stop_reason: StopReason = "converged"

    def start_from(self, earlier: Mix, flow: FloatArray) -> None:
        """Its instants join the master. If it still keeps every rule, it is the frame to beat."""
        slots = self._frame.slots
        self._is_warm = self._generator.start_from(earlier.instants, flow, self._by(_PASS_TIME))
        if not slots:
            self._offer(earlier.within_limits(self._frame.rules))
        elif np.allclose(count := earlier.share * slots, count.round(), rtol=0, atol=1e-6):
            whole = Mix(earlier.instants, count.round() / slots)
            if whole.energy(self._frame.rules).max() <= 1 + 1e-9:
                self._offer(whole)

    def run(self) -> None:
        slots, certify = self._frame.slots, self._options.certify
        last = self._by(1.0 if not certify else _MENDING_TIME if slots else _SHARES_TIME)
        self._generate(self._by(_PASS_TIME) if slots else last)
        if certify:
            self._exchange(self._by(_EXCHANGE_TIME) if slots else last)
        relaxed = self._generator.mix()
        flows = self._flows(relaxed)
        if self._is_sated(flows.value):
            lean = leanest_mix(self._frame, self._generator, flows.rate, self._by(1.0))
            if self._is_sated((lean_flows := self._flows(lean)).value):
                relaxed, flows = lean, lean_flows
        if not slots:
            self._keep(relaxed, flows.value, on_a_tie=True)
        elif not self._is_sated(self._value):
            self._mend(relaxed, flows, last)

    def prove(self, deadline: float) -> float:
        """An upper bound, in the Instance's units."""
        prover, tolerance = self._prover, self._options.tolerance
        if not prover.has_started or not self._is_proved(tolerance):
            prover.restart(tolerance, deadline)
            prover.tighten(_PROOF_WORK, tolerance, deadline, until_better=False)
        return prover.bound

    def _generate(self, deadline: float) -> None:
        """Column generation, first rough and quick."""
        tolerance, gain = self._options.tolerance, np.inf
        for number, (effort, looseness) in list(enumerate(_PASSES))[self._is_warm :]:
            if number >= _SURE_PASSES and gain <= tolerance * abs(self._relaxed_value):
                break
            gain = self._relax(effort * self._options.starts**0.5, looseness * tolerance, deadline)
            if self._is_sated(self._relaxed_value) or self._timed_out(deadline):
                break

    def _exchange(self, deadline: float) -> None:
        """Let the proof look for better instants, and generate columns again for as long as it finds any."""
        generator, prover = self._generator, self._prover
        end = generator.work + _EXCHANGE_WORK
        while not self._is_sated(self._relaxed_value) and (work := generator.work + prover.work) < end:
            tolerance = _FINEST if work < _CHEAP_WORK and self._frame.rows else self._options.tolerance
            if self._is_proved(tolerance) or self._timed_out(deadline):
                break
            better = prover.restart(tolerance, deadline)
            better = better or prover.tighten(_BRANCH_WORK, tolerance, deadline, until_better=True)
            if not better and generator.ceiling <= self._relaxed_value + tolerance * abs(self._relaxed_value):
                break
            if not (self._relax(_PASSES[1][0], tolerance, deadline) > 0 or better):
                break

    def _relax(self, effort: float, tolerance: float, deadline: float) -> float:
        """Returns what the relaxation gained."""
        before, self._relaxed_value = self._relaxed_value, self._generator.relax(effort, tolerance, deadline)
        if not self._frame.slots:
            self._note(self._relaxed_value)
        return self._relaxed_value - before

    def _mend(self, relaxed: Mix, flows: Flows, deadline: float) -> None:
        mender = SlotMender(self._frame, relaxed, flows, self._generator.power_prices_in_frames(), self._chance)
        patience = self._options.starts
        while True:
            self._keep(mender.best, mender.value)
            if self._is_close(flows.value):
                return
            if mender.idle_work > patience * _STALL_WORK or mender.idle_steps > patience * _STALL_STEPS:
                return
            if self._timed_out(deadline):
                return
            mender.step(deadline)

    def _is_close(self, ceiling: float) -> bool:
        """While the `max_rate`s or the minimums may be within reach, only reaching them is close enough."""
        if self._is_sated(ceiling):
            return self._is_sated(self._value)
        scale = ceiling + self._instance.sources.penalty if ceiling < 0 else ceiling
        return self._value >= ceiling - self._options.tolerance * scale and (self._value < 0) == (ceiling < 0)

    def _is_sated(self, value: float) -> bool:
        return value >= (1 - _SATED) * self._instance.sources.highest_value

    def _is_proved(self, tolerance: float) -> bool:
        return self._prover.bound <= (1 + 2 * tolerance) * self._relaxed_value

    def _flows(self, mix: Mix) -> Flows:
        return best_flows(self._instance, mix.capacity(self._frame.rules), np.inf)

    def _offer(self, mix: Mix) -> None:
        self._keep(mix, self._flows(mix).value)

    def _keep(self, mix: Mix, value: float, *, on_a_tie: bool = False) -> None:
        if value > self._value or (on_a_tie and self._is_sated(value)):
            self.best, self._value = mix, value
            self._note(value)

    def _note(self, value: float) -> None:
        if not self.history or value > self.history[-1]:
            self.history.append(value)
            report_objective(value * self._instance.objective_unit)

    def _by(self, part: float) -> float:
        return self._started + part * self._time

    def _timed_out(self, deadline: float) -> bool:
        if late := out_of_time(deadline):
            self.stop_reason = "time_limit"
        return late


def _paperwork_s(frame: FrameInstance) -> float:
    """The time to keep back for routing, writing and verifying the plan."""
    instance = frame.instance
    instants = min(instance.balances.rows, 3 * len(instance.demands.index) + instance.nodes)
    if frame.slots:
        instants = min(frame.slots, instants + EDITED_SLOTS)
    entries = instants * min(frame.width, 2 * instance.subcarriers + instance.nodes // 2)
    return min(_FIXED_PAPERWORK_S + SECONDS_PER_ENTRY * entries, instance.options.time_limit_s / 2)
