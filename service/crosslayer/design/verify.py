"""An independent check of a plan against the paper's constraints.

It works on the wire models in plain Python, and shares no arithmetic with the solver: not even the unit conversion.
Tolerances are relative, so a network whose rates are all tiny is held to the same standard as any other.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from crosslayer.schema.plan import OnLink, Plan, Slot
from crosslayer.schema.problem import Problem

_TOLERANCE = 1e-6

_LinkOnSubcarrier = tuple[str, str, int]


def verify(problem: Problem, plan: Plan) -> list[str]:
    """Every constraint of `problem` that `plan` breaks, in words. An empty list means that the plan is feasible."""
    if unknown := list(_naming_faults(problem, plan)):
        return unknown
    radio = _Radio(problem, plan)
    return [*radio.schedule_faults(), *_flow_faults(problem, plan, radio.capacity), *_rate_faults(problem, plan)]


def _exceeds(value: float, limit: float) -> bool:
    """True for NaN too."""
    return not value <= limit + _TOLERANCE * abs(limit)


def _differs(a: float, b: float) -> bool:
    return _exceeds(a, b) or _exceeds(b, a)


def _naming_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    place = {node.id: index for index, node in enumerate(problem.nodes)}
    entries: list[OnLink] = [*(t for slot in plan.schedule for t in slot.transmissions), *plan.powers, *plan.flows]
    for label, tx, rx in dict.fromkeys((entry.link, entry.tx, entry.rx) for entry in entries):
        if tx not in place or rx not in place or tx == rx:
            yield f"{tx}→{rx} is not a link between two of the problem's nodes"
        elif label != (expected := place[tx] * (len(place) - 1) + place[rx] + (1 if place[rx] < place[tx] else 0)):
            yield f"{tx}→{rx} is link {expected}, not {label}"
    subcarriers = {entry.subcarrier for entries in (plan.schedule, plan.powers, plan.flows) for entry in entries}
    for subcarrier in sorted(subcarriers):
        if not 1 <= subcarrier <= problem.subcarriers:
            yield f"subcarrier {subcarrier} does not exist: they count from 1 to {problem.subcarriers}"
    for destination in sorted({flow.destination for flow in plan.flows} - place.keys()):
        yield f"a flow goes to {destination}, which is not one of the problem's nodes"


class _Radio:
    """Plays the schedule on the problem's channel. `capacity` is complete once `schedule_faults` is exhausted."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._nodes = {node.id: node for node in problem.nodes}
        self._values = {(gain.tx, gain.rx): gain.values for gain in problem.gains}
        self._noise_mw = 1.0
        if not problem.gain_unit.startswith("normalized"):
            density_mw = 10 ** (problem.noise_density_dbm_per_hz / 10)
            thermal_mw = density_mw * (problem.subcarrier_bandwidth_hz or 0.0)
            self._noise_mw = thermal_mw if problem.noise_dbm is None else 10 ** (problem.noise_dbm / 10)
        self.capacity: dict[_LinkOnSubcarrier, float] = defaultdict(float)
        self._airtime: dict[_LinkOnSubcarrier, float] = defaultdict(float)
        self._energy: dict[_LinkOnSubcarrier, float] = defaultdict(float)
        self._listed = {(power.tx, power.rx, power.subcarrier): power.power_mw for power in plan.powers}

    def schedule_faults(self) -> Iterator[str]:
        busy_until: dict[int, float] = defaultdict(float)
        for slot in sorted(self._plan.schedule, key=lambda slot: slot.start):
            faults = [*self._slot_faults(slot, busy_until[slot.subcarrier]), *self._play(slot)]
            yield from (f"subcarrier {slot.subcarrier} at {slot.start:.4f}: {fault}" for fault in faults)
            busy_until[slot.subcarrier] = max(busy_until[slot.subcarrier], slot.start) + slot.share
        yield from self._power_faults()

    def _gain(self, tx: str, rx: str, subcarrier: int) -> float:
        """Received mW for each mW sent, over the same scale as the noise."""
        values, unit = self._values.get((tx, rx)), self._problem.gain_unit
        value = values[subcarrier - 1] if values else None
        if value is None or unit.endswith("linear"):
            return value or 0.0
        if unit == "rssi_dbm":
            value -= self._problem.pilot_power_dbm or 0.0
        return math.pow(10, (-value if unit == "path_loss_db" else value) / 10)

    def _slot_faults(self, slot: Slot, busy_until: float) -> Iterator[str]:
        options, senders = self._problem.options, [t.tx for t in slot.transmissions]
        if not slot.share > 0:
            yield f"the share is {slot.share}, which is not positive"
        if slot.start < busy_until - _TOLERANCE or _exceeds(max(slot.start, busy_until) + slot.share, 1):
            yield "the slot overlaps another, or lies outside the interval"
        if not options.time_sharing and _differs(slot.share, 1):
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
            key, peak_dbm = (t.tx, t.rx, k), self._nodes[t.tx].peak_power_dbm
            if peak_dbm is not None and _exceeds(t.power_mw, 10 ** (peak_dbm / 10)):
                yield f"{t.tx}→{t.rx} sends {t.power_mw:g} mW, over its peak of {peak_dbm:g} dBm"
            if not options.power_per_slot and _differs(t.power_mw, self._listed.get(key, 0.0)):
                yield f"{t.tx}→{t.rx} sends {t.power_mw:g} mW, which is not its entry in powers"
            interference = sum(other.power_mw * self._gain(other.tx, t.rx, k) for other in active if other is not t)
            sinr = t.power_mw * self._gain(t.tx, t.rx, k) / (self._noise_mw + interference)
            rate = math.log1p(sinr / 10 ** (options.snr_gap_db / 10)) / math.log(2)
            self.capacity[key] += slot.share * min(rate, options.max_spectral_efficiency or math.inf)
            self._airtime[key] += slot.share
            self._energy[key] += slot.share * t.power_mw

    def _power_faults(self) -> Iterator[str]:
        if len(self._listed) < len(self._plan.powers):
            yield "powers lists a link twice on one subcarrier"
        spent: dict[str, float] = defaultdict(float)
        for key, energy in self._energy.items():
            spent[key[0]] += energy
            if self._problem.options.power_per_slot and _differs(energy, self._listed.get(key, 0) * self._airtime[key]):
                yield f"{key[0]}→{key[1]} on subcarrier {key[2]}: its entry in powers is not its mean power"
        for name, mean_mw in spent.items():
            if _exceeds(mean_mw, budget_mw := 10 ** (self._nodes[name].power_budget_dbm / 10)):
                yield f"node {name} spends {mean_mw:g} mW, over its budget of {budget_mw:g} mW"


def _flow_faults(problem: Problem, plan: Plan, capacity: dict[_LinkOnSubcarrier, float]) -> Iterator[str]:
    no_relay = {node.id for node in problem.nodes if not node.relay}
    load: dict[_LinkOnSubcarrier, float] = defaultdict(float)
    sent: dict[tuple[str, str], float] = defaultdict(float)
    supplied = defaultdict(float, {(rate.source, rate.destination): rate.rate for rate in plan.rates})
    hops: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for flow in plan.flows:
        if not flow.rate >= 0:
            yield f"{flow.tx}→{flow.rx} on subcarrier {flow.subcarrier} has a negative flow"
        if not flow.rate > 0:
            continue
        if flow.rx in no_relay and flow.rx != flow.destination:
            yield f"node {flow.rx} relays for {flow.destination}, though relay is false"
        load[flow.tx, flow.rx, flow.subcarrier] += flow.rate
        sent[flow.tx, flow.destination] += flow.rate
        supplied[flow.rx, flow.destination] += flow.rate
        hops[flow.destination][flow.tx].add(flow.rx)
    for (tx, rx, k), carried in load.items():
        if _exceeds(carried, capacity[tx, rx, k]):
            yield f"{tx}→{rx} on subcarrier {k} carries {carried:g}, over its capacity of {capacity[tx, rx, k]:g}"
    for key in sorted(sent.keys() | supplied.keys()):
        if key[0] != key[1] and _differs(sent[key], supplied[key]):
            yield f"node {key[0]} has {supplied[key]:g} for {key[1]} but sends {sent[key]:g}: flow is not conserved"
    for destination, graph in hops.items():
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            yield f"the flow to {destination} runs in a cycle: {'→'.join(reversed(error.args[1]))}"


def _rate_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    rate = {(entry.source, entry.destination): entry.rate for entry in plan.rates}
    weight = {(demand.source, demand.destination): demand.weight for demand in problem.demands}
    if rate.keys() != weight.keys() or len(plan.rates) != len(rate) or not all(r >= 0 for r in rate.values()):
        yield "rates must hold one non-negative entry for each demand"
        return
    if problem.options.objective == "max_min":
        objective = min((rate[pair] / w for pair, w in weight.items() if w > 0), default=0.0)
    else:
        objective = math.fsum(rate[pair] * w for pair, w in weight.items())
    if _differs(plan.objective, objective):
        yield f"objective is {plan.objective:g}, but the rates reach {objective:g}"
    if plan.upper_bound is not None and _exceeds(objective, plan.upper_bound):
        yield f"the rates reach {objective:g}, above the upper_bound of {plan.upper_bound:g}"
