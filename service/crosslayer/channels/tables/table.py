"""A table of gains as a stream of readings."""

import csv
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, permutations
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

from crosslayer.channels.cells import Numbers, read_channels, read_id, split_rows
from crosslayer.channels.choice import Choice, texts
from crosslayer.channels.tables.header import Label, Link, link_header, read_link
from crosslayer.channels.tables.layout import TOSSIM, find_layout, k7_metadata
from crosslayer.channels.text import Text
from crosslayer.channels.times import Clock
from crosslayer.schema.arrays import nodes_of_links
from crosslayer.schema.errors import InputError

_MOST_LISTED_CHANNELS = 2**19
"""Over all the different cells of the channel column. Ranges are short to write, and take memory to hold."""
_HELD_IN_MEMORY = 2**20
"""Bytes of rows that wait for the order of their dates to show. The rest wait in a temporary file."""

_UNIT_CELL = re.compile(r"-?|dBm?|linear|[kMG]?Hz|[(\[]\D*[)\]]", re.IGNORECASE)

_Rows = Iterator[list[str]]


class Reading(NamedTuple):
    """One measured value."""

    link: Link
    channels: tuple[float, ...]
    """Empty for every channel."""
    value: float | complex
    pdr: float
    """The part of the packets that arrived, as the file writes it; NaN if it does not."""
    time: float
    line: int


class Table:
    """A table whose header has been read, and whose readings can be streamed once."""

    def __init__(self, text: Text, choice: Choice) -> None:
        self.header, self._delimiter, start, self.kind = find_layout(text.head, choice)
        self.metadata = k7_metadata(text.head[:start])
        self.is_k7 = self.header.is_k7 or (bool(self.metadata) and self.header.unit == "rssi_dbm")
        self.numbers = Numbers(self._delimiter)
        self.skipped: Counter[str] = Counter()
        """The rows so far that gave no reading, by a phrase that says why."""
        self.doubts = [self.header.doubt] if self.header.doubt else []
        self._choice = choice
        self._clock = Clock(choice.get("date_order"))
        self._channels: dict[str, tuple[float, ...]] = {}
        self._listed_channels = 0
        self._line = start
        self._lines = self._counted(chain(text.head[start:], text.rest))

    def readings(self) -> Iterator[Reading]:
        """Every reading, with (tx, rx) for its link."""
        ids = texts(self._choice.get("ids"))
        if ids and self.header.has("tx"):
            raise InputError("it names its own nodes, so --ids does not apply. To choose some, use --nodes.")
        readings = self._stream() if self.header.has("tx") else _with_ends(list(self._stream()), ids)
        return map(_with_separate_receiver, readings) if self._choice.get("separate_receivers") else readings

    def _counted(self, lines: Iterator[str]) -> Iterator[str]:
        try:
            for number, line in enumerate(lines, self._line + 1):
                self._line = number
                yield line
        except InputError:
            self._line = 0  # The fault is in the file's encoding, not in the last line that was read.
            raise

    @contextmanager
    def _naming_line(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"line {self._line}: {error}" if self._line else str(error)) from None
        except csv.Error as error:
            raise InputError(f"line {self._line} is not CSV ({error}). Check its quotes.") from None

    def _stream(self) -> Iterator[Reading]:
        with self._naming_line():
            times = self._label_times()
            for cells, time in self._timed(self._rows()):
                yield from self._read_row(cells, time, times)
        self.numbers.finish()

    def _rows(self) -> _Rows:
        is_in_blocks = "link" not in self.header.roles and self.header.has("link")
        for cells in split_rows(self._lines, self._delimiter):
            if not any(cells) or cells == self.header.cells or _is_comment(cells) or _is_units(cells):
                continue
            if self.kind == TOSSIM and cells[0] == "noise":
                self.skipped["with a node's noise, for which see --noise-dbm"] += 1
            elif is_in_blocks and (block := link_header(cells)):
                self.header = block  # The paper prints its table in blocks of six links.
            else:
                yield cells if len(cells) == len(self.header.cells) else self._fitted(cells)

    def _fitted(self, cells: list[str]) -> list[str]:
        header = self.header.cells
        named = max(place for place, name in enumerate(header) if name) + 1
        if any(cells[len(header) :]):
            raise InputError(
                f"it has {len(cells)} cells, but the header has {len(header)}. If the numbers have decimal commas, "
                "separate the columns with semicolons."
            )
        if len(cells) < named:
            raise InputError(f"it has {len(cells)} of the header's {named} cells. Complete the row, or remove it.")
        return cells + [""] * (len(header) - len(cells))

    def _label_times(self) -> dict[str | None, float]:
        written = [label.time for label in self.header.labels.values() if label.time]
        for text in [text for text in written if self._clock.read(text) is None][:1]:
            if not self._clock.is_settled:
                self.doubts.append(self._clock.settle(text))
        return {text: self._clock.read(text) or 0.0 for text in written}

    def _time_text(self, cells: list[str]) -> str:
        roles = self.header.roles
        text = cells[roles["time"]] if "time" in roles else "0"
        return f"{cells[roles['date']]} {text}" if "date" in roles else text

    def _timed(self, rows: _Rows) -> Iterator[tuple[list[str], float]]:
        for cells in rows:
            if (time := self._clock.read(self._time_text(cells))) is None:
                yield from self._timed(self._held_back(cells, rows))
            else:
                yield cells, time

    def _held_back(self, first: list[str], rows: _Rows) -> _Rows:
        """The rows from an ambiguous date on, once a later date has shown which number is the day."""
        first_line = self._line
        with SpooledTemporaryFile(_HELD_IN_MEMORY, "w+") as held:
            for cells in chain([first], rows):
                held.write(json.dumps([self._line, cells]) + "\n")
                self._clock.read(self._time_text(cells))
                if self._clock.is_settled:
                    break
            else:
                self._line = first_line
                self.doubts.append(self._clock.settle(self._time_text(first)))
            held.seek(0)
            for self._line, cells in map(json.loads, held):
                yield cells

    def _read_row(self, cells: list[str], time: float, times: dict[str | None, float]) -> Iterator[Reading]:
        roles, column = self.header.roles, self.header.value
        channels = self._read_channels(cells[roles["subcarrier"]]) if "subcarrier" in roles else ()
        pdr = _read_pdr(cells[roles["pdr"]]) if "pdr" in roles else math.nan
        for place, label in self.header.labels.items():
            if (link := self._link(cells, label)) is None:
                return
            value = self.numbers.read(cells[place])
            if column and column.imaginary is not None:
                value += 1j * self.numbers.read(cells[column.imaginary])
                self.numbers.saw_complex = True
            yield Reading(link, label.channels or channels, value, pdr, times.get(label.time, time), self._line)

    def _read_channels(self, cell: str) -> tuple[float, ...]:
        if cell not in self._channels:
            self._channels[cell] = read_channels(cell)
            self._listed_channels += len(self._channels[cell])
            if self._listed_channels > _MOST_LISTED_CHANNELS:
                raise InputError("the rows so far list far too many channels. Check --subcarrier-column.")
        return self._channels[cell]

    def _link(self, cells: list[str], label: Label) -> Link | None:
        roles = self.header.roles
        if label.link is not None:
            return label.link
        if "link" in roles:
            return read_link(read_id(" ".join(cells[roles["link"]].split())))
        tx = read_id(cells[roles["tx"]]) if label.tx is None else label.tx
        rx = read_id(cells[roles["rx"]]) if label.rx is None else label.rx
        if tx and rx:
            return tx, rx
        end = "rx" if tx else "tx"
        column = self.header.cells[roles[end]] if end in roles else end
        if not self.is_k7:  # In K7, the rows with an empty end are summaries.
            raise InputError(f"its {end} is empty, in the column {column!r}. Name both ends, or remove the row.")
        self.skipped[f"with an empty {column}"] += 1
        return None


@lru_cache(maxsize=256)
def _read_pdr(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").removesuffix("%")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return math.nan


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("# ", "% ", "```")) or (cells[0].startswith(("#", "%")) and not any(cells[1:]))


def _is_units(cells: list[str]) -> bool:
    """A second line of header, such as `,,-,dB`. Its first cell is neither a node nor a number."""
    return not cells[0].isalnum() and all(map(_UNIT_CELL.fullmatch, cells))


def ends_of(link: Link) -> tuple[str, str]:
    assert isinstance(link, tuple), "Table.readings resolves numbered links"
    return link


def _with_separate_receiver(reading: Reading) -> Reading:
    tx, rx = ends_of(reading.link)
    return reading._replace(link=(f"tx{tx}", f"rx{rx}"))


def _with_ends(readings: list[Reading], ids: Sequence[str] | None) -> Iterator[Reading]:
    labels = {reading.link for reading in readings if isinstance(reading.link, int)}
    if not labels:
        return iter(readings)
    ids = ids or [str(number) for number in range(1, nodes_of_links(len(labels)) + 1)]
    ends: dict[Link, Link] = dict(enumerate(permutations(ids, 2), 1))
    if stray := labels - ends.keys():
        raise InputError(
            f"it has a link {min(stray)}, but the links of {len(ids)} nodes count from 1 to {len(ends)}. "
            "Name every node with --ids."
        )
    return (reading._replace(link=ends.get(reading.link, reading.link)) for reading in readings)
