"""The gains that a file holds for one moment."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crosslayer.channels.documents import validated
from crosslayer.schema import arrays
from crosslayer.schema.errors import InputError
from crosslayer.schema.problem import Gain, Problem, gain_array
from crosslayer.schema.units import GainUnit

log = logging.getLogger(__name__)

K7_NOISE_DBM = -105.0
"""What the 6TiSCH simulator takes the noise of these testbeds to be."""
K7_PILOT_POWER_DBM = 0.0
"""The default of Mercator, which records K7 traces."""

_NO_UNIT = (
    "The file does not say what its values are. Give --unit (gain_unit in Python): normalized_db or normalized_linear "
    "for the SNR that 1 mW gives, gain_db or gain_linear for |h|², path_loss_db, or rssi_dbm."
)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The gains between every two nodes at one moment, as the file has them."""

    values: NDArray[Any]
    """[subcarrier, tx, rx], real or complex, with NaN for no coupling."""
    nodes: list[str]
    channels: list[float]
    """The file's own number for each subcarrier."""
    gain_unit: GainUnit | None = None
    """Given only where the file states it."""
    pilot_power_dbm: float | None = None
    """Given only where the file states it."""
    _is_k7: bool = False

    def to_problem(
        self,
        *,
        power_dbm: ArrayLike,
        demands: Iterable[arrays.DemandLike],
        gain_unit: GainUnit | None = None,
        **fields: Unpack[arrays.SetupFields],
    ) -> Problem:
        """As `Problem.from_arrays`. The file fills in what is not given, and each assumption is logged."""
        unit = self._unit(gain_unit)
        if unit == "rssi_dbm" and fields.get("pilot_power_dbm") is None:
            fields["pilot_power_dbm"] = self.pilot_power_dbm
            if self.pilot_power_dbm is None and self._is_k7:
                log.warning("Assuming pilots of %g dBm, as is usual in K7; see --pilot-power-dbm.", K7_PILOT_POWER_DBM)
                fields["pilot_power_dbm"] = K7_PILOT_POWER_DBM
        if self._is_k7 and fields.get("noise_dbm") is None and fields.get("subcarrier_bandwidth_hz") is None:
            log.warning("Assuming noise of %g dBm, as is usual in K7; see --noise-dbm.", K7_NOISE_DBM)
            fields["noise_dbm"] = K7_NOISE_DBM
        return Problem.from_arrays(
            self.values,
            axes="subcarrier,tx,rx",
            gain_unit=unit,
            power_dbm=power_dbm,
            demands=demands,
            ids=self.nodes,
            **fields,
        )

    def refresh(self, problem: Problem) -> Problem:
        """The problem that `to_problem` made of another snapshot of this replay, with this one's gains."""
        gains = arrays.gain_rows(arrays.power_gains(self.values, problem.gain_unit), self.nodes)
        return validated(Problem, {**vars(problem), "gains": gains})

    def _unit(self, given: GainUnit | None) -> GainUnit:
        if given is None:
            if self.gain_unit is None:
                raise InputError(_NO_UNIT)
            if not self._is_k7:  # The format itself says what its values are.
                log.warning("Reading the values as %s, by the name of their column.", self.gain_unit)
            return self.gain_unit
        if self.gain_unit not in (None, given):
            log.warning("Reading the values as %s, as asked, though their column says %s.", given, self.gain_unit)
        return given


def places(kind: str, wanted: Sequence[Any], present: Sequence[Any]) -> list[int]:
    """Where each chosen node or channel is among those of the file."""
    index = {name: place for place, name in enumerate(present)}
    for name in wanted:
        if name not in index:
            raise InputError(f"it has no {kind} {name!r}. Choose from {some_of(present)}.")
    if len(set(wanted)) < len(wanted):
        raise InputError(f"a {kind} is chosen twice. Name each once.")
    return [index[name] for name in wanted]


def some_of(names: Sequence[Any]) -> str:
    """The first few, for a message."""
    return ", ".join(map(repr, names[:16])) + (f" and {len(names) - 16} more" if len(names) > 16 else "")


def normalized(problem: Problem) -> Problem:
    """The same problem with its gains in normalized_db, to 1e-9 dB."""
    gain = gain_array(problem)
    gain_db = np.round(10 * np.log10(np.where(gain > 0, gain, np.nan)), 9)
    rows = arrays.gain_rows(gain_db, [node.id for node in problem.nodes])
    changes = {"gain_unit": "normalized_db", "gains": [Gain(**row) for row in rows]}
    return problem.model_copy(update={**changes, "noise_dbm": None, "pilot_power_dbm": None})
