"""Reading a gain file of any supported kind, at one moment or as a trace to replay."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from crosslayer.channels.arrays.files import load_array
from crosslayer.channels.arrays.grids import read_grid
from crosslayer.channels.arrays.snapshots import NamedArray
from crosslayer.channels.choice import Choice, check_choice
from crosslayer.channels.snapshot import Snapshot
from crosslayer.channels.summary import Zeros
from crosslayer.channels.tables.layout import has_pivot_header
from crosslayer.channels.tables.snapshots import Survey
from crosslayer.channels.tables.table import Table
from crosslayer.channels.text import FilePath, naming, open_text
from crosslayer.channels.times import read_moment
from crosslayer.channels.wording import counted
from crosslayer.schema.errors import InputError

log = logging.getLogger(__name__)

_SINGLE_PRECISION = 1e-6
"""A value of `no_link` also matches what a file of 32-bit floats makes of it."""


def read_gains(path: FilePath, **choice: Unpack[Choice]) -> Snapshot:
    """Read a K7 trace, a CSV or TSV table, a list of links, or a NumPy, MATLAB, Octave or HDF5 array.

    Where the file spans time, each link has its last value up to `time`, which defaults to the end. The keywords are
    the flags of `crosslayer import` that read the file: nodes, channels, time, gain_unit, no_link, separate_receivers
    and encoding; for a table column, tx_column, rx_column, subcarrier_column, time_column, header, date_order and
    min_pdr; and for an array axes, variable, ids and rx_ids.
    """
    check_choice("read_gains", choice)
    with naming(path):
        source = _open(path, choice)
        if isinstance(source, Table):
            return _as_chosen(Survey(source, choice, _moment(choice, math.inf)).snapshot(), choice)
        steps = source.steps(_moment(choice, 1.0))
        if choice.get("time") is None and len(steps) > 1:
            log.warning("Taking the last of %d time steps; see --time.", len(steps))
        return _as_chosen(source.snapshot(steps[-1 if choice.get("time") is None else 0]), choice)


def replay_gains(path: FilePath, **choice: Unpack[Choice]) -> Iterator[Snapshot]:
    """One snapshot for each time step or round of measurements from `time` on, all with the same nodes and channels."""
    check_choice("replay_gains", choice)
    with naming(path):
        if path == "-" or Path(path).is_fifo():
            raise InputError("it is a pipe, and a replay reads its trace twice. Save it in a file first.")
        source = _open(path, choice)
        if isinstance(source, Table):
            survey, again = Survey(source, choice, math.inf), Table(open_text(path, choice.get("encoding")), choice)
            snapshots = survey.rounds(again, _moment(choice, -math.inf))
        else:
            steps = source.steps(_moment(choice, 1.0))
            snapshots = (source.snapshot(step, quiet=step > steps[0]) for step in steps)
        yield from (_as_chosen(snapshot, choice) for snapshot in snapshots)


def _open(path: FilePath, choice: Choice) -> Table | NamedArray:
    if (stored := load_array(path, choice.get("variable"))) is not None:
        return NamedArray(stored, choice)
    text = open_text(path, choice.get("encoding"))
    if choice.get("axes") and not choice.get("header") and not has_pivot_header(text.head, choice):
        return NamedArray(read_grid(text), choice)
    return Table(text, choice)


def _moment(choice: Choice, default: float) -> float:
    time = choice.get("time")
    return default if time is None else read_moment(time, choice.get("date_order"))


def _as_chosen(snapshot: Snapshot, choice: Choice) -> Snapshot:
    """With what the user said about the values: their unit, and which of them mean no link."""
    values, origin = snapshot.values, replace(snapshot._origin, chosen_unit=choice.get("gain_unit"))
    if (no_link := choice.get("no_link")) is not None:
        is_unheard = np.zeros(values.shape, bool)
        for mark in np.ravel(no_link):
            is_unheard |= np.isclose(values, mark, rtol=_SINGLE_PRECISION, atol=0)
        values = np.where(is_unheard, np.nan, values)
        named = [f"{counted(int(is_unheard.sum()), 'value')} named by --no-link"] if is_unheard.any() else []
        zeros: Zeros = "gains" if origin.zeros == "unknown" else origin.zeros
        origin = replace(origin, left_out=(*origin.left_out, *named), zeros=zeros)
    return replace(snapshot, values=values, _origin=origin)
