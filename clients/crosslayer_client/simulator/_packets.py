"""Packets on a frame: slot by slot, with decoding by SINR, finite queues and retries."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from crosslayer.schema.errors import InputError
from crosslayer.schema.frame import Frame, mcs_table
from crosslayer.schema.part import Duties, Hop
from crosslayer.schema.problem import Setup
from crosslayer_client.simulator._air import Air, LinkOnSubcarrier, Pair, link_of, turn_key
from crosslayer_client.simulator._queues import Batch, PacketCounts, Queues

_STEPS_WITHOUT_SLOTS = 100
"""A frame that has no whole slots is played in this many steps, which then count as its slots."""
_SHANNON_PACKET_RATE = 0.125
"""Without an MCS table, a packet is what this rate in b/s/Hz carries in a slot. Less rounds weak links more finely."""
_FRAMES_PER_INTERVAL = 10
"""Where no clock says how many fit. More makes the packets in flight at a change of plan count less, and is slower."""
_MOST_FRAMES_PER_PERIOD = 100
"""Of a clock's period, no more than this many are played unless the user asks, so that the run keeps up."""
_QUEUE_FRAMES = 2
_LEAST_QUEUE = 16
"""A queue of no stated size holds so many frames of its planned traffic, and at least so many packets."""
_ROUNDING = 1e-6
"""A packet that lacks only this part of itself counts as whole."""


@dataclass(frozen=True)
class Packets:
    """How the packets of a frame are simulated."""

    frames_per_interval: int | None = None
    """How often the frame repeats on one interval's channel. None is as often as fits a clock's period, or else 10."""
    retries: int = 3
    """How often a packet is sent again on a hop before it is dropped."""
    queue_packets: int | None = None
    """The most that a relay holds. None is two frames of its planned traffic, and at least 16."""
    packet_bytes: int | None = None
    """None is what the slowest MCS carries in a slot. A size needs timed slots and the bandwidth."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least, optional = int(name != "retries"), getattr(Packets, name) is None
            if not (value is None and optional) and not (isinstance(value, int) and value >= least):
                raise InputError.at([name], f"is {value!r}, but should be a whole number, at least {least}.")


class _Chance(NamedTuple):
    """A link's turn within one slot."""

    link: LinkOnSubcarrier
    packets: float
    decoded: bool


@dataclass
class _Outlet:
    """A next hop, and how many more packets it may take in this frame. That keeps the split among hops as planned."""

    hop: Hop
    allowance: float = 0.0


class PacketNetwork:
    """The nodes' queues, which last from one interval and one plan to the next."""

    def __init__(self, setup: Setup, settings: Packets, period_s: float | None = None) -> None:
        frame = setup.options.frame or Frame()
        self._settings = settings
        self._slots = frame.slots or _STEPS_WITHOUT_SLOTS
        self._frames = settings.frames_per_interval or _frames_in(period_s, frame)
        self._packet_rate = _packet_slot_rate(frame, setup.subcarrier_bandwidth_hz, settings.packet_bytes) / self._slots
        self._queues = Queues()
        self._now = 0
        self._unborn: dict[Pair, float] = defaultdict(float)
        self._airtime: dict[LinkOnSubcarrier, float] = defaultdict(float)
        self._outlets: dict[LinkOnSubcarrier, list[_Outlet]] = {}
        self._relay_limit: dict[str, int] = {}
        self._counts: dict[Pair, PacketCounts] = {}

    def rate(self, packets: int) -> float:
        """In b/s/Hz, of so many packets in an interval."""
        return packets * self._packet_rate / self._frames

    def play(self, duties: Mapping[str, Duties], air: Air) -> dict[Pair, PacketCounts]:
        """Run one interval, in which each source offers the rate that it was promised."""
        self._counts = defaultdict(PacketCounts)
        self._adopt([hop for own in duties.values() for hop in own.next_hops])
        timetable = self._timetable(duties, air)
        for _ in range(self._frames):
            self._allow()
            self._offer(duties)
            for slot, chances in timetable:
                # What arrives in a slot can go on only in a later one.
                now = self._now + slot
                arrivals = [(chance.link[1], batch) for chance in chances for batch in self._send(chance, now)]
                for node, batch in arrivals:
                    self._receive(node, batch, now + 1)
            self._now += self._slots
        return dict(self._counts)

    def _adopt(self, hops: list[Hop]) -> None:
        """Take up a plan's routes, and drop what they leave stranded."""
        owed = {(link, out.hop.destination): out.allowance for link, outs in self._outlets.items() for out in outs}
        self._outlets = defaultdict(list)
        relayed: dict[str, float] = defaultdict(float)
        for hop in hops:
            self._outlets[link_of(hop)].append(_Outlet(hop, owed.get((link_of(hop), hop.destination), 0.0)))
            relayed[hop.rx] += hop.rate * (hop.rx != hop.destination)
        self._relay_limit = {node: self._settings.queue_packets or self._roomy(rate) for node, rate in relayed.items()}
        routed = {(hop.tx, hop.destination) for hop in hops}
        for place in self._queues.places():
            if place not in routed:
                for batch in self._queues.take(*place, self._queues.length(*place)):
                    self._count(batch).unrouted += batch.packets

    def _roomy(self, rate: float) -> int:
        return max(math.ceil(_QUEUE_FRAMES * rate / self._packet_rate), _LEAST_QUEUE)

    def _timetable(self, duties: Mapping[str, Duties], air: Air) -> list[tuple[int, list[_Chance]]]:
        """The slots in which something is sent, in order."""
        failed = air.undecoded(duties)
        timetable: dict[int, list[_Chance]] = defaultdict(list)
        for turn in (turn for own in duties.values() for turn in own.send):
            start, end = turn.start * self._slots, (turn.start + turn.share) * self._slots
            per_slot = (turn.rate or 0.0) / (self._packet_rate * self._slots)
            for slot in range(_whole(start), math.ceil(end - _ROUNDING)):
                packets = per_slot * (min(end, slot + 1) - max(start, slot))
                timetable[slot].append(_Chance(link_of(turn), packets, turn_key(turn) not in failed))
        return sorted(timetable.items())

    def _allow(self) -> None:
        """Each hop may take a frame of its flow, and its part of any backlog beyond a frame."""
        for outlet in (outlet for outlets in self._outlets.values() for outlet in outlets):
            hop = outlet.hop
            backlog = hop.fraction * self._queues.length(hop.tx, hop.destination)
            planned = hop.rate / self._packet_rate
            outlet.allowance = min(outlet.allowance, 1.0) + planned + max(backlog - planned, 0.0)

    def _offer(self, duties: Mapping[str, Duties]) -> None:
        for promise in (promise for own in duties.values() for promise in own.rates):
            pair = promise.source, promise.destination
            self._unborn[pair] += promise.rate / self._packet_rate
            batch = Batch(*pair, self._now, _whole(self._unborn[pair]))
            self._unborn[pair] -= batch.packets
            self._count(batch).offered += batch.packets
            self._count(batch).overflowed += self._queues.add(promise.source, batch, self._roomy(promise.rate))

    def _send(self, chance: _Chance, now: int) -> list[Batch]:
        """The packets that get across. A packet may begin in one of the link's slots and end in its next."""
        self._airtime[chance.link] += chance.packets
        room = _whole(self._airtime[chance.link])
        self._airtime[chance.link] -= room
        across: list[Batch] = []
        for outlet in sorted(self._outlets[chance.link], key=lambda outlet: -outlet.allowance):
            node = outlet.hop.tx
            sent = self._queues.take(node, outlet.hop.destination, min(room, math.ceil(outlet.allowance - _ROUNDING)))
            sent = [batch._replace(first_sent=now) if batch.first_sent is None else batch for batch in sent]
            room -= sum(batch.packets for batch in sent)
            gone = sent if chance.decoded else self._retry(node, sent)
            outlet.allowance -= sum(batch.packets for batch in gone)
            across += sent if chance.decoded else []
        return across

    def _retry(self, node: str, failed: list[Batch]) -> list[Batch]:
        """Queue the packets again, but for those that have no retry left, which are dropped and returned."""
        retries = self._settings.retries
        self._queues.put_back(node, (b._replace(failures=b.failures + 1) for b in failed if b.failures < retries))
        dropped = [batch for batch in failed if batch.failures >= retries]
        for batch in dropped:
            self._count(batch).undecoded += batch.packets
        return dropped

    def _receive(self, node: str, batch: Batch, now: int) -> None:
        counts = self._count(batch)
        if node == batch.destination:
            first_sent = batch.first_sent or 0
            counts.delivered += batch.packets
            counts.total_wait_slots += batch.packets * (first_sent - batch.born)
            counts.total_delay_slots += batch.packets * (now - first_sent)
            counts.worst_delay_slots = max(counts.worst_delay_slots, now - first_sent)
        else:
            counts.overflowed += self._queues.add(node, batch._replace(failures=0), self._relay_limit[node])

    def _count(self, batch: Batch) -> PacketCounts:
        return self._counts[batch.source, batch.destination]


def _whole(packets: float) -> int:
    return math.floor(packets + _ROUNDING)


def _frames_in(period_s: float | None, frame: Frame) -> int:
    if not (period_s and frame.slots and frame.slot_s):
        return _FRAMES_PER_INTERVAL
    return min(max(round(period_s / (frame.slots * frame.slot_s)), 1), _MOST_FRAMES_PER_PERIOD)


def _packet_slot_rate(frame: Frame, bandwidth_hz: float | None, packet_bytes: int | None) -> float:
    """The rate in b/s/Hz at which a packet takes exactly one slot."""
    if packet_bytes is None:
        return min((row.rate for row in mcs_table(frame) or ()), default=_SHANNON_PACKET_RATE)
    if not (frame.slots and frame.slot_s and bandwidth_hz):
        needs = "needs the frame's slots and slot_s, and subcarrier_bandwidth_hz"
        raise InputError.at(["packet_bytes"], f"{needs}. Give all three, or leave it out.")
    return 8 * packet_bytes / (frame.slot_s * bandwidth_hz)
