"""What was read from a gain file, in a few lines for its user."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.wording import counted, some_of
from crosslayer.schema.problem import Problem, gain_array
from crosslayer.schema.units import GainUnit

Zeros = Literal["unknown", "gains", "unstored"]
"""What an exact 0 is: not known, a gain like any other, or an entry that a sparse matrix does not store."""


@dataclass(frozen=True)
class Origin:
    """How the values of a snapshot came out of its file."""

    taken: str = "the values as given"
    left_out: tuple[str, ...] = ()
    """A count and a reason each."""
    is_k7: bool = False
    column: str | None = None
    rivals: tuple[str, ...] = ()
    """The other columns that could hold gains."""
    zeros: Zeros = "unknown"
    chosen_unit: GainUnit | None = None


def describe(
    origin: Origin, values: NDArray[Any], nodes: Sequence[str], channels: Sequence[float], problem: Problem | None
) -> str:
    """`values` is [subcarrier, tx, rx]. Without a problem there is no unit, so the range is that of the values."""
    if problem is None:
        written = np.abs(values) if np.iscomplexobj(values) else values
        is_link = np.isfinite(written) & ((written != 0) | (origin.zeros != "unstored"))
        levels = ("Magnitudes" if np.iscomplexobj(values) else "Values", _span(written[is_link], "{:.4g}"))
    else:
        gain = gain_array(problem)
        is_link = gain > 0
        budgets_dbm = np.array([node.power_budget_dbm for node in problem.nodes])
        snr_db = 10 * np.log10(gain[is_link]) + budgets_dbm[np.nonzero(is_link)[1]]
        power = f"{budgets_dbm[0]:g} dBm" if np.ptp(budgets_dbm) == 0 else "each node's budget"
        levels = ("SNR", f"{_span(snr_db, '{:.1f} dB')} at {power}, with the values read as {problem.gain_unit}")
    links = counted(int(is_link.any(axis=0).sum()), "link")
    lines = [
        ("Taken", origin.taken),
        ("Nodes", some_of(nodes)),
        ("Channels", some_of(channels)),
        levels,
        ("Left out", "; ".join(origin.left_out) or "nothing"),
    ]
    first = f"Read {counted(len(nodes), 'node')} on {counted(len(channels), 'subcarrier')}, with gains for {links}."
    return "\n".join([first, *(f"  {name + ':':<9} {text}" for name, text in lines)])


def _span(numbers: NDArray[Any], form: str) -> str:
    return f"{form.format(numbers.min())} to {form.format(numbers.max())}" if numbers.size else "none"
