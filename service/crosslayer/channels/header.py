"""What the header of a table says about its columns."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import get_args

from crosslayer.schema.errors import InputError
from crosslayer.schema.units import GainUnit

_ROLES = {
    "tx": "tx src source from sender transmitter",
    "rx": "rx dst dest destination to receiver target",
    "link": "link links",
    "subcarrier": "subcarrier subcarriers sub_carrier sc k channel channels chan ch carrier tone subband rb prb",
    "frequency": "frequency freq frequency_hz frequency_mhz frequency_ghz freq_hz freq_mhz freq_ghz",
    "time": "datetime date_time time timestamp date t time_s interval",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_UNITS: dict[str, GainUnit] = {
    **{unit: unit for unit in get_args(GainUnit)},
    "pathloss_db": "path_loss_db",
    "mean_rssi": "rssi_dbm",
    "rssi": "rssi_dbm",
}
_VALUE = re.compile(
    r"(normali[sz]ed|channel|mean|avg)?_?(values?|gains?|g|snr|rssi?|(path_?)?loss|pl|attenuation|rx_?power)?"
    r"_?(dbm?|lin|linear)?"
)
_NUMBERED_SUBCARRIER = re.compile(rf"(?:{'|'.join(_ROLES['subcarrier'].split())})?_?(\d{{1,12}})(?:_dbm?)?")
_NUMBERED_LINK = re.compile(r"(?:link|l)[\s_]*(\d{1,9})", re.IGNORECASE)
_ARROW = re.compile(r"(?:link )?(.+?)\s*(?:->|→)\s*(.+)", re.IGNORECASE)

Link = int | tuple[str, str]
"""The paper's label ℓ, or (tx, rx)."""


@dataclass(frozen=True)
class Header:
    """Where each part of a reading is. A row has one value, or one for each numbered subcarrier or link."""

    cells: list[str]
    roles: dict[str, int]
    """The column of tx, rx, link, subcarrier and time, for those that have one."""
    value: int | None = None
    subcarriers: dict[int, int] = field(default_factory=dict)
    """By column."""
    links: dict[int, Link] = field(default_factory=dict)
    """By column."""

    @property
    def unit(self) -> GainUnit | None:
        return None if self.value is None else _UNITS.get(_word(self.cells[self.value]))

    @property
    def is_k7(self) -> bool:
        return self.unit == "rssi_dbm" and {"datetime", "src", "dst"} <= set(map(_word, self.cells))


def parse_header(cells: list[str], column: str | None) -> Header | None:
    """The layout that these cells announce, or None if they are no header. `column` names the column of values."""
    words = [_word(cell) for cell in cells]
    found = [(place, _role(word)) for place, word in enumerate(words)]
    named = {role for _, role in found}
    links = {place: link for place, cell in enumerate(cells) if (link := _link_column(cell, words[0], place))}
    others = [place for place in range(len(cells)) if place not in links]
    if len(links) > 1 and others:
        label = next((place for place in others if _role(words[place]) == "subcarrier"), others[0])
        return Header(cells, {"subcarrier": label}, links=links)
    numbered = {p: int(match[1]) for p, word in enumerate(words) if (match := _NUMBERED_SUBCARRIER.fullmatch(word))}
    if not words[0] and numbered and all(not words[place].isdecimal() for place in numbered) and named == {None}:
        return Header(cells, {"link": 0}, subcarriers=_signed(numbered, cells))
    if not ({"tx", "rx"} <= named or ("link" in named and len(cells) > 1)):
        return None
    roles = _role_columns(found, cells)
    if numbered and "subcarrier" not in roles and column is None:
        return Header(cells, roles, subcarriers=_signed(numbered, cells))
    spare = [place for place, role in found if role is None and words[place]]
    if "tx" not in roles and column is None and not any(_VALUE.fullmatch(words[place]) for place in spare):
        return None  # A title that happens to start with "Link".
    return Header(cells, roles, value=_value_column(cells, spare, column))


def read_link(cell: str) -> Link:
    """`7`, `link 7` or `3->1`."""
    if cell.isdecimal() and len(cell) < 10:
        return int(cell)
    if (link := _named_link(cell)) is None:
        raise InputError(f"{cell[:40]!r} is not a link. Write its number from 1, or its ends as in 3->1.")
    return link


def _word(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).casefold()).strip("_")


def _role(word: str) -> str | None:
    return _ROLE_OF.get(re.sub(r"^node_?|_?(node_?id|node|id|index|idx|number|no)$", "", word))


def _named_link(cell: str) -> Link | None:
    if numbered := _NUMBERED_LINK.fullmatch(cell):
        return int(numbered[1])
    return (ends[1], ends[2]) if (ends := _ARROW.fullmatch(cell)) else None


def _link_column(cell: str, corner: str, place: int) -> Link | None:
    if place and _role(corner) == "subcarrier" and cell.isdecimal():
        return read_link(cell)
    return _named_link(cell)


def _signed(numbered: dict[int, int], cells: list[str]) -> dict[int, int]:
    return {place: -number if cells[place].startswith(("-", "−")) else number for place, number in numbered.items()}


def _role_columns(found: list[tuple[int, str | None]], cells: list[str]) -> dict[str, int]:
    named = {role for _, role in found}
    unused = {"link"} if {"tx", "rx"} <= named else {"tx", "rx"}
    if "subcarrier" in named:
        unused.add("frequency")
    roles: dict[str, int] = {}
    for place, role in found:
        if role is None or role in unused:
            continue
        role = "subcarrier" if role == "frequency" else role
        if role in roles:
            raise InputError(f"both {cells[roles[role]]!r} and {cells[place]!r} could be the {role}. Rename one.")
        roles[role] = place
    return roles


def _value_column(cells: list[str], spare: list[int], column: str | None) -> int:
    if column is not None:
        fitting = [place for place, cell in enumerate(cells) if _word(cell) == _word(column)]
    else:
        fitting = [place for place in spare if _VALUE.fullmatch(_word(cells[place]))] or spare
    if len(fitting) == 1:
        return fitting[0]
    if not spare:
        raise InputError("the header has no column for the gains. Add one named value.")
    shown = ", ".join(repr(cells[place]) for place in (fitting or spare)[:12])
    trouble = "several columns could hold the gains" if fitting else f"there is no column {column!r}"
    raise InputError(f"{trouble}. Choose one of {shown} with --column.")
