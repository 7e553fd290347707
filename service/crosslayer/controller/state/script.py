"""The one Lua script that holds every change of state, and the constants that it shares with Python."""

import json
from importlib.resources import files

from crosslayer.controller.state import fairness
from crosslayer.schema import service_limits

FORMAT = 1
"""The version of the stored records. Raise it when an earlier release could misread them, and keep reading theirs."""
WAKEUPS = "crosslayer:wakeups"
MAX_LOST_ATTEMPTS = 3

_SECONDS = ("0.001", "0.0025", "0.005", "0.01", "0.025", "0.05", "0.1", "0.25", "0.5", "1.0", "2.5", "10.0", "60.0")
BUCKETS = {
    "queue_wait_seconds": _SECONDS,
    "solve_seconds": _SECONDS,
    "gap": ("0.0001", "0.001", "0.0025", "0.005", "0.01", "0.02", "0.05", "0.1", "0.25", "0.5"),
}
"""The upper edges of each histogram, as they are written in the stored counts."""

_FILES = ("common", "jobs", "networks", "collecting", "reading", "solves", "working", "upkeep", "main")
_CONSTANTS = {
    "FORMAT": FORMAT,
    "WAKEUPS": WAKEUPS,
    "MAX_LOST_ATTEMPTS": MAX_LOST_ATTEMPTS,
    "MAX_NETWORKS": service_limits.MAX_NETWORKS,
    "MAX_COLLECTING": service_limits.MAX_COLLECTING_INTERVALS,
    "MAX_INTERVAL": service_limits.MAX_INTERVAL,
    "MAX_INTERVAL_JUMP": service_limits.MAX_INTERVAL_JUMP,
    "FAIRNESS_STEP": fairness.STEP,
    "FIRST_REMINDER_S": 1.0,
    "LATER_REMINDER_S": 3.0,
    "RELEASE_DELAY_S": 0.1,
    "BUCKETS": BUCKETS,
}


def source() -> str:
    constants = [f"local {name} = {_literal(value)}" for name, value in _CONSTANTS.items()]
    folder = files("crosslayer.controller.state") / "scripts"
    return "\n".join([*constants, *((folder / f"{name}.lua").read_text("utf-8") for name in _FILES)])


def _literal(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_literal, value)) + "}"
    return json.dumps(value)
