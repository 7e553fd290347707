"""The newest reading of each link. Memory grows with the links, not with the length of the trace."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.tables.header import Link
from crosslayer.channels.tables.table import Reading, ends_of
from crosslayer.schema.errors import InputError

Key = tuple[Link, tuple[float, ...]]


class Winners(NamedTuple):
    """Which reading gives each gain."""

    readings: list[Reading]
    places: NDArray[np.int32]
    """[subcarrier, tx, rx]: a place in `readings`, or -1 for none."""

    def spread(self, each: Iterable[float | complex], dtype: type[Any] = float) -> NDArray[Any]:
        """[subcarrier, tx, rx] from one number for each reading, with NaN where there is no reading."""
        spread: NDArray[Any] = np.array([*each, math.nan], dtype)[self.places]
        return spread

    def used(self) -> list[Reading]:
        return [self.readings[place] for place in np.unique(self.places[self.places >= 0])]


class Latest:
    """The newest reading of each link on each channel, or set of channels."""

    def __init__(self) -> None:
        self.readings: dict[Key, Reading] = {}
        self.clash: str | None = None
        """The first two readings that give different values for one link, channel and time."""

    def add(self, reading: Reading) -> None:
        key = reading.link, reading.channels
        held = self.readings.get(key)
        if held and not self.clash and held.time == reading.time and _differ(held.value, reading.value):
            self.clash = (
                f"lines {held.line} and {reading.line} give one link and subcarrier both {held.value:g} and "
                f"{reading.value:g}"
            )
        if held is None or reading.time >= held.time:
            self.readings[key] = reading

    def winners(self, nodes: Sequence[str], channels: Sequence[float]) -> Winners:
        """The newer reading wins, and of two at one time, the one of fewer channels."""
        node, layer = ({name: place for place, name in enumerate(names)} for names in (nodes, channels))
        readings = sorted(self.readings.values(), key=lambda r: (r.time, -(len(r.channels) or math.inf)))
        places = np.full((len(channels), len(nodes), len(nodes)), -1, np.int32)
        for place, reading in enumerate(readings):
            tx, rx = ends_of(reading.link)
            if tx != rx and tx in node and rx in node:
                layers = [layer[channel] for channel in reading.channels if channel in layer]
                places[layers if reading.channels else slice(None), node[tx], node[rx]] = place
        return Winners(readings, places)


def sweeps(
    readings: Iterable[Reading], nodes: Sequence[str], channels: Sequence[float], kinds: int, after: float
) -> Iterator[Winners]:
    """The readings that count after each round of measurements that ends at `after` or later.

    A round ends when a link comes up again, once at least half of the `kinds` of reading have been renewed. That
    suits both a testbed that measures in turn and a network whose nodes report when they please.
    """
    node_set, channel_set = set(nodes), set(channels)
    latest = Latest()
    renewed: set[Key] = set()
    now = -math.inf
    for reading in readings:
        key = reading.link, reading.channels
        if not concerns(key, node_set, channel_set):
            continue
        if key in renewed and 2 * len(renewed) >= kinds and reading.time != latest.readings[key].time:
            if now >= after:
                yield latest.winners(nodes, channels)
            renewed.clear()
        renewed.add(key)
        latest.add(reading)
        now = max(now, reading.time)
    if now < after:
        raise InputError("it ends before the chosen time. Give an earlier --time.")
    yield latest.winners(nodes, channels)


def concerns(key: Key, nodes: set[str], channels: set[float]) -> bool:
    return nodes.issuperset(ends_of(key[0])) and (not key[1] or not channels.isdisjoint(key[1]))


def _differ(first: float | complex, second: float | complex) -> bool:
    return first != second and not (cmath.isnan(first) and cmath.isnan(second))
