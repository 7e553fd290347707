"""The gains that a file holds for one moment."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crosslayer.channels.documents import validated
from crosslayer.channels.summary import Origin, describe
from crosslayer.channels.tables.columns import fits
from crosslayer.channels.wording import counted, some_of
from crosslayer.channels.zeros import Verdict, judge_zeros
from crosslayer.schema import arrays, limits, units
from crosslayer.schema.errors import Fault, InputError
from crosslayer.schema.presets import preset_named
from crosslayer.schema.problem import Gain, Problem, Setup, gain_array, reference_db
from crosslayer.schema.radio import RadioFields, with_noise
from crosslayer.schema.units import GainUnit

log = logging.getLogger(__name__)

K7_NOISE_DBM = -105.0
"""What the 6TiSCH simulator takes the noise of these testbeds to be."""
K7_PILOT_POWER_DBM = 0.0
"""The default of Mercator, which records K7 traces."""

_NO_LEVELS = {"options", *RadioFields.__annotations__}
_NO_UNIT = (
    "The file does not say what its values are. Give --unit (gain_unit in Python): normalized_db or normalized_linear "
    "for the SNR that 1 mW gives, gain_db or gain_linear for |h|², path_loss_db, or rssi_dbm."
)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The gains between every two nodes at one moment, as the file has them."""

    values: NDArray[Any]
    """[subcarrier, tx, rx], real or complex, with NaN for no coupling. Only `to_problem` can tell what a 0 means."""
    nodes: list[str]
    channels: list[float]
    """The file's own number for each subcarrier."""
    gain_unit: GainUnit | None = None
    """Given only where the file states it."""
    pilot_power_dbm: float | None = None
    """Given only where the file states it."""
    _origin: Origin = field(default_factory=Origin, repr=False)

    def to_problem(
        self,
        *,
        power_dbm: ArrayLike,
        demands: Iterable[arrays.DemandLike],
        gain_unit: GainUnit | None = None,
        **fields: Unpack[arrays.SetupFields],
    ) -> Problem:
        """As `Problem.from_arrays`. The file fills in what is not given, and each assumption is logged."""
        check_size(len(self.nodes), len(self.channels), as_a_whole=True)
        unit, is_k7 = self._unit(gain_unit or self._origin.chosen_unit), self._origin.is_k7
        if unit == "rssi_dbm" and fields.get("pilot_power_dbm") is None:
            fields["pilot_power_dbm"] = self.pilot_power_dbm
            if self.pilot_power_dbm is None and is_k7:
                log.warning("Assuming pilots of %g dBm, as is usual in K7; see --pilot-power-dbm.", K7_PILOT_POWER_DBM)
                fields["pilot_power_dbm"] = K7_PILOT_POWER_DBM
        if is_k7 and fields.get("noise_dbm") is None and fields.get("subcarrier_bandwidth_hz") is None:
            log.warning("Assuming noise of %g dBm, as is usual in K7; see --noise-dbm.", K7_NOISE_DBM)
            fields["noise_dbm"] = K7_NOISE_DBM
        setup = self._setup(unit, fields)
        self._mention_zeros(setup)
        return Problem.from_arrays(
            self._heard(setup),
            axes="subcarrier,tx,rx",
            gain_unit=unit,
            power_dbm=power_dbm,
            demands=demands,
            ids=self.nodes,
            **fields,
        )

    def refresh(self, problem: Problem) -> Problem:
        """The problem that `to_problem` made of another snapshot of this replay, with this one's gains."""
        gains = arrays.gain_rows(arrays.power_gains(self._heard(problem), problem.gain_unit), self.nodes)
        return validated(Problem, {**vars(problem), "gains": gains})

    def summary(self, problem: Problem | None = None) -> str:
        """What was taken from the file and what was left out. The problem from `to_problem` adds the range of SNR."""
        origin = self._origin
        if problem and origin.zeros == "unknown" and self._zeros(problem) == "no_link":
            zeros = f"{counted(int(np.count_nonzero(self.values == 0)), 'value')} of exactly 0"
            origin = replace(origin, left_out=(*origin.left_out, zeros))
        return describe(origin, self.values, self.nodes, self.channels, problem)

    def _unit(self, given: GainUnit | None) -> GainUnit:
        if given is None:
            if self.gain_unit is None:
                raise InputError(_NO_UNIT, [Fault("/gain_unit", "gain_unit is missing. Give it.")])
            if not self._origin.is_k7:  # The format itself says what its values are.
                log.warning("Reading the values as %s, by the name of their column.", self.gain_unit)
            return self.gain_unit
        if self.gain_unit not in (None, given):
            log.warning("Reading the values as %s, as asked, though their column says %s.", given, self.gain_unit)
        column, rivals = self._origin.column or "", self._origin.rivals
        if (fitting := [name for name in rivals if fits(name, given)]) and not fits(column, given):
            raise InputError(
                f"The column {column!r} was read, but {given} suggests {some_of(fitting)}. "
                "Choose with --column (column in Python)."
            )
        return given

    def _setup(self, unit: GainUnit, fields: arrays.SetupFields) -> Setup:
        """Enough of the problem to tell what SNR a value means."""
        levels: dict[str, Any] = {name: value for name, value in fields.items() if name not in _NO_LEVELS}
        nodes = [{"id": name, "power_budget_dbm": 0} for name in self.nodes]
        levels |= {"nodes": nodes, "subcarriers": len(self.values), "gain_unit": unit}
        radio = fields.get("radio")
        return validated(Setup, levels if radio is None else with_noise(levels, preset_named(radio)))

    def _zeros(self, setup: Setup) -> Verdict:
        if self._origin.zeros == "unknown":
            return judge_zeros(self.values, setup.gain_unit, reference_db(setup))
        return "no_link" if self._origin.zeros == "unstored" and not units.is_linear(setup.gain_unit) else "gains"

    def _heard(self, setup: Setup) -> NDArray[Any]:
        """The values, with NaN for each 0 that stands for no link."""
        return np.where(self.values == 0, np.nan, self.values) if self._zeros(setup) == "no_link" else self.values

    def _mention_zeros(self, setup: Setup) -> None:
        if self._origin.zeros != "unknown" or (verdict := self._zeros(setup)) == "gains":
            return
        found = np.argwhere(self.values == 0)
        _, tx, rx = found[0]
        zeros = f"{counted(len(found), 'value')} of exactly 0, first from {self.nodes[tx]!r} to {self.nodes[rx]!r}"
        if verdict == "no_link":
            message = 'Reading %s, as "not heard": in %s, a zero would be a link with no loss. See --no-link.'
        else:
            message = (
                'Reading %s, as gains in %s. If a zero means "not heard", give --no-link 0, or else --no-link none.'
            )
        log.warning(message, zeros, setup.gain_unit)


def check_size(nodes: int, channels: int, *, as_a_whole: bool) -> None:
    """Refuse more nodes or channels than a problem may have. `as_a_whole` holds their product to its limit too."""
    if nodes > limits.MAX_NODES:
        raise InputError(f"There are {nodes} nodes, but a problem may have {limits.MAX_NODES}. Choose with --nodes.")
    if as_a_whole and nodes < 2:
        raise InputError("A problem needs at least 2 nodes. Name more with --nodes.")
    most = min(limits.MAX_SUBCARRIERS, limits.MAX_GAIN_VALUES // (nodes * (nodes - 1) if as_a_whole else 1))
    if channels > most:
        raise InputError(f"There are {channels} channels, but {nodes} nodes may have {most}. Choose with --channels.")


def places(kind: str, wanted: Sequence[Any], present: Sequence[Any]) -> list[int]:
    """Where each chosen node or channel is among those of the file."""
    index = {name: place for place, name in enumerate(present)}
    for name in wanted:
        if name not in index:
            raise InputError(f"it has no {kind} {name!r}. Choose from {some_of(present)} for --{kind}s.")
    if len(set(wanted)) < len(wanted):
        raise InputError(f"a {kind} is chosen twice. Name each once in --{kind}s.")
    return [index[name] for name in wanted]


def normalized(problem: Problem) -> Problem:
    """The same problem with its gains in normalized_db, to 1e-9 dB."""
    gain = gain_array(problem)
    gain_db = np.round(10 * np.log10(np.where(gain > 0, gain, np.nan)), 9)
    rows = arrays.gain_rows(gain_db, [node.id for node in problem.nodes])
    changes = {"gain_unit": "normalized_db", "gains": [Gain(**row) for row in rows]}
    return problem.model_copy(update={**changes, "noise_dbm": None, "pilot_power_dbm": None})
