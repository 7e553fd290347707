"""Arrays saved as text: bare numbers, or a matrix with the same node ids along its top and down its side."""

import csv
import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crosslayer.channels.cells import DELIMITERS, Numbers, read_id, split_rows
from crosslayer.schema.errors import InputError
from crosslayer.schema.units import FloatArray

log = logging.getLogger(__name__)

_ABOVE_GRID = re.compile(r"\s*(%|sep=|#(?!N/A|[A-Z/0]+[!?]))")
"""A comment, or Excel's note of the delimiter. Its #N/A and #DIV/0! are cells."""


class Grid(NamedTuple):
    values: FloatArray
    ids: list[str] | None
    """Of the rows and of the columns, if the file has them."""


def read_grid(lines: Iterator[str]) -> Grid:
    """Read what MATLAB's writematrix, NumPy's savetxt or pandas's to_csv writes."""
    kept = [line for line in lines if line.strip(DELIMITERS + "\n") and not _ABOVE_GRID.match(line)]
    delimiter = next((mark for mark in DELIMITERS if kept and mark in kept[-1].strip()), " ")
    numbers = Numbers(delimiter)
    try:
        rows = list(split_rows(iter(kept), delimiter))
        ids, rows = _without_labels(_without_empty_end(rows))
        grid = [[numbers.read(cell) for cell in cells] for cells in rows]
    except (InputError, csv.Error) as error:
        raise InputError(
            f"{error} If the table has a header, leave out --axes. A matrix with labels needs the same ids along its "
            "top and down its side."
        ) from None
    numbers.finish()
    if len({len(row) for row in grid}) != 1:
        raise InputError("it is empty, or its rows differ in length. Write NaN for no coupling.")
    if not ids and _counts_up(grid[0][1:]):
        log.warning("The first row counts up like labels, but was read as gains. If it holds labels, remove them.")
    return Grid(np.array(grid), ids)


def _without_empty_end(rows: list[list[str]]) -> list[list[str]]:
    """Every line may end with the delimiter."""
    if not rows or any(cells[-1] for cells in rows):
        return rows
    if len(rows) == len(rows[-1]):
        log.warning("The last column is empty, so it was left out. If it is a node, write NaN in it.")
    return [cells[:-1] for cells in rows]


def _without_labels(rows: list[list[str]]) -> tuple[list[str] | None, list[list[str]]]:
    """The ids and the cells of a labelled matrix, with the columns in the order of the rows; or else all the rows.

    A symmetric matrix has its first row down its side too, so numbers count as ids only below a corner that is a word,
    or where they count up.
    """
    width = len(rows[-1]) if rows else 0
    matrix = rows[-width:]
    if width < 3 or len(matrix) < width or any(len(cells) != width for cells in matrix):
        return None, rows
    (corner, *top), *body = matrix
    top, side = list(map(read_id, top)), [read_id(cells[0]) for cells in body]
    if sorted(top) != sorted(side):  # A header may be in another letter case.
        spelling = {name.casefold(): name for name in side}
        top = [spelling.get(name.casefold(), name) for name in top]
    if sorted(top) != sorted(set(side)) or not all(top):
        return None, rows
    numbered = not corner and all(map(str.isdecimal, top)) and _counts_up(list(map(float, top)))
    if not (numbered or any(map(_is_word, (corner, *top)))):
        return None, rows
    return side, [[cells[1 + top.index(name)] for name in side] for cells in body]


def _is_word(cell: str) -> bool:
    try:
        Numbers(";").read(cell)
    except InputError:
        return True
    return False


def _counts_up(values: list[float]) -> bool:
    return len(values) > 1 and values[0] in (0, 1, 2) and bool((np.diff(values) == 1).all())
