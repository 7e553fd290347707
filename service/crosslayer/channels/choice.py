"""What a user may say about a gain file."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypedDict, get_args

from crosslayer.channels.cells import read_channels
from crosslayer.channels.times import DATE_ORDERS
from crosslayer.schema import arrays
from crosslayer.schema.errors import InputError
from crosslayer.schema.units import GainUnit


class Choice(TypedDict, total=False):
    """What to take from a gain file, and how to read it. Each key is also a flag of `crosslayer import`."""

    nodes: arrays.Ids | None
    """Keep these nodes, in this order."""
    channels: str | Sequence[float] | None
    """Keep these, by the file's own numbers: [11, 12] or "11-14,26". An array's count from 1."""
    time: str | float | datetime | None
    """A time as the table writes it, or a step from 1 along an array's time axis."""
    gain_unit: GainUnit | None
    """What the values are. It chooses between columns, and `Snapshot.to_problem` then needs no unit."""
    no_link: float | Sequence[float] | None
    """The values that mean "not heard", such as 0 or -128. An empty list says that every number is a gain."""
    separate_receivers: bool | None
    """Transmitter 1 and receiver 1 are different devices, to be called tx1 and rx1."""
    encoding: str | None
    """For text that is neither Unicode nor Windows-1252."""
    column: str | None
    """The column that holds the gains."""
    tx_column: str | None
    """The column that names the transmitter."""
    rx_column: str | None
    """The column that names the receiver."""
    subcarrier_column: str | None
    """The column that numbers the subcarrier."""
    time_column: str | None
    """The column that gives the time."""
    header: str | Sequence[str] | None
    """Names for the columns of a list that has no header, as in "tx,rx,value"."""
    date_order: str | None
    """How to read a date such as 01/02/2024: "dmy", "mdy" or "ymd"."""
    min_pdr: float | None
    """Drop each link that delivered less than this part of its packets, from 0 to 1."""
    axes: arrays.Axes | None
    """The axes of an array, in order, as for `Problem.from_arrays`."""
    variable: str | None
    """The array to take from a file that holds several."""
    ids: arrays.Ids | None
    """Names for the nodes of an array, or of a table that numbers its links."""
    rx_ids: arrays.Ids | None
    """Names for an array's receivers, where they are other devices than its transmitters."""


def check_choice(function: str, choice: Choice) -> None:
    """Refuse what is wrong whatever the file holds."""
    if unknown := choice.keys() - Choice.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    if (unit := choice.get("gain_unit")) not in (None, *get_args(GainUnit)):
        raise InputError(f"--unit is {unit!r}, but should be one of {', '.join(get_args(GainUnit))}.")
    if (order := choice.get("date_order")) not in (None, *DATE_ORDERS):
        raise InputError(f"--date-order is {order!r}, but should be one of {', '.join(DATE_ORDERS)}.")
    if not 0 <= (min_pdr := choice.get("min_pdr") or 0) <= 1:
        raise InputError(f"--min-pdr is {min_pdr:g}, but should be from 0 to 1. Write 0.5 for 50%.")
    chosen_channels(choice)


def texts(ids: arrays.Ids | None) -> list[str] | None:
    return None if ids is None else [str(name) for name in ids]


def chosen_channels(choice: Choice) -> list[float] | None:
    channels = choice.get("channels")
    if not isinstance(channels, str):
        return None if channels is None else list(channels)
    try:
        return list(read_channels(f"[{channels.strip('[]')}]"))
    except InputError:
        raise InputError(f"--channels is {channels[:40]!r}, but should be numbers or ranges, as in 11-14,26.") from None
