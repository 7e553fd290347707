"""The layered way to make a frame: shortest routes first, and then a greedy schedule at full power.

The joint design is measured against this. It is for max-min frames with whole slots and an MCS table. It uses one
radio of each node, and lets every node relay.
"""

import math
from collections import defaultdict
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from crosslayer.schema.frame import McsRow, mcs_table
from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem, gain_array, link_label, loudest_mw, node_index
from crosslayer.schema.units import FloatArray

_TARGETS = 12
"""How many common rates the greedy schedule aims at, by bisection. More gain almost nothing."""
_ROUNDING = 1e-9
"""A rate that is short of its target by this part has reached it."""
_HOP_COST = 1e6
"""Above any route's airtime, so that airtime only decides between routes with equally few hops."""

Metric = Literal["fewest hops", "least airtime"]
Link = tuple[int, int]
"""The places of its transmitter and its receiver in `nodes`."""
Turn = dict[int, list[Link]]
"""One slot: the links on each subcarrier, from 0."""
Entry = dict[str, Any]
"""Of one of a plan's lists."""


class Mode(NamedTuple):
    """How a link fares in one slot."""

    sinr_db: float
    row: McsRow | None
    """The fastest that it can use, if any."""

    @property
    def rate(self) -> float:
        return self.row.rate if self.row else 0.0


class FullPower:
    """The rates of links whose transmitters all send at full power."""

    def __init__(self, problem: Problem) -> None:
        frame, index = problem.options.frame, node_index(problem)
        assert frame is not None
        self._table = sorted(mcs_table(frame) or [], key=lambda row: -row.rate)
        self.power_mw = [loudest_mw(node) for node in problem.nodes]
        self._heard = gain_array(problem) * np.array(self.power_mw)[:, None]
        margin_db = np.full((len(index), len(index)), frame.margin_db)
        for gain in problem.gains:
            margin_db[index[gain.tx], index[gain.rx]] += gain.margin_db
        with np.errstate(divide="ignore"):
            self._snr_db = 10 * np.log10(self._heard) - margin_db
        if frame.min_snr_db is not None:
            self._snr_db[self._snr_db < frame.min_snr_db] = -np.inf
        best_db = self._snr_db.max(axis=0)
        self.lone_rate: FloatArray = np.max([row.rate * (best_db >= row.min_sinr_db) for row in self._table], axis=0)
        """[tx, rx] on the link's best subcarrier, without interference."""

    def modes(self, subcarrier: int, links: list[Link]) -> dict[Link, Mode]:
        """Of links that share a subcarrier."""
        modes = {}
        for tx, rx in links:
            interference = sum(self._heard[subcarrier, other, rx] for other, _ in links if other != tx)
            sinr_db = float(self._snr_db[subcarrier, tx, rx]) - 10 * math.log10(1 + interference)
            modes[tx, rx] = Mode(sinr_db, next((row for row in self._table if sinr_db >= row.min_sinr_db), None))
        return modes


def greedy_frame(problem: Problem, metric: Metric) -> Plan:
    """Route each demand on its shortest path, and keep the best of the greedy schedules for several common rates."""
    radio = FullPower(problem)
    routes = _shortest_routes(problem, radio.lone_rate, metric)
    load: dict[Link, float] = defaultdict(float)
    for demand, route in zip(problem.demands, routes, strict=True):
        for link in route if demand.weight else ():
            load[link] += demand.weight
    best, best_turns = 0.0, list[Turn]()
    low, high = 0.0, min((radio.lone_rate[link] / weight for link, weight in load.items()), default=0.0)
    for _ in range(_TARGETS if load else 0):
        target = (low + high) / 2
        turns = _schedule(problem, radio, {link: target * weight for link, weight in load.items()})
        capacity = _capacity(problem, radio, turns)
        reached = min(sum(capacity[link].values()) / weight for link, weight in load.items())
        low, high = (target, high) if reached >= (1 - _ROUNDING) * target else (low, target)
        if reached > best:
            best, best_turns = reached, turns
    return _plan(problem, radio, routes, best_turns, best)


def _shortest_routes(problem: Problem, lone_rate: FloatArray, metric: Metric) -> list[list[Link]]:
    """Each demand's links, or none if it has no route. A link's airtime is 1 ÷ its rate."""
    with np.errstate(divide="ignore"):
        length = 1 / lone_rate + (_HOP_COST if metric == "fewest hops" else 0)
    next_hop = dijkstra(length.T, return_predecessors=True)[1]  # [destination, node]
    index, routes = node_index(problem), []
    for demand in problem.demands:
        node, route = index[demand.source], []
        while (following := int(next_hop[index[demand.destination], node])) >= 0:
            route.append((node, following))
            node = following
        routes.append(route)
    return routes


def _slots(problem: Problem) -> int:
    assert problem.options.frame is not None and problem.options.frame.slots
    return problem.options.frame.slots


def _schedule(problem: Problem, radio: FullPower, wanted: dict[Link, float]) -> list[Turn]:
    """Fill one slot after another, until each link has its wanted rate or the frame is full."""
    backlog, turns = {link: rate * _slots(problem) for link, rate in wanted.items()}, list[Turn]()
    while backlog and len(turns) < _slots(problem):
        turns.append(_fill_slot(problem, radio, backlog))
        for subcarrier, links in turns[-1].items():
            for link, mode in radio.modes(subcarrier, links).items():
                backlog[link] -= mode.rate
        backlog = {link: left for link, left in backlog.items() if left > _ROUNDING}
    return turns


def _fill_slot(problem: Problem, radio: FullPower, backlog: dict[Link, float]) -> Turn:
    """Add whichever link and subcarrier gain most, net of the interference that they cause, for as long as any gains.

    A link counts by the slots that its two nodes still need, so the busiest nodes are served first.
    """
    slots_needed: dict[int, float] = defaultdict(float)
    for link, left in backlog.items():
        for node in link:
            slots_needed[node] += math.ceil(left / radio.lone_rate[link])
    urgency = {(tx, rx): slots_needed[tx] + slots_needed[rx] for tx, rx in backlog}

    def value(subcarrier: int, links: list[Link]) -> float:
        modes = radio.modes(subcarrier, links)
        if not all(mode.row for mode in modes.values()):
            return -math.inf
        return float(sum(urgency[on] * min(1, modes[on].rate / min(backlog[on], radio.lone_rate[on])) for on in links))

    turn: Turn = {subcarrier: [] for subcarrier in range(problem.subcarriers)}
    free = list(backlog)
    while free:
        room = {k: value(k, on) for k, on in turn.items() if len(on) != problem.options.max_concurrent_links}
        choices = ((value(k, [*turn[k], link]) - before, k, link) for k, before in room.items() for link in free)
        gain, subcarrier, chosen = max(choices, default=(0.0, 0, free[0]))
        if gain <= 0:
            break
        turn[subcarrier].append(chosen)
        free = [link for link in free if not set(link) & set(chosen)]
    return {subcarrier: links for subcarrier, links in turn.items() if links}


def _capacity(problem: Problem, radio: FullPower, turns: list[Turn]) -> dict[Link, dict[int, float]]:
    """Each link's mean rate on each subcarrier."""
    capacity: dict[Link, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for turn in turns:
        for subcarrier, links in turn.items():
            for link, mode in radio.modes(subcarrier, links).items():
                capacity[link][subcarrier] += mode.rate / _slots(problem)
    return capacity


def _names(problem: Problem, link: Link) -> Entry:
    tx, rx = (problem.nodes[end].id for end in link)
    return {"link": link_label(*link, len(problem.nodes)), "tx": tx, "rx": rx}


def _rate(problem: Problem, rate: float) -> Entry:
    return {"rate": rate, "rate_bps": problem.subcarrier_bandwidth_hz and rate * problem.subcarrier_bandwidth_hz}


def _schedule_entries(problem: Problem, radio: FullPower, turns: list[Turn], slot_s: float | None) -> list[Entry]:
    entries, slots = [], _slots(problem)
    for slot, turn in enumerate(turns):
        when = {"start": slot / slots, "share": 1 / slots, "first_slot": slot, "slot_count": 1}
        when |= {"start_s": slot * slot_s, "duration_s": slot_s} if slot_s else {}
        for subcarrier, links in turn.items():
            sent = [
                _names(problem, link)
                | {"power_mw": radio.power_mw[link[0]], "sinr_db": sinr_db, "rate": row.rate, "mcs": row.name}
                for link, (sinr_db, row) in radio.modes(subcarrier, links).items()
                if row
            ]
            entries.append({"subcarrier": subcarrier + 1, **when, "transmissions": sent})
    return entries


def _plan(problem: Problem, radio: FullPower, routes: list[list[Link]], turns: list[Turn], common_rate: float) -> Plan:
    """Each link's traffic is spread over its subcarriers in proportion to their capacity."""
    rates, carried = [], defaultdict[tuple[Link, str], float](float)
    for demand, route in zip(problem.demands, routes, strict=True):
        rate = common_rate * demand.weight if route else 0.0
        rates.append({"source": demand.source, "destination": demand.destination, **_rate(problem, rate)})
        for link in route if rate else ():
            carried[link, demand.destination] += rate
    capacity = _capacity(problem, radio, turns)
    flows = [
        _names(problem, link)
        | {"subcarrier": k + 1, "destination": destination}
        | _rate(problem, rate * part / sum(capacity[link].values()))
        for (link, destination), rate in carried.items()
        for k, part in capacity[link].items()
    ]
    powers = [
        _names(problem, link) | {"subcarrier": k + 1, "power_mw": radio.power_mw[link[0]]}
        for link in capacity
        for k in capacity[link]
    ]
    slots, slot_s = _slots(problem), problem.options.frame.slot_s if problem.options.frame else None
    routed = all(route for demand, route in zip(problem.demands, routes, strict=True) if demand.weight)
    return Plan.model_validate(
        {
            "schedule": _schedule_entries(problem, radio, turns, slot_s),
            "powers": powers,
            "flows": flows,
            "rates": rates,
            "objective": common_rate if routed else 0.0,
            "frame": {"slots": slots, "slot_s": slot_s, "duration_s": slot_s and slots * slot_s},
        }
    )
