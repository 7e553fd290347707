"""How `with_radio` sets a frame and its nodes' radios: keywords replace fields, and a preset fills what is left.

Both steps work on the fields that a model was given, so a field that was written wins even where it is null.
"""

import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from pydantic import BaseModel

from crosslayer.schema import units
from crosslayer.schema.errors import InputError
from crosslayer.schema.frame import Frame, McsRow
from crosslayer.schema.presets import Preset

T = TypeVar("T")
PerNode: TypeAlias = T | Mapping[Any, T]
"""One value for every node, or values by node id."""
OTHER_NODES = "*"
"""Among values by node id, the key of the nodes that are not named."""

Fields = dict[str, Any]


class RadioRules(TypedDict, total=False):
    """The fields of `options.frame`, and then those of a node's radio."""

    slots: int | None
    slot_s: float | None
    mcs: str | Sequence[McsRow | Mapping[str, Any]] | None
    margin_db: float
    min_snr_db: float | None
    duplex: PerNode[Literal["per_subcarrier", "half"]]
    radios: PerNode[int | None]
    peak_power_dbm: PerNode[float | None]
    total_peak_power_dbm: PerNode[float | None]
    min_power_dbm: PerNode[float | None]
    power_levels_dbm: PerNode[Sequence[float] | None]


class RadioFields(RadioRules, total=False):
    """The rules, and the name of a preset."""

    radio: str | None


def written(model: BaseModel) -> Fields:
    """The fields that a model was given."""
    return {name: value for name, value in vars(model).items() if name in model.model_fields_set}


def with_rules(setup: BaseModel, rules: Mapping[str, Any], *, framed: bool) -> Fields:
    """The setup's fields with these rules in place of its own. `framed` gives it a frame if it has none."""
    for name in rules.keys() - RadioRules.__annotations__.keys():
        nearest = get_close_matches(name, RadioRules.__annotations__, 1)
        remedy = f"Did you mean {nearest[0]}?" if nearest else f"Use {', '.join(RadioRules.__annotations__)}."
        raise InputError.at([name], f"is no field of a frame or a radio. {remedy}")
    fields = _opened(setup)
    if framed:
        fields["options"]["frame"] = fields["options"].get("frame") or {}
    for name, value in rules.items():
        if name in Frame.model_fields:
            fields["options"]["frame"][name] = value
        else:
            _set_on_nodes(fields["nodes"], name, value)
    return fields


def _opened(setup: BaseModel) -> Fields:
    """The setup's fields, with its nodes, options and frame as fields too."""
    options = written(vars(setup)["options"])
    if options.get("frame") is not None:
        options["frame"] = written(options["frame"])
    return {**vars(setup), "nodes": [written(node) for node in vars(setup)["nodes"]], "options": options}


def _set_on_nodes(nodes: list[Fields], name: str, value: Any) -> None:
    by_id = {str(key): own for key, own in value.items()} if isinstance(value, Mapping) else {OTHER_NODES: value}
    ids = [node["id"] for node in nodes]
    for unknown in by_id.keys() - {*ids, OTHER_NODES}:
        shown = ", ".join(map(repr, ids[:8])) + (", …" if len(ids) > 8 else "")
        raise InputError.at([name], f"names the node {unknown!r:.70}, which is not in nodes. Use one of {shown}.")
    for node in nodes:
        if (key := node["id"] if node["id"] in by_id else OTHER_NODES) in by_id:
            node[name] = by_id[key]


def with_noise(fields: Fields, preset: Preset) -> Fields:
    """A setup's fields before validation, with the preset's noise if their unit needs one and they have none."""
    unit = fields.get("gain_unit")
    has_noise = fields.get("noise_dbm") is not None or fields.get("subcarrier_bandwidth_hz") is not None
    if has_noise or unit not in get_args(units.GainUnit) or not units.needs_noise(fields["gain_unit"]):
        return fields
    return fields | {"noise_dbm": preset.noise_dbm}


def with_preset(setup: BaseModel, preset: Preset) -> Fields:
    """The fields of a setup that has a frame, with the preset's wherever it has none of its own."""
    fields = _opened(setup)
    frame = {"slots": preset.slots, "slot_s": preset.slot_s, "mcs": preset.mcs}
    fields["options"]["frame"] = frame | {"min_snr_db": _min_snr_db(fields, preset)} | fields["options"]["frame"]
    fields["nodes"] = [{"duplex": "half", "radios": preset.radios, **_powers(n, preset), **n} for n in fields["nodes"]]
    fields["subcarrier_bandwidth_hz"] = fields["subcarrier_bandwidth_hz"] or preset.bandwidth_hz
    return fields


def _min_snr_db(fields: Fields, preset: Preset) -> float | None:
    """The sensitivity over the setup's noise. Normalized gains may have none, and then the preset's stands in."""
    if preset.sensitivity_dbm is None:
        return None
    bandwidth_hz, noise_dbm = fields["subcarrier_bandwidth_hz"] or preset.bandwidth_hz, fields["noise_dbm"]
    if noise_dbm is None:
        if not units.needs_noise(fields["gain_unit"]):
            return preset.sensitivity_dbm - preset.noise_dbm
        noise_dbm = fields["noise_density_dbm_per_hz"] + 10 * math.log10(bandwidth_hz)
    return float(round(preset.sensitivity_dbm + 10 * math.log10(bandwidth_hz / preset.bandwidth_hz) - noise_dbm, 2))


def _powers(node: Fields, preset: Preset) -> Fields:
    """A peak, and the preset's powers below it. They never contradict the powers that the node has."""
    levels, least = node.get("power_levels_dbm"), node.get("min_power_dbm")
    peaks = [node[name] for name in ("total_peak_power_dbm", "peak_power_dbm") if node.get(name) is not None]
    loudest = min(peaks) if peaks else max(levels or [node["power_budget_dbm"], -math.inf if least is None else least])
    powers: Fields = {"total_peak_power_dbm": loudest}
    if preset.power_levels_dbm:
        powers["power_levels_dbm"] = [*(level for level in preset.power_levels_dbm if level < loudest), loudest]
    if preset.min_power_dbm is not None and not levels:
        powers["min_power_dbm"] = min(preset.min_power_dbm, loudest)
    return powers
