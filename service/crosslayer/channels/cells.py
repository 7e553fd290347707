"""The numbers, ids, channels and times that the cells of a table hold, however they are spelt."""

import csv
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache

from crosslayer.schema import limits
from crosslayer.schema.errors import InputError

DELIMITERS = "\t;,| "

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?", re.IGNORECASE)
_WHOLE_FLOAT = re.compile(r"\d{1,9}[.,]0+|\d[.,]\d+[eE]\+00?\d")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(?:,\d{3})+\.\d*|[-+]?\d{1,3}(?:,\d{3}){2,}"),
    ",": re.compile(r"[-+]?\d{1,3}(?:\.\d{3})+,\d*|[-+]?\d{1,3}(?:\.\d{3}){2,}"),
}
_MAYBE_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2},\d{3}")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "∞": "inf"})
_NOTHING = {"", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_DATE = re.compile(
    r"(\d{4})[-./](\d\d?)[-./](\d\d?)(?:[-_T ]+(\d\d?)[:.](\d\d)(?:[:.](\d\d)([.,]\d+)?)?)? ?(Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def split_rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each line, without their padding."""
    lines = (line.strip() for line in lines) if delimiter == " " else lines
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield [cell.strip() for cell in cells] or [""]


class Numbers:
    """Reads the values of one file, which must agree on their decimal mark."""

    def __init__(self, delimiter: str) -> None:
        self._semicolons = delimiter == ";"
        self._examples: dict[str, str] = {}
        self._doubtful: str | None = None

    def read(self, cell: str) -> float:
        """The cell's number, or NaN where it says that there is none."""
        if _PLAIN.fullmatch(cell):
            if "." in cell:
                self._saw(".", cell)
            return float(cell)
        text = re.sub(r"\s*dbm?$", "", cell.translate(_SIGNS).lower())
        if text in _NOTHING:
            return math.nan
        text = self._with_point(_SPACED_THOUSANDS.sub("", text), cell)
        if not _PLAIN.fullmatch(text):
            raise InputError(f"{cell[:40]!r} is not a number. Write one such as -6.1, or nothing for no coupling.")
        return float(text)

    def finish(self) -> None:
        """Refuse a file whose commas could all be either decimal marks or thousands separators."""
        if self._doubtful and "," not in self._examples:
            raise InputError(
                f"{self._doubtful!r} is ambiguous: its comma may be a decimal mark or a thousands separator. "
                "Save the file with decimal points and no thousands separators."
            )

    def _with_point(self, text: str, cell: str) -> str:
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(text):
                self._saw(mark, cell)
                return text.replace("," if mark == "." else ".", "").replace(",", ".")
        if _MAYBE_THOUSANDS.fullmatch(text) and not self._semicolons:
            self._doubtful = self._doubtful or cell
        elif "," in text or "." in text:
            self._saw("," if "," in text else ".", cell)
        return text.replace(",", ".")

    def _saw(self, mark: str, cell: str) -> None:
        self._examples.setdefault(mark, cell)
        if len(self._examples) > 1:
            raise InputError(
                f"the file has both {self._examples['.'][:40]!r} and {self._examples[','][:40]!r}, so its decimal mark "
                "is ambiguous. Use one mark throughout, and no thousands separators."
            )


@lru_cache(maxsize=4096)
def read_id(cell: str) -> str:
    """The cell itself, unless it is a whole number as pandas or NumPy write one among floats: `7.0` is `7`."""
    if _WHOLE_FLOAT.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return str(int(number))
    if not cell.isprintable():
        raise InputError(f"the id {cell[:40]!a} holds control or invisible characters. Remove them.")
    return cell


@lru_cache(maxsize=4096)
def read_channels(cell: str) -> tuple[float, ...]:
    """`11`, `11.0`, `ch 11`, `[11;12]` or `11-26`. Nothing means every channel, and gives ()."""
    text = cell.translate(_SIGNS).lower()
    if text in _NOTHING or text == "all":
        return ()
    listed = text.startswith("[")
    parts = re.split(r"[;,\s]+", text.strip("[] ")) if listed else text.replace(",", ".").split(";")
    return tuple(channel for part in parts if part for channel in _channel_range(part.strip(), cell))


def _channel_range(part: str, cell: str) -> list[float]:
    if span := re.fullmatch(r"(\d{1,12})\s*-\s*(\d{1,12})", part):
        first, last = int(span[1]), int(span[2])
        if 0 <= last - first < 16 * limits.MAX_SUBCARRIERS:
            return list(range(first, last + 1))
    number = re.sub(r"^[a-z]+[\s_=]*", "", part)
    if not _PLAIN.fullmatch(number) or not math.isfinite(channel := float(number)):
        raise InputError(f"{cell[:40]!r} is not a channel. Write a number, a range such as 11-26, or [11;12].")
    return [int(channel) if channel.is_integer() else channel]


@lru_cache(maxsize=4096)
def read_time(cell: str) -> float:
    """Seconds, from a number or from a date that starts with its year. A date with no zone is taken as UTC."""
    if _PLAIN.fullmatch(number := cell.replace(",", ".")):
        return float(number)
    if date := _DATE.fullmatch(cell):
        year, month, day, hour, minute, second = (int(part or 0) for part in date.groups()[:6])
        try:
            zone = datetime.strptime(date[8], "%z").tzinfo if date[8] and date[8][0] in "+-" else UTC
            moment = datetime(year, month, day, hour, minute, second, tzinfo=zone)
        except ValueError as error:
            raise InputError(f"{cell!r} is not a time: {error}.") from None
        return moment.timestamp() + float((date[7] or "0").replace(",", "."))
    raise InputError(
        f"{cell[:40]!r} is not a time that can be read in one way only. Write seconds, or the year first, "
        "as in 2018-01-11 16:32:22."
    )
