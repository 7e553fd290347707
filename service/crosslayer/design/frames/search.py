"""The search for a frame, step by step: select instants, let the proof add more, and round to whole slots.

Each step stops by the work that it has done, in units of about 5 ns, so a seed gives the same frame on every run. The
clock decides only when the time limit comes first.
"""

import time
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crosslayer.design.deadlines import SECONDS_PER_ENTRY
from crosslayer.design.frames.all_instants import all_instants
from crosslayer.design.frames.instants import InstantMix, silence
from crosslayer.design.frames.integer_program import best_whole_slots
from crosslayer.design.frames.light_load import leanest_mix
from crosslayer.design.frames.mending import EDITED_SLOTS
from crosslayer.design.frames.nearby import around_likely_routes, on_routes
from crosslayer.design.frames.prover import Prover
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.frames.relaxation import InstantGenerator
from crosslayer.design.frames.whole_slots import SlotRounder
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.rules import Instants
from crosslayer.design.route.flows import Flows, best_flows
from crosslayer.design.run import out_of_time, report_objective
from crosslayer.schema.plan import StopReason

_MANY_BALANCES = 80
"""With more than this, column generation begins around the likely routes, where its pivots are quick."""
_NEARBY_TOLERANCE = 0.01
_PASSES = ((1, 20), (2, 4), (6, 1))
"""Of column generation: the effort of each local search, and the accuracy as a multiple of `tolerance`."""
_PASS_WORK = 700_000_000
"""For all those passes together. More helps only with many subcarriers and many commodities at once."""
_FINEST, _CHEAP_WORK = 1e-7, 150_000_000
"""With an MCS table the exact optimum is in reach. So this accuracy is sought for as long as the work stays small."""
_EXCHANGE_WORK, _BRANCH_WORK = 200_000_000, 30_000_000
"""For all turns between the proof and column generation, and for the proof in one turn. More finds rarer instants."""
_IDLE_WORK, _IDLE_TRIES = 150_000_000, 30
"""Rounding ends after this much work, or this many tries, without a real gain. `starts` multiplies both."""
_PATIENT_TOLERANCE = 1e-3
"""A looser `tolerance` than this cuts those two, and the work of the proof, by the square root of the ratio."""
_WARM_PATIENCE = 0.15
"""They are cut by this after a warm start, which is asked for where a plan is wanted soon."""
_TRIES_BEFORE_LISTING, _LISTING_GAP = 6, 0.01
"""The integer program can take a second, so it runs only if so many tries of rounding have left a wider gap."""
_LEAST_VALUE = 1e-4
"""The integer program looks for no frame that is worth less, in the Instance's units, as rounding would blur it."""
_PROOF_WORK = 400_000_000
"""For the proof once the plan is written. More narrows the gap ever more slowly."""
_SEARCH_TIME = 0.8
"""With `certify`, the part of the time limit that the search may take. More leaves the proof less."""
_PASS_TIME, _EXCHANGE_TIME = 0.65, 0.75
"""With whole slots, these two steps end by this part of the search's time at the latest. Rounding has the rest."""
_LAST_TURN = 0.1
"""No new turn of the search begins with less than this part of the time limit left."""
_FIXED_PAPERWORK_S = 0.004
_SATED = 1e-7


class Earlier(NamedTuple):
    """A warm start."""

    mix: InstantMix
    flow: FloatArray
    """[link, commodity]"""


class FrameSearch:
    """Holds the best frame so far."""

    def __init__(self, frame: FrameInstance, earlier: Earlier | None, started: float) -> None:
        self._frame, self._instance, self._options = frame, frame.instance, frame.instance.options
        self._started, self._time = started, self._options.time_limit_s - _paperwork_s(frame)
        self._chance, self._prover = np.random.default_rng(self._options.seed), Prover(frame)
        self._relaxed_value, self._value = -np.inf, -self._instance.sources.penalty
        self._is_earlier, self._patience = False, min(_PATIENT_TOLERANCE / self._options.tolerance, 1.0) ** 0.5
        self.best = InstantMix(silence(0, frame.width), np.zeros(0))
        self.routes = frame
        """The routes over which `best` has its value."""
        self.history: list[float] = []
        self.stop_reason: StopReason = "converged"
        is_large = self._instance.balances.rows > _MANY_BALANCES
        first = around_likely_routes(frame, earlier and earlier.flow) if is_large else frame
        self._generator = InstantGenerator.begin(first, self._chance)
        if earlier:
            self._start_from(earlier)

    def run(self) -> None:
        """If the clock cuts column generation short and rounding leaves time over, both get another turn."""
        slots, certify = self._frame.slots, self._options.certify
        last = self._by(_SEARCH_TIME if certify else 1.0)
        while True:
            now = time.monotonic()
            was_cut_short = self._generate(now + _PASS_TIME * (last - now) if slots else last)
            if certify:
                self._exchange(now + _EXCHANGE_TIME * (last - now) if slots else last)
            self._settle(last)
            if not was_cut_short or self._is_sated(self._value) or out_of_time(last - _LAST_TURN * self._time):
                return

    def _settle(self, deadline: float) -> None:
        """Make a frame of the master's solution."""
        slots = self._frame.slots
        relaxed, routes = self._generator.mix(), self._generator.frame
        flows = _flows(routes, relaxed)
        if self._is_sated(flows.value):
            lean = leanest_mix(routes, self._generator, flows.rate, self._by(1.0))
            if self._is_sated((lean_flows := _flows(routes, lean)).value):
                relaxed, flows = lean, lean_flows
                self._value = self._value if slots else -np.inf
        if slots:
            self._round(relaxed, flows, deadline)
        else:
            self._keep(routes, relaxed, flows.value)

    def prove(self, deadline: float) -> float:
        """An upper bound, in the Instance's units."""
        tolerance = self._options.tolerance
        if not self._is_proved(tolerance):
            self._widen()
            if not self._prover.is_at(self._generator.dual):
                self._prover.restart(self._generator, tolerance, deadline)
            self._prover.finish(self._patience * _PROOF_WORK, tolerance, deadline)
        if not self._is_proved(_LISTING_GAP / 2) and not out_of_time(deadline) and self._all_instants is not None:
            self._prover.bound_by_list(self._all_instants, self._generator.dual)
        return self._prover.bound

    @cached_property
    def _all_instants(self) -> Instants | None:
        return all_instants(self._frame)

    def _start_from(self, earlier: Earlier) -> None:
        """Its instants join the master. If it still keeps every rule, it is the frame to beat."""
        mix, slots, routes = earlier.mix, self._frame.slots, on_routes(self._frame, earlier.flow)
        if self._generator.start_from(mix.instants, earlier.flow, self._by(_PASS_TIME)):
            self._patience *= _WARM_PATIENCE
        if not slots:
            mix = mix.within_limits(self._frame.rules)
        elif np.allclose(count := mix.share * slots, count.round(), rtol=0, atol=1e-6):
            mix = InstantMix(mix.instants, count.round() / slots)
        else:
            return
        if mix.energy(self._frame.rules).max() <= 1 + 1e-9:
            self._is_earlier = self._keep(routes, mix, _flows(routes, mix).value)

    def _generate(self, deadline: float) -> bool:
        """Column generation, first rough and quick. Returns whether the deadline cut it short."""
        tolerance, effort_scale = self._options.tolerance, self._options.starts**0.5
        if self._generator.frame is not self._frame:
            self._relax(1, max(_NEARBY_TOLERANCE, tolerance), deadline, _PASS_WORK / 2)
            if self._relaxed_value >= (1 - _NEARBY_TOLERANCE) * self._prover.bound:
                self._relax(2, tolerance, deadline, _PASS_WORK / 2)
        for effort, looseness in _PASSES:
            if self._is_proved(tolerance) or self._timed_out(deadline):
                break
            self._widen()
            if (work_left := _PASS_WORK * self._options.starts - self._generator.work) > 0:
                accuracy = max(min(looseness * tolerance, _NEARBY_TOLERANCE), tolerance)
                self._relax(effort * effort_scale, accuracy, deadline, work_left)
        return self._timed_out(deadline)

    def _widen(self) -> None:
        if self._generator.frame is not self._frame:
            self._generator = self._generator.moved(self._frame)
            self._generator.master.solve(np.inf)

    def _exchange(self, deadline: float) -> None:
        """Let the proof look for better instants, and generate columns again for as long as it finds any."""
        generator, prover = self._generator, self._prover
        end = generator.work + _EXCHANGE_WORK
        while generator.frame is self._frame and (work := generator.work + prover.work) < end:
            is_cheap = work < _CHEAP_WORK and self._frame.rows and not self._frame.slots
            tolerance = _FINEST if is_cheap else self._options.tolerance
            if self._is_proved(tolerance) or self._timed_out(deadline):
                break
            better = prover.restart(generator, tolerance, deadline)
            better = better or prover.tighten(_BRANCH_WORK, tolerance, deadline, until_better=True)
            if not better and generator.ceiling <= self._relaxed_value + tolerance * abs(self._relaxed_value):
                break
            if not (self._relax(1, tolerance, deadline, end - work) > 0 or better):
                break

    def _relax(self, effort: float, tolerance: float, deadline: float, most_work: float) -> float:
        """Returns what the relaxation gained."""
        before, self._relaxed_value = self._relaxed_value, self._generator.relax(effort, tolerance, deadline, most_work)
        if not self._frame.slots:
            self._note(self._relaxed_value)
        return self._relaxed_value - before

    def _round(self, relaxed: InstantMix, flows: Flows, deadline: float) -> None:
        enough = self._enough(flows.value)
        if self._value >= enough:
            return
        routes = on_routes(self._frame, flows.flow)
        rounder = SlotRounder(self._generator.moved(routes), relaxed, flows.value, self._chance)
        idle_work = idle_tries = 0
        patience = self._options.starts * self._patience
        while idle_work <= patience * _IDLE_WORK and idle_tries <= patience * _IDLE_TRIES:
            before = rounder.value
            idle_work, idle_tries = idle_work + rounder.try_once(enough, deadline), idle_tries + 1
            if rounder.value > before + self._options.tolerance * abs(rounder.value):
                idle_work = idle_tries = 0
            self._keep(routes, rounder.best, rounder.value)
            if rounder.value >= enough or self._timed_out(deadline):
                return
            if rounder.tries == _TRIES_BEFORE_LISTING and self._solve_exactly(deadline):
                return
        if rounder.tries < _TRIES_BEFORE_LISTING and not self._is_earlier:
            self._solve_exactly(deadline)

    def _solve_exactly(self, deadline: float) -> bool:
        """In a tiny network, let an integer program choose among all instants. Returns whether that settled it."""
        tolerance = self._options.tolerance
        if not self._options.certify or self._value >= (1 - max(_LISTING_GAP, tolerance)) * self._prover.bound:
            return False
        if self._generator.frame is not self._frame or (instants := self._all_instants) is None:
            return False
        target = max((1 + tolerance) * self._value, _LEAST_VALUE)
        target = min(target, (1 - _SATED) * self._instance.sources.highest_value)
        found = best_whole_slots(self._frame, instants, self._generator.dual, target, deadline)
        if found.mix is not None:
            self._keep(self._frame, found.mix, _flows(self._frame, found.mix).value)
        self._prover.accept(found.bound)
        return self._is_sated(self._value) or self._prover.bound <= max(
            (1 + 2 * tolerance) * self._value, 2 * _LEAST_VALUE
        )

    def _enough(self, ceiling: float) -> float:
        """While the `max_rate`s or the minimums may be within reach, nothing less will do."""
        if self._is_sated(ceiling):
            return (1 - _SATED) * self._instance.sources.highest_value
        scale = ceiling + self._instance.sources.penalty if ceiling < 0 else ceiling
        return ceiling - self._options.tolerance * scale

    def _is_sated(self, value: float) -> bool:
        return value >= (1 - _SATED) * self._instance.sources.highest_value

    def _is_proved(self, tolerance: float) -> bool:
        return self._prover.bound <= (1 + 2 * tolerance) * self._relaxed_value or self._is_sated(self._relaxed_value)

    def _keep(self, routes: FrameInstance, mix: InstantMix, value: float) -> bool:
        """An earlier plan gives way only to a real gain, since new routes strand what is queued on the old ones."""
        real_gain = self._options.tolerance * self._value if self._is_earlier and not self._is_sated(value) else 0.0
        if better := value > self._value + max(real_gain, 0.0):
            self.best, self.routes, self._value, self._is_earlier = mix, routes, value, False
            self._note(value)
        return better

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


def _flows(routes: FrameInstance, mix: InstantMix) -> Flows:
    return best_flows(routes.instance, mix.capacity(routes.rules), np.inf)


def _paperwork_s(frame: FrameInstance) -> float:
    """The time to keep back for routing, writing and verifying the plan."""
    instance = frame.instance
    instants = min(instance.balances.rows, 3 * len(instance.demands.index) + instance.nodes)
    if frame.slots:
        instants = min(frame.slots, instants + EDITED_SLOTS)
    entries = instants * min(frame.width, 2 * instance.subcarriers + instance.nodes // 2)
    return min(_FIXED_PAPERWORK_S + SECONDS_PER_ENTRY * entries, instance.options.time_limit_s / 2)
