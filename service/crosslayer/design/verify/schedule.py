"""The rules for each entry of the schedule, and what the entries add up to: capacities and spent power."""

import math
from collections import defaultdict
from collections.abc import Iterator

from crosslayer.design.verify.channel import Channel
from crosslayer.design.verify.tolerance import TOLERANCE, differs, exceeds
from crosslayer.design.verify.transmissions import RateRules, power_faults, shannon_rate
from crosslayer.schema.plan import Plan, Slot
from crosslayer.schema.problem import Problem

LinkOnSubcarrier = tuple[str, str, int]


class Playback:
    """Plays the schedule on the problem's channel. `capacity` is complete once `faults` is exhausted."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._nodes = {node.id: node for node in problem.nodes}
        self._channel = Channel(problem)
        self._frame_rates = RateRules(problem.options) if problem.options.frame else None
        self._powers_vary = problem.options.power_per_slot or problem.options.frame is not None
        self.capacity: dict[LinkOnSubcarrier, float] = defaultdict(float)
        self._airtime: dict[LinkOnSubcarrier, float] = defaultdict(float)
        self._energy: dict[LinkOnSubcarrier, float] = defaultdict(float)
        self._listed = {(power.tx, power.rx, power.subcarrier): power.power_mw for power in plan.powers}

    def faults(self) -> Iterator[str]:
        busy_until: dict[int, float] = defaultdict(float)
        for slot in sorted(self._plan.schedule, key=lambda slot: slot.start):
            faults = [*self._slot_faults(slot, busy_until[slot.subcarrier]), *self._play(slot)]
            yield from (f"subcarrier {slot.subcarrier} at {slot.start:.4f}: {fault}" for fault in faults)
            busy_until[slot.subcarrier] = max(busy_until[slot.subcarrier], slot.start) + slot.share
        yield from self._budget_faults()

    def _slot_faults(self, slot: Slot, busy_until: float) -> Iterator[str]:
        options, senders = self._problem.options, [t.tx for t in slot.transmissions]
        if not slot.share > 0:
            yield f"the share is {slot.share}, which is not positive"
        if slot.start < busy_until - TOLERANCE or exceeds(max(slot.start, busy_until) + slot.share, 1):
            yield "the slot overlaps another, or lies outside the interval"
        if not options.time_sharing and differs(slot.share, 1):
            yield "the subcarrier is time-shared, though time_sharing is off"
        if len(set(senders)) < len(senders):
            yield "a node sends on two links at once"
        if any(t.rx in senders for t in slot.transmissions):
            yield "a node sends and receives at once"
        if len(senders) > (options.max_concurrent_links or math.inf):
            yield f"{len(senders)} links are on, but max_concurrent_links is {options.max_concurrent_links}"

    def _play(self, slot: Slot) -> Iterator[str]:
        """Add the slot to the capacities and energies."""
        options, k = self._problem.options, slot.subcarrier
        active = [t for t in slot.transmissions if t.power_mw > 0]
        if len(active) < len(slot.transmissions):
            yield "a link's power is not positive"
        for t in active:
            key, heard = (t.tx, t.rx, k), self._channel.reception(t, active, k)
            faults = list(power_faults(self._nodes[t.tx], t.power_mw))
            if not self._powers_vary and differs(t.power_mw, self._listed.get(key, 0.0)):
                faults.append(f"sends {t.power_mw:g} mW, which is not its entry in powers")
            if self._frame_rates:
                faults += self._frame_rates.faults(t, heard)
            yield from (f"{t.tx}→{t.rx} {fault}" for fault in faults)
            rate = (t.rate or 0.0) if self._frame_rates else shannon_rate(options, heard.sinr)
            self.capacity[key] += slot.share * rate
            self._airtime[key] += slot.share
            self._energy[key] += slot.share * t.power_mw

    def _budget_faults(self) -> Iterator[str]:
        if len(self._listed) < len(self._plan.powers):
            yield "powers lists a link twice on one subcarrier"
        spent: dict[str, float] = defaultdict(float)
        for key, energy in self._energy.items():
            spent[key[0]] += energy
            if self._powers_vary and differs(energy, self._listed.get(key, 0) * self._airtime[key]):
                yield f"{key[0]}→{key[1]} on subcarrier {key[2]}: its entry in powers is not its mean power"
        for name, mean_mw in spent.items():
            if exceeds(mean_mw, budget_mw := 10 ** (self._nodes[name].power_budget_dbm / 10)):
                yield f"node {name} spends {mean_mw:g} mW, over its budget of {budget_mw:g} mW"
