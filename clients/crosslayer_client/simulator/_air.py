"""The true channel of one interval: what a node hears of the pilots, and what the nodes' transmissions deliver."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.model import complex_normal
from crosslayer.schema.interval import Pilot
from crosslayer.schema.part import Duties, Hop, Turn
from crosslayer.schema.problem import Problem, gain_array, node_index
from crosslayer.schema.units import from_db

Pair = tuple[str, str]
"""(source, destination)."""

_LinkOnSubcarrier = tuple[str, str, int]


class Air:
    """Only the air knows the true gains. Amplitudes are scaled so that the noise has a power of 1."""

    def __init__(self, truth: Problem) -> None:
        self._gain = gain_array(truth)
        self._index = node_index(truth)
        self._options = truth.options

    def pilot(self, pilot: Pilot, rx: str, symbols: float, rng: np.random.Generator) -> NDArray[np.complex128]:
        """What `rx` receives on each subcarrier, averaged over the pilot's symbols: √(p g) + noise ÷ √symbols."""
        amplitude = np.sqrt(from_db(pilot.power_dbm) * self._gain[:, self._index[pilot.node], self._index[rx]])
        return np.asarray(amplitude + complex_normal(amplitude.shape, rng) / math.sqrt(symbols), np.complex128)

    def deliver(self, duties: Mapping[str, Duties]) -> dict[Pair, float]:
        """The rate in b/s/Hz that reaches each destination from each source, when every node does its own duties.

        A link carries the lesser of its planned load and its true capacity, and its destinations bear a shortfall in
        proportion. Nobody makes use of a link that is better than planned.
        """
        capacity = self._capacities(duties)
        hops = [hop for own in duties.values() for hop in own.next_hops]
        load: dict[_LinkOnSubcarrier, float] = defaultdict(float)
        for hop in hops:
            load[_link(hop)] += hop.rate
        room = {link: capacity[link] / planned for link, planned in load.items()}
        offered: dict[str, dict[str, float]] = defaultdict(dict)
        for own in duties.values():
            for rate in own.rates:
                offered[rate.destination][rate.source] = rate.rate
        return {
            (source, destination): arrived
            for destination, sources in offered.items()
            for source, arrived in _forward(sources, destination, hops, room).items()
        }

    def _capacities(self, duties: Mapping[str, Duties]) -> dict[_LinkOnSubcarrier, float]:
        """Whatever is sent interferes, but it is received only where the other end is listening."""
        listening = {(_link(turn), turn.start) for own in duties.values() for turn in own.listen}
        sent: dict[int, list[Turn]] = defaultdict(list)
        for own in duties.values():
            for turn in own.send:
                sent[turn.subcarrier].append(turn)
        capacity: dict[_LinkOnSubcarrier, float] = defaultdict(float)
        for subcarrier, turns in sent.items():
            for share, together in _stretches(turns):
                for turn, rate in zip(together, self._rates(subcarrier, together), strict=True):
                    if (_link(turn), turn.start) in listening:
                        capacity[_link(turn)] += share * rate
        return capacity

    def _rates(self, subcarrier: int, together: Sequence[Turn]) -> list[float]:
        """min(log2(1 + SINR ÷ gap), maximum) for each of the links that are on at once."""
        tx, rx = [self._index[turn.tx] for turn in together], [self._index[turn.rx] for turn in together]
        received = np.array([[turn.power_mw] for turn in together]) * self._gain[subcarrier - 1][np.ix_(tx, rx)]
        signal = received.diagonal()
        sinr = signal / (1 + (received - np.diag(signal)).sum(axis=0))
        rates = np.log1p(sinr / from_db(self._options.snr_gap_db)) / math.log(2)
        return [min(rate, self._options.max_spectral_efficiency or math.inf) for rate in rates.tolist()]


def _link(entry: Turn | Hop) -> _LinkOnSubcarrier:
    return entry.tx, entry.rx, entry.subcarrier


def _stretches(turns: Sequence[Turn]) -> Iterator[tuple[float, list[Turn]]]:
    """Cut the interval wherever a turn starts or ends: the length of each piece, and the turns that cover it."""
    edges = sorted({edge for turn in turns for edge in (turn.start, turn.start + turn.share)})
    for start, end in pairwise(edges):
        if together := [turn for turn in turns if turn.start <= start and end <= turn.start + turn.share]:
            yield end - start, together


def _forward(
    offered: Mapping[str, float], destination: str, hops: Sequence[Hop], room: Mapping[_LinkOnSubcarrier, float]
) -> dict[str, float]:
    """Pass each source's traffic down the next hops. `room` is a link's true capacity over its planned load."""
    leaving: dict[str, list[Hop]] = defaultdict(list)
    order: TopologicalSorter[str] = TopologicalSorter()
    for hop in hops:
        if hop.destination == destination:
            leaving[hop.tx].append(hop)
            order.add(hop.rx, hop.tx)
    held = defaultdict(lambda: np.zeros(len(offered)), zip(offered, np.diag(list(offered.values())), strict=True))
    for node in order.static_order():
        total = held[node].sum()
        for hop in leaving[node] if total else ():
            held[hop.rx] += held[node] * min(hop.fraction, hop.rate * room[_link(hop)] / total)
    return dict(zip(offered, held[destination].tolist(), strict=True))
