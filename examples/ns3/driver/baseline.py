"""Searches for the settings and the load at which ns-3's own MAC serves the weakest demand best."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Settings = Mapping[str, float | str]
"""Flags of the program's task `baseline`. scenario/baseline.h says what each means."""

FIRST: Settings = {
    "rts_cts": False,
    "carrier_sense_dbm": -92,
    "rate_manager": "Ideal",
    "min_window": 15,
    "txop_us": 0,
    "block_ack_share": 0,
    "routes_per_demand": 1,
    "conflict_dbm": -92,
    "headroom_db": 0,
}
"""Where the search starts: what most often does best. ns-3's own carrier sensing, at −82 dBm, is usually worse."""
FIRST_WITHOUT_AGGREGATION: Settings = {**FIRST, "txop_us": 4096, "block_ack_share": 0.25}
"""A burst under one acknowledgement is the counterpart of a slot's burst. With A-MPDUs, ns-3 3.37 aborts on it."""
USUAL_CHANGES: Sequence[Settings] = (
    {"rts_cts": True},
    {"conflict_dbm": -82},
    {"routes_per_demand": 2},
    {"headroom_db": 4},
    {"carrier_sense_dbm": -82},
    {"carrier_sense_dbm": -98},
    {"rate_manager": "ThompsonSampling"},
)
CLOSE_CALLS: Sequence[Settings] = (
    {"carrier_sense_dbm": -98},
    {"carrier_sense_dbm": -92},
    {"conflict_dbm": -82},
    {"conflict_dbm": -92},
    {"rts_cts": True},
    {"rts_cts": False},
)
"""These often matter, and short trials often misjudge them. So they are tried once more, for the whole time."""
RARE_CHANGES: Sequence[Settings] = (
    {"rate_manager": "MinstrelHt"},
    {"txop_us": 2048},
    {"txop_us": 8160},
    {"min_window": 7},
    {"min_window": 63},
    {"conflict_dbm": -87},
    {"headroom_db": 2},
    {"carrier_sense_dbm": -87},
    {"carrier_sense_dbm": -72},
)
OVERLOAD = 1.15
"""The step by which the load is raised. A smaller one takes more trials; a larger one starves the weakest demand."""
SWAMPED = 0.8
"""Where the weakest demand gets less than this part of its load, a higher load is not tried."""
CLEAR_GAIN = 1.02
"""A change is kept if it gains this much. Less would follow the noise of short trials."""
MOST_RAISES = 6
"""A bound on how often the load is raised in a row."""


@dataclass(frozen=True)
class Effort:
    changes: Sequence[Settings]
    trial_s: float
    """The simulated time of a trial of settings. It meets every measured interval, each cut short."""
    loads: int
    """How many loads the best settings are then run at, at the least, each for the whole measured time."""


USUAL = Effort(USUAL_CHANGES, trial_s=0.35, loads=3)
THOROUGH = Effort([*USUAL_CHANGES, *RARE_CHANGES, *USUAL_CHANGES], trial_s=float("inf"), loads=8)


@dataclass(frozen=True)
class Trial:
    settings: Settings
    load_bps: float
    delivered_bps: NDArray[np.float64]
    """As [demand, measured interval]."""

    @property
    def weakest_bps(self) -> float:
        return float(self.delivered_bps.mean(axis=1).min())


Simulate = Callable[[Settings, float, float], Trial]
"""Runs settings at a load, for a part of the measured time. A load of 0 is the routes' own estimate."""


def best_baseline(simulate: Simulate, first: Settings, measured_s: float, effort: Effort) -> Trial:
    """The best of the runs that lasted the whole measured time."""
    time_scale = min(effort.trial_s / measured_s, 1.0)
    best = _best_load(simulate, simulate(first, 0.0, time_scale), time_scale, count=3)
    best = _try_changes(simulate, best, effort.changes, time_scale, loads=1)
    whole = best if time_scale == 1 else simulate(best.settings, best.load_bps, 1.0)
    return _settle_close_calls(simulate, _best_load(simulate, whole, 1.0, effort.loads))


def _settle_close_calls(simulate: Simulate, best: Trial) -> Trial:
    others = [change for change in CLOSE_CALLS if not change.items() <= best.settings.items()]
    return _try_changes(simulate, best, others, 1.0, loads=2)


def _try_changes(simulate: Simulate, best: Trial, changes: Sequence[Settings], time_scale: float, loads: int) -> Trial:
    """Makes one change after another, and keeps each that helps, at the best of at least `loads` loads."""
    for change in changes:
        if (settings := {**best.settings, **change}) != best.settings:
            trial = simulate(settings, max(best.load_bps, OVERLOAD * best.weakest_bps), time_scale)
            if trial.weakest_bps > CLEAR_GAIN * best.weakest_bps:
                best = _best_load(simulate, trial, time_scale, loads)
    return best


def _best_load(simulate: Simulate, start: Trial, time_scale: float, count: int) -> Trial:
    """Tries at least `count` loads with the same settings, and goes on for as long as the highest is the best."""
    trials = [start]
    while len(trials) < count + MOST_RAISES:
        best = max(trials, key=lambda trial: trial.weakest_bps)
        is_highest = best.load_bps == max(trial.load_bps for trial in trials)
        if is_highest and best.weakest_bps > SWAMPED * best.load_bps:
            load_bps = OVERLOAD * best.load_bps
        elif len(trials) < count:
            load_bps = _load_beside(best, [trial.load_bps for trial in trials])
        else:
            break
        trials.append(simulate(start.settings, load_bps, time_scale))
    return max(trials, key=lambda trial: trial.weakest_bps)


def _load_beside(best: Trial, tried_bps: Sequence[float]) -> float:
    """The middle of the wider untried range beside the best load. No load under the best rate can beat that rate."""
    low = max([best.weakest_bps, *(load for load in tried_bps if load < best.load_bps)])
    high = min((load for load in tried_bps if load > best.load_bps), default=best.load_bps)
    return (best.load_bps + (low if best.load_bps - low > high - best.load_bps else high)) / 2
