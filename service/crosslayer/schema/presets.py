"""The radios that can be asked for by name. docs/reference/frames.md says where each figure comes from."""

from dataclasses import dataclass
from typing import Any

from crosslayer.schema.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A kind of radio, and a frame that suits it. Every preset is half duplex."""

    mcs: str
    slots: int
    slot_s: float
    bandwidth_hz: float
    """Of what the problem calls one subcarrier."""
    noise_dbm: float
    """In that bandwidth, with the receiver's noise figure."""
    sensitivity_dbm: float | None = None
    """The weakest signal that it receives, in that bandwidth."""
    power_dbm: float
    """A node's budget, for the commands that would otherwise need one."""
    radios: int | None = None
    min_power_dbm: float | None = None
    power_levels_dbm: tuple[float, ...] = ()


PRESETS = {
    "802.15.4": Preset(
        mcs="802.15.4",
        slots=101,
        slot_s=0.01,
        bandwidth_hz=2e6,
        noise_dbm=-105.0,
        sensitivity_dbm=-87.0,
        power_dbm=0.0,
        radios=1,
        power_levels_dbm=(-17.0, -12.0, -7.0, -3.0, 0.0, 3.0),
    ),
    "wifi6": Preset(
        mcs="802.11ax",
        slots=100,
        slot_s=0.002,
        bandwidth_hz=20e6,
        noise_dbm=-94.0,
        sensitivity_dbm=-82.0,
        power_dbm=20.0,
        radios=1,
        min_power_dbm=0.0,
    ),
    "5g-nr": Preset(
        mcs="5g-nr",
        slots=40,
        slot_s=0.0005,
        bandwidth_hz=360e3,
        noise_dbm=-111.4,
        power_dbm=23.0,
        min_power_dbm=-40.0,
    ),
}
_OTHER_NAMES = {"tsch": "802.15.4", "802.11ax": "wifi6", "wifi-6": "wifi6", "5g": "5g-nr", "nr": "5g-nr"}


def preset_named(name: Any) -> Preset:
    key = str(name).lower()
    if preset := PRESETS.get(_OTHER_NAMES.get(key, key)):
        return preset
    raise InputError.at(["radio"], f"is {name!r:.40}, which is no preset. Use {', '.join(PRESETS)}.")
