"""Reading a gain file of any supported kind, at one moment or as a trace to replay."""

import logging
import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.array_files import load_array
from crosslayer.channels.cells import read_channels, read_time
from crosslayer.channels.grids import read_grid
from crosslayer.channels.readings import sweeps, table_snapshot
from crosslayer.channels.snapshot import Snapshot, places
from crosslayer.channels.tables import Table
from crosslayer.channels.text import FilePath, naming, read_lines
from crosslayer.schema import arrays
from crosslayer.schema.errors import InputError

log = logging.getLogger(__name__)

_OPEN_TIME = arrays.Axis("time", None)


class Choice(TypedDict, total=False):
    """What to take from a gain file, and how to read it. Each key is also a flag of `crosslayer import`."""

    nodes: arrays.Ids | None
    """Keep these nodes, in this order."""
    channels: str | Sequence[float] | None
    """Keep these, by the file's own numbers: [11, 12] or "11-14,26". An array's count from 1."""
    time: str | float | datetime | None
    """A time as the table writes it, or a step from 1 along an array's time axis."""
    column: str | None
    """The column that holds the gains."""
    encoding: str | None
    """For text that is neither Unicode nor Windows-1252."""
    axes: arrays.Axes | None
    """The axes of an array, in order, as for `Problem.from_arrays`."""
    variable: str | None
    """The array to take from a file that holds several."""
    ids: arrays.Ids | None
    """Names for the nodes of an array, or of a table that numbers its links."""
    rx_ids: arrays.Ids | None
    """Names for an array's receivers, where they are other devices than its transmitters."""


class _Array(NamedTuple):
    values: NDArray[Any]
    axes: list[arrays.Axis]
    ids: arrays.Ids | None


def read_gains(path: FilePath, **choice: Unpack[Choice]) -> Snapshot:
    """Read a K7 trace, a CSV or TSV table, or a NumPy or MATLAB array.

    Where the file spans time, each link has its last value up to `time`, which defaults to the end. The other
    keywords are the flags of `crosslayer import`: nodes, channels, column, encoding, axes, variable, ids and rx_ids.
    """
    _check_keywords("read_gains", choice)
    with naming(path):
        if (found := _array(path, choice)) is None:
            return _from_table(path, choice, _moment(choice, math.inf))[0]
        steps = _steps(found, choice)
        if choice.get("time") is None and len(steps) > 1:
            log.warning("Taking the last of %d time steps; see --time.", len(steps))
        return _from_array(found, steps[-1 if choice.get("time") is None else 0], choice)


def replay_gains(path: FilePath, **choice: Unpack[Choice]) -> Iterator[Snapshot]:
    """One snapshot for each time step or round of measurements from `time` on, all with the same nodes and channels."""
    _check_keywords("replay_gains", choice)
    with naming(path):
        if path == "-" or Path(path).is_fifo():
            raise InputError("it is a pipe, and a replay reads its trace twice. Save it in a file first.")
        if (found := _array(path, choice)) is not None:
            steps = _steps(found, choice)
            yield from (_from_array(found, step, choice, quiet=step > steps[0]) for step in steps)
            return
        last, kinds = _from_table(path, choice, math.inf)
        readings = _table(path, choice).readings(_texts(choice.get("ids")))
        for values in sweeps(readings, last, kinds, _moment(choice, -math.inf)):
            yield replace(last, values=values)


def _check_keywords(function: str, choice: Choice) -> None:
    if unknown := choice.keys() - Choice.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")


def _lines(path: FilePath, choice: Choice) -> Iterator[str]:
    """With accents composed, as ids are typed in a shell."""
    return (unicodedata.normalize("NFC", line) for line in read_lines(path, choice.get("encoding")))


def _table(path: FilePath, choice: Choice) -> Table:
    if choice.get("variable") or choice.get("rx_ids"):
        raise InputError("it is a table, and --variable and --rx-ids are for arrays. See --column.")
    return Table(_lines(path, choice), choice.get("column"))


def _from_table(path: FilePath, choice: Choice, until: float) -> tuple[Snapshot, int]:
    ids, nodes = _texts(choice.get("ids")), _texts(choice.get("nodes"))
    return table_snapshot(_table(path, choice), ids, nodes, _channels(choice), until)


def _array(path: FilePath, choice: Choice) -> _Array | None:
    axes, ids = choice.get("axes"), choice.get("ids")
    array = load_array(path, choice.get("variable"), len(arrays.axis_words(axes or "")))
    if not axes:
        if array is None:
            return None
        raise InputError(
            f"its array has the shape {array.shape}, and the order of the axes is never guessed. "
            "State it, as in --axes tx,rx,subcarrier or --axes sionna."
        )
    if array is None:
        array, labels = read_grid(_lines(path, choice))
        if labels and (ids or choice.get("rx_ids")):
            raise InputError("it names its own nodes, so --ids and --rx-ids do not apply. To choose some, use --nodes.")
        ids = labels or ids
    return _Array(array, arrays.parse_axes(axes, array.shape), ids)


def _steps(array: _Array, choice: Choice) -> range:
    """The time steps, from 1, that start at the chosen one."""
    sizes = [size for axis, size in zip(array.axes, array.values.shape, strict=True) if axis == _OPEN_TIME]
    count, first = max([1, *sizes]), _moment(choice, 1.0)
    if not (first.is_integer() and 1 <= first <= count):
        raise InputError(f"it has no time step {choice.get('time')!r}. Choose from 1 to {count}.")
    return range(int(first), count + 1)


def _from_array(array: _Array, step: int, choice: Choice, quiet: bool = False) -> Snapshot:
    at_step = [arrays.Axis("time", step) if axis == _OPEN_TIME else axis for axis in array.axes]
    arranged = arrays.arrange(array.values, at_step)
    values, present = arrays.name_nodes(arranged, array.ids, choice.get("rx_ids"), quiet=quiet)
    numbers: list[float] = list(range(1, len(values) + 1))
    nodes, channels = _texts(choice.get("nodes")) or present, _channels(choice) or numbers
    rows = places("node", nodes, present)
    return Snapshot(values[np.ix_(places("channel", channels, numbers), rows, rows)], nodes, channels)


def _texts(ids: arrays.Ids | None) -> list[str] | None:
    return None if ids is None else [str(name) for name in ids]


def _channels(choice: Choice) -> list[float] | None:
    channels = choice.get("channels")
    if isinstance(channels, str):
        return list(read_channels(f"[{channels.strip('[]')}]"))
    return None if channels is None else list(channels)


def _moment(choice: Choice, default: float) -> float:
    time = choice.get("time")
    return default if time is None else read_time(str(time))
