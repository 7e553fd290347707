"""From a stream of readings to snapshots. Memory grows with the links, not with the length of the trace."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from crosslayer.channels.cells import read_channels
from crosslayer.channels.header import Link
from crosslayer.channels.snapshot import Snapshot, places
from crosslayer.channels.tables import Reading, Table
from crosslayer.schema import limits
from crosslayer.schema.errors import InputError
from crosslayer.schema.units import FloatArray

log = logging.getLogger(__name__)

_Key = tuple[Link, tuple[float, ...]]


class Latest:
    """The newest reading of each link on each channel, or set of channels."""

    def __init__(self) -> None:
        self.readings: dict[_Key, Reading] = {}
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

    def values(self, nodes: Sequence[str], channels: Sequence[float]) -> FloatArray:
        """[subcarrier, tx, rx]. The newer reading wins, and of two at one time, the one of fewer channels."""
        node, layer = ({name: place for place, name in enumerate(names)} for names in (nodes, channels))
        values = np.full((len(channels), len(nodes), len(nodes)), np.nan)
        for reading in sorted(self.readings.values(), key=lambda r: (r.time, -(len(r.channels) or math.inf))):
            tx, rx = _ends(reading.link)
            if tx != rx and tx in node and rx in node:
                layers = [layer[channel] for channel in reading.channels or channels if channel in layer]
                values[layers, node[tx], node[rx]] = reading.value
        return values


def table_snapshot(
    table: Table, ids: Sequence[str] | None, nodes: Sequence[str] | None, channels: Sequence[float] | None, until: float
) -> tuple[Snapshot, int]:
    """Each link's last reading up to a time, and how many kinds of reading the chosen nodes have in all."""
    timed = "time" in table.header.roles
    if until < math.inf and not timed:
        raise InputError("it has no column of times, so --time does not apply.")
    latest = Latest()
    keys: set[_Key] = set()
    for reading in table.readings(ids):
        keys.add((reading.link, reading.channels))
        if reading.time <= until:
            latest.add(reading)
    if latest.clash and not timed:
        raise InputError(f"{latest.clash}. Keep one, or tell them apart with a column named subcarrier or time.")
    if latest.clash and not table.is_k7:
        message = "At one time, %s, so the later was taken. If a column tells them apart, name it subcarrier."
        log.warning(message, latest.clash)
    if not latest.readings:
        raise InputError("it starts after the chosen time. Choose a later one." if keys else "it has no rows of gains.")
    nodes, channels = _chosen_nodes(keys, ids, nodes), _chosen_channels(keys, table, channels)
    if len(nodes) > limits.MAX_NODES:
        raise InputError(f"it has {len(nodes)} nodes, but a problem may have {limits.MAX_NODES}. Choose with --nodes.")
    if len(channels) > limits.MAX_SUBCARRIERS:
        raise InputError(
            f"it has {len(channels)} channels, but a problem may have {limits.MAX_SUBCARRIERS}. Choose with --channels."
        )
    power = table.metadata.get("txpower")
    pilot_power_dbm = float(power) if isinstance(power, int | float) else None
    values = latest.values(nodes, channels)
    snapshot = Snapshot(values, nodes, channels, table.header.unit, pilot_power_dbm, table.is_k7)
    return snapshot, sum(_concerns(key, set(nodes), set(channels)) for key in keys)


def sweeps(readings: Iterable[Reading], like: Snapshot, kinds: int, after: float) -> Iterator[FloatArray]:
    """The values after each round of measurements that ends at `after` or later.

    A round ends when a link comes up again, once at least half of the `kinds` of reading have been renewed. That
    suits both a testbed that measures in turn and a network whose nodes report when they please.
    """
    nodes, channels = set(like.nodes), set(like.channels)
    latest = Latest()
    renewed: set[_Key] = set()
    now = -math.inf
    for reading in readings:
        key = reading.link, reading.channels
        if not _concerns(key, nodes, channels):
            continue
        if key in renewed and 2 * len(renewed) >= kinds and reading.time != latest.readings[key].time:
            if now >= after:
                yield latest.values(like.nodes, like.channels)
            renewed.clear()
        renewed.add(key)
        latest.add(reading)
        now = max(now, reading.time)
    if now < after:
        raise InputError("it ends before the chosen time. Choose an earlier one.")
    yield latest.values(like.nodes, like.channels)


def _differ(first: float, second: float) -> bool:
    return first != second and not (math.isnan(first) and math.isnan(second))


def _ends(link: Link) -> tuple[str, str]:
    assert isinstance(link, tuple), "Table.readings resolves numbered links"
    return link


def _concerns(key: _Key, nodes: set[str], channels: set[float]) -> bool:
    return nodes.issuperset(_ends(key[0])) and (not key[1] or not channels.isdisjoint(key[1]))


def _chosen_nodes(keys: set[_Key], ids: Sequence[str] | None, wanted: Sequence[str] | None) -> list[str]:
    present = list(ids or sorted({name for link, _ in keys for name in _ends(link)}, key=_natural_order))
    folded = {name.casefold(): name for name in present}
    if twin := next((name for name in present if folded[name.casefold()] != name), None):
        log.warning("%r and %r differ only in case, and are read as two nodes.", twin, folded[twin.casefold()])
    return [present[place] for place in places("node", wanted or present, present)]


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Puts "n2" before "n10", so that the nodes' order does not depend on the rows' order."""
    parts = re.split(r"([0-9]{1,18})", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _chosen_channels(keys: set[_Key], table: Table, wanted: Sequence[float] | None) -> list[float]:
    """The rows decide, since K7 headers are often wrong. The header serves only where no row names a channel."""
    present = sorted({channel for _, channels in keys for channel in channels})
    if any(not channels for _, channels in keys):
        stated = table.metadata.get("channels")
        present = list(dict.fromkeys(wanted or present or read_channels(str(stated)) or [1]))
    return [present[place] for place in places("channel", wanted or present, present)]
