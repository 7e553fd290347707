"""Telling a list of links, with rows such as `1 2 -71.5`, from a matrix of gains."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST_COLUMNS = 6
"""Time, both ends, the channel and two measures. A wider block of numbers is taken for a matrix."""
_LEAST_GAP = 5
"""How far whole gains must lie from the ids. Less would take narrow matrices of whole dB for lists."""


def id_columns(numbers: NDArray[Any]) -> int | None:
    """The first of two neighbouring columns that look like the ends of links, with gains after them."""
    if numbers.ndim != 2 or numbers.dtype.kind not in "iufc" or len(numbers) < 2 or numbers.shape[1] > _MOST_COLUMNS:
        return None
    if len(numbers) == numbers.shape[1] and len(np.unique(np.diagonal(numbers))) == 1:
        return None  # A matrix with a filler on its diagonal.
    return next((first for first in range(min(2, numbers.shape[1] - 2)) if _are_ends(numbers, first)), None)


def _are_ends(numbers: NDArray[Any], first: int) -> bool:
    ends, rest = numbers[:, first : first + 2], numbers[:, first + 2 :]
    if not (np.isfinite(ends).all() and (ends == np.abs(np.round(ends.real))).all()):
        return False
    ends, rest = ends.real.astype(np.float64), np.where(np.isfinite(rest), rest, ends[0, 0]).real.astype(np.float64)
    ids = np.unique(ends)
    are_dense = ids[-1] - ids[0] < 2 * len(ids)
    are_shared = 2 * len(np.intersect1d(ends[:, 0], ends[:, 1])) >= len(ids)
    are_no_ids = (rest != np.abs(np.round(rest))).any(axis=0)
    are_far = ((rest < ids[0] - _LEAST_GAP) | (rest > ids[-1] + _LEAST_GAP)).all(axis=0)
    if len(ids) < 2 or not (are_dense or are_shared):
        return len(ids) > 1 and len(numbers) > 3 and bool(are_no_ids.any())
    return bool((are_no_ids | are_far).any())
