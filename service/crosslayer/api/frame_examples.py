"""The story of `examples` again, for real radios: a frame of four slots, and a source with a light load."""

from functools import cache
from typing import Any

from crosslayer.api.examples import examples
from crosslayer.schema.part import split_plan
from crosslayer.schema.plan import Plan

_SLOTS, _SLOT_S, _BANDWIDTH_HZ = 4, 0.01, 1e6
_RADIO = {"power_budget_dbm": 0, "duplex": "half", "radios": 1, "power_levels_dbm": [-10, 0]}
_TABLE = [{"name": "slow", "min_sinr_db": 0, "rate": 0.5}, {"name": "fast", "min_sinr_db": 6, "rate": 2}]
_SETUP = {
    "nodes": [{"id": node, **_RADIO} for node in "123"],
    "subcarrier_bandwidth_hz": _BANDWIDTH_HZ,
    "options": {"frame": {"slots": _SLOTS, "slot_s": _SLOT_S, "mcs": _TABLE, "margin_db": 2}},
}
# At 1 mW a hop has 8.75 dB, or 6.75 after the margin. So one fast slot of the four carries the source's 0.5 b/s/Hz.
_LOAD = {"rate": 0.5, "rate_bps": 0.5 * _BANDWIDTH_HZ}
_SENT = {"power_mw": 1.0, "rate": 2.0, "sinr_db": 6.75, "mcs": "fast"}


def _plan(fluid: dict[str, Any]) -> dict[str, Any]:
    [rate] = fluid["rates"]
    return fluid | {
        "schedule": [
            {"subcarrier": 1, "start": first / _SLOTS, "share": 1 / _SLOTS, "first_slot": first, "slot_count": 1}
            | {"start_s": first * _SLOT_S, "duration_s": _SLOT_S, "transmissions": [slot["transmissions"][0] | _SENT]}
            for first, slot in enumerate(fluid["schedule"])
        ],
        "powers": [power | {"power_mw": 1.0} for power in fluid["powers"]],
        "flows": [flow | _LOAD for flow in fluid["flows"]],
        "rates": [rate | _LOAD | {"delay_slots": 2, "delay_s": 2 * _SLOT_S}],
        "objective": 0.5,
        "upper_bound": 0.5,
        "gap": 0.0,
        "min_rate_share": 1.0,
        "frame": {"slots": _SLOTS, "slot_s": _SLOT_S, "duration_s": _SLOTS * _SLOT_S},
        "queues": [{"node": "2", "backlog": 2.0, "bits": 2.0 * _SLOT_S * _BANDWIDTH_HZ}],
        "solver": fluid["solver"] | {"history": [0.5]},
    }


@cache
def frame_examples() -> dict[str, Any]:
    """By the name of the model, for the models that a frame changes. Each is the example of that model's schema."""
    fluid = examples()
    plan = _plan(fluid["Solve"]["plan"])
    relay = split_plan(Plan.model_validate(plan))["2"].model_dump(exclude_none=True)
    [demand] = fluid["Problem"]["demands"]
    changes: dict[str, dict[str, Any]] = {
        "Network": _SETUP,
        "Problem": _SETUP | {"demands": [demand | {"min_rate": 0.25, "max_rate": 0.5}]},
        "Solve": {"plan": plan},
        "Interval": {"plan": plan, "sum_rate": 0.5, "objective": 0.5, "upper_bound": 0.5, "gap": 0.0},
        "NodePart": {"node": "2", **relay},
    }
    return {name: fluid[name] | changed for name, changed in changes.items()}
