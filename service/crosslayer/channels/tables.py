"""Tables of gains as a stream of readings: CSV, TSV, and K7, which is CSV below a line of JSON."""

import csv
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, permutations
from typing import Any, NamedTuple

from crosslayer.channels.cells import DELIMITERS, Numbers, read_channels, read_id, read_time, split_rows
from crosslayer.channels.header import Header, Link, parse_header, read_link
from crosslayer.schema.arrays import nodes_of_links
from crosslayer.schema.errors import InputError

_MOST_LINES_ABOVE_HEADER = 200
_UNIT_CELL = re.compile(r"-?|dBm?|linear|[kMG]?Hz|[(\[]\D*[)\]]", re.IGNORECASE)
_NO_HEADER = (
    "no header was found. Start the table with tx,rx,subcarrier,value, or label its rows and columns as in "
    "'link 1' and 'subcarrier 1'. For bare numbers or a matrix of nodes by nodes, say what the rows and columns are, "
    "as in --axes link,subcarrier or --axes tx,rx."
)


class Reading(NamedTuple):
    """One measured value."""

    link: Link
    channels: tuple[float, ...]
    """Empty for every channel."""
    value: float
    time: float
    line: int


class Table:
    """A table whose header has been read, and whose readings can be streamed once."""

    def __init__(self, lines: Iterator[str], column: str | None) -> None:
        self.metadata: dict[str, Any] = {}
        """The JSON line of a K7 trace."""
        self._column = column
        self._line = 0
        self._lines = self._counted(lines)
        self.header, self._delimiter = self._find_header()
        self.is_k7 = self.header.is_k7 or (bool(self.metadata) and self.header.unit == "rssi_dbm")
        self._numbers = Numbers(self._delimiter)

    def readings(self, ids: Sequence[str] | None) -> Iterator[Reading]:
        """Every reading, with (tx, rx) for its link. `ids` names the nodes of a table that numbers its links."""
        if "tx" in self.header.roles:
            if ids:
                raise InputError("it names its own nodes, so --ids does not apply. To choose some, use --nodes.")
            return self._stream()
        return _with_ends(list(self._stream()), ids)

    def _counted(self, lines: Iterator[str]) -> Iterator[str]:
        try:
            for self._line, line in enumerate(lines, 1):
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

    def _find_header(self) -> tuple[Header, str]:
        with self._naming_line():
            for line in islice(self._lines, _MOST_LINES_ABOVE_HEADER):
                if line.lstrip().startswith("{"):
                    self.metadata = _metadata(line)
                    continue
                for delimiter in DELIMITERS if line.strip() else "":
                    cells = next(split_rows(iter([line.lstrip("#%")]), delimiter), [""])
                    if (delimiter != " " or _is_one_cell(line)) and (header := parse_header(cells, self._column)):
                        return header, delimiter
        raise InputError(_NO_HEADER if self._line else "it is empty.")

    def _stream(self) -> Iterator[Reading]:
        with self._naming_line():
            for cells in split_rows(self._lines, self._delimiter):
                if not any(cells) or cells == self.header.cells or _is_comment(cells) or _is_units(cells):
                    continue
                if self.header.links and (block := parse_header(cells, None)) and block.links:
                    self.header = block  # The paper prints its table in blocks of six links.
                else:
                    yield from self._read_row(cells)
        self._numbers.finish()

    def _read_row(self, cells: list[str]) -> Iterator[Reading]:
        header, roles = self.header, self.header.roles
        if len(cells) != len(header.cells):
            _check_width(cells, header.cells)
        time = read_time(cells[roles["time"]]) if "time" in roles else 0.0
        channels = read_channels(cells[roles["subcarrier"]]) if "subcarrier" in roles else ()
        for place, link in header.links.items():
            yield Reading(link, channels, self._numbers.read(cells[place]), time, self._line)
        if header.links or (row_link := self._link(cells)) is None:
            return
        if header.value is not None:
            yield Reading(row_link, channels, self._numbers.read(cells[header.value]), time, self._line)
        for place, subcarrier in header.subcarriers.items():
            yield Reading(row_link, (subcarrier,), self._numbers.read(cells[place]), time, self._line)

    def _link(self, cells: list[str]) -> Link | None:
        roles = self.header.roles
        if "link" in roles:
            return read_link(read_id(" ".join(cells[roles["link"]].split())))
        tx, rx = read_id(cells[roles["tx"]]), read_id(cells[roles["rx"]])
        if tx and rx:
            return tx, rx
        if self.is_k7:  # Its rows with an empty end are summaries.
            return None
        raise InputError(f"its {'rx' if tx else 'tx'} is empty. Name both ends on every row, or remove the row.")


def _is_one_cell(line: str) -> bool:
    """Whether spaces may be the delimiter. A sentence such as "Gains from A to B" must not pass for a header."""
    words = set(line.lower().split())
    return not set(line) & set("\t;,|") and not words & {"from", "to", "link", "links"}


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("# ", "% ")) or (cells[0].startswith(("#", "%")) and not any(cells[1:]))


def _is_units(cells: list[str]) -> bool:
    """A second line of header, such as `,,-,dB`. Its first cell is neither a node nor a number."""
    return not cells[0].isalnum() and all(_UNIT_CELL.fullmatch(cell) for cell in cells)


def _check_width(cells: list[str], header: list[str]) -> None:
    named = max(place for place, name in enumerate(header) if name) + 1
    if any(cells[len(header) :]):
        raise InputError(
            f"it has {len(cells)} cells, but the header has {len(header)}. If the numbers have decimal commas, "
            "separate the columns with semicolons."
        )
    if len(cells) < named:
        raise InputError(f"it has {len(cells)} of the header's {named} cells. Complete the row, or remove it.")


def _metadata(line: str) -> dict[str, Any]:
    try:
        metadata = json.loads(line)
    except (ValueError, RecursionError):
        metadata = None
    if not isinstance(metadata, dict) or "gain_unit" in metadata:
        raise InputError("it starts JSON that is not a K7 header. If the file is a Problem, solve it as it is.")
    return metadata


def _with_ends(readings: list[Reading], ids: Sequence[str] | None) -> Iterator[Reading]:
    labels = {reading.link for reading in readings if isinstance(reading.link, int)}
    if not labels:
        return iter(readings)
    ids = ids or [str(number) for number in range(1, nodes_of_links(len(labels)) + 1)]
    ends: dict[Link, Link] = dict(enumerate(permutations(ids, 2), 1))
    if stray := labels - ends.keys():
        raise InputError(f"it has a link {min(stray)}, but the links of {len(ids)} nodes count from 1 to {len(ends)}.")
    return (reading._replace(link=ends.get(reading.link, reading.link)) for reading in readings)
