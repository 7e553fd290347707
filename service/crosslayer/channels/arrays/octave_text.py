"""The text that Octave's `save` writes by default: a few lines of `# key: value` above each variable's numbers."""

import math
import re
from collections.abc import Iterator
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.arrays.contents import Cells, Content, Shape, Variable, sparse
from crosslayer.schema.errors import InputError

_KEY = re.compile(r"^# (\w+): (.*)$", re.MULTILINE)
_NO_GAINS = ("bool", "null", "diagonal", "permutation")


class _Record(NamedTuple):
    keys: dict[str, str]
    shape: Shape
    lines: list[str]


def read_octave_text(file: IO[bytes]) -> Content:
    text = file.read().decode("utf-8-sig", "replace").replace("\r\n", "\n")
    records = map(_record, re.split(r"(?m)^(?=# name: )", text)[1:])
    return {record.keys["name"]: _content(record, records) for record in records}


def _record(text: str) -> _Record:
    keys = {key: value.strip() for key, value in _KEY.findall(text)}
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    if "ndims" in keys:
        return _Record(keys, tuple(map(int, lines[0].split())), lines[1:])
    return _Record(keys, (int(keys.get("rows", 1)), int(keys.get("columns", 1))), lines)


def _content(record: _Record, following: Iterator[_Record]) -> Content:
    """The members of a cell array or a struct are the records that follow it."""
    kind = record.keys["type"]
    if kind.endswith("cell"):
        return Cells(record.shape, [_content(next(following), following) for _ in range(math.prod(record.shape))])
    if kind.endswith("struct"):
        fields = (next(following) for _ in range(int(record.keys["length"])))
        return {field.keys["name"]: _content(field, following) for field in fields}
    if kind.endswith("string"):
        return ",".join(record.lines)
    if not kind.endswith(("matrix", "scalar")) or any(word in kind for word in _NO_GAINS):
        return None
    if "sparse" in kind:
        return sparse(record.shape, lambda: _entries(record))
    # A plain matrix is written row by row, and all else column by column.
    order: Literal["F", "C"] = "F" if "ndims" in record.keys else "C"
    return Variable(record.shape, lambda: _numbers(record, math.prod(record.shape)).reshape(record.shape, order=order))


def _entries(record: _Record) -> tuple[Any, Any, Any]:
    rows, columns, values = _numbers(record, 3 * int(record.keys["nnz"])).reshape(-1, 3).T
    return rows.real - 1, columns.real - 1, values


def _numbers(record: _Record, count: int) -> NDArray[Any]:
    words = " ".join(record.lines).replace("NA", "NaN").split()
    if len(words) != count:
        raise InputError(
            f"it is in Octave's text format, but {record.keys['name']!r} has {len(words)} of its {count} numbers. "
            "Save it again, with save -v7."
        )
    if "complex" in record.keys["type"]:
        return np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    return np.array(words, np.float64)
