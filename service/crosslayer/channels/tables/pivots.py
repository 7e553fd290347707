"""The headers that pandas writes for a pivot table, whose columns are labelled on one or more levels."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from crosslayer.channels.cells import is_number, is_word, read_channels, read_id
from crosslayer.channels.choice import Choice
from crosslayer.channels.tables import columns
from crosslayer.channels.tables.columns import ValueColumn, role_of, word_of
from crosslayer.channels.tables.header import Header, Label, read_link, role_columns
from crosslayer.channels.wording import some_of
from crosslayer.schema.errors import InputError

MOST_HEADER_ROWS = 6
"""A level each for the statistic, the value, tx, rx and the subcarrier, and the row that names the index."""

Rows = Sequence[list[str]]


class Level(NamedTuple):
    """One row of labels."""

    name: str
    labels: dict[int, str]


class Pivot(NamedTuple):
    """The shape of a header, before its names are understood."""

    index_names: list[str]
    """The names of the first columns, which label the rows."""
    levels: list[Level]
    height: int
    """How many rows the header has."""

    @property
    def names(self) -> list[str]:
        return [*self.index_names, *(level.name for level in self.levels)]


def find_pivot(rows: Rows) -> Pivot | None:
    """The header of several rows that starts at the first of these, if there is one."""
    places = [place for place, cells in enumerate(rows) if any(cells)]
    if places[:1] != [0]:
        return None
    filled = [rows[place] for place in places]
    if not any(cells[-1] for cells in filled):  # Every line may end with the delimiter.
        filled = [cells[:-1] for cells in filled]
    pivot = _with_index_row(filled) or _with_index_reset(filled)
    return pivot._replace(height=places[pivot.height - 1] + 1) if pivot else None


def pivot_header(pivot: Pivot, choice: Choice) -> Header | None:
    """None unless the names give both ends of a link, and every named level has a role."""
    count = len(pivot.index_names)
    if (found := columns.roles_of(pivot.names, choice)) is None:
        return None
    for place, level in enumerate(pivot.levels, count):
        if (
            not level.name
            and not {"subcarrier", "frequency"} & set(found)
            and all(map(is_number, level.labels.values()))
        ):
            found[place] = "subcarrier"
        if level.name and not found[place]:
            return None
    if not ({"tx", "rx"} <= set(found) or "link" in found):
        return None
    roles = role_columns(found, pivot.names)
    naming = [level for level, role in zip(pivot.levels, found[count:], strict=True) if role is None]
    places, value = _value_columns(list(pivot.levels[0].labels), naming, choice)
    by_role = {role: pivot.levels[place - count].labels for role, place in roles.items() if place >= count}
    labels = {place: _label({role: labels[place] for role, labels in by_role.items()}) for place in places}
    unit = next(filter(None, (columns.unit_of(level.labels[places[0]]) for level in naming)), None)
    cells = [*pivot.index_names, *pivot.levels[-1].labels.values()]
    in_rows = {role: place for role, place in roles.items() if place < count}
    return Header(cells, in_rows, labels, value, unit, value.doubt if value else None)


def one_end_header(top: list[str], rows: Iterable[list[str]], choice: Choice) -> Header | None:
    """`tx,subcarrier,a,b,c`: pandas leaves out the name of a single level, so the labels must look like nodes."""
    found = columns.roles_of(top, choice) or []
    count = sum(role is not None for role in found)
    ends, names = {"tx", "rx"} & set(found), [read_id(name) for name in top[count:] if name.isprintable()]
    if len(ends) != 1 or count < 2 or not all(found[:count]) or len(names) < 2 or not all(names) or "link" in found:
        return None
    [end] = ends
    in_rows = {read_id(cells[found.index(end)]) for cells in rows if len(cells) == len(top)}
    are_alike = len({re.sub(r"\d+", "0", name) for name in names}) == 1
    if any(map(columns.is_measure, names)) or not (are_alike or in_rows & set(names)):
        return None
    other = "rx" if end == "tx" else "tx"
    labels = {place: _label({other: name}) for place, name in enumerate(names, count)}
    doubt = f"No column is named {other}, so each of {some_of(names)} was read as one {other}; see --{other}-column."
    return Header(top, role_columns(found, top), labels, doubt=doubt)


def _with_index_row(rows: Rows) -> Pivot | None:
    """A row for each level, and then one that holds nothing but the names of the index."""
    width = len(rows[0])
    for height, cells in enumerate(rows[1:MOST_HEADER_ROWS], 2):
        if len(cells) != width:
            return None
        index = list(filter(None, cells))
        if 0 < (count := len(index)) < width and cells[:count] == index and all(map(is_word, index)):
            above = rows[: height - 1]
            if any(sum(map(bool, row[:count])) > 1 or not row[count] for row in above):
                return None
            return Pivot(index, [Level("".join(row[:count]), _filled(row, count)) for row in above], height)
    return None


def _with_index_reset(rows: Rows) -> Pivot | None:
    """After `reset_index`, the first row names the index and the value, and the second has the labels."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]):
        return None
    top, (first, *below) = rows[0], rows[1]
    count = next((place for place, cell in enumerate(below, 1) if cell), 0)
    if count < 2 or (first and (top[0] or not is_word(first))) or not all(top[1:]) or any(map(role_of, top[count:])):
        return None
    if not (first and any(map(role_of, top[1:count]))) and len(set(top[count:])) == len(top[count:]):
        return None  # A row of units, or a row of gains that starts with empty cells.
    return Pivot(top[:count], [Level("", _filled(top, count)), Level(first, _filled(rows[1], count))], 2)


def _filled(row: list[str], start: int) -> dict[int, str]:
    """A spreadsheet writes a merged label only in its first cell."""
    labels = {start: row[start]}
    for place in range(start + 1, len(row)):
        labels[place] = row[place] or labels[place - 1]
    return labels


def _value_columns(places: list[int], naming: list[Level], choice: Choice) -> tuple[list[int], ValueColumn | None]:
    """The levels without a role say what each column measures, as in `gain_db mean`."""
    if not naming:
        return places, None
    name_at = {place: " ".join(level.labels[place] for level in naming) for place in places}
    names = list(dict.fromkeys(name_at.values()))
    if (column := choice.get("column")) is not None:
        meant = {name_at[p] for p in places if any(word_of(level.labels[p]) == word_of(column) for level in naming)}
        choice = {**choice, "column": meant.pop() if len(meant) == 1 else column}
    value = columns.value_column(names, range(len(names)), choice)
    if value.imaginary is not None:
        raise InputError("its real and imaginary parts are in separate blocks of columns. Save it without the pivot.")
    return [place for place in places if name_at[place] == value.name], value


def _label(texts: dict[str, str]) -> Label:
    return Label(
        tx=read_id(texts["tx"]) if "tx" in texts else None,
        rx=read_id(texts["rx"]) if "rx" in texts else None,
        link=read_link(read_id(texts["link"])) if "link" in texts else None,
        channels=read_channels(texts["subcarrier"]) if "subcarrier" in texts else None,
        time=" ".join(texts[role] for role in ("date", "time") if role in texts) or None,
    )
