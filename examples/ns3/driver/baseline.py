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
    "routes_per_demand": 1,
    "conflict_dbm": -92,
    "headroom_db": 0,
}
"""Where the search starts: what most often does best. ns-3's own carrier sensing, at −82 dBm, is usually worse."""
USUAL_CHANGES: Sequence[Settings] = (
    {"rts_cts": True},
    {"conflict_dbm": -82},
    {"routes_per_demand": 2},
    {"headroom_db": 4},
    {"carrier_sense_dbm": -82},
    {"carrier_sense_dbm": -98},
    {"txop_us": 4096},
    {"rate_manager": "ThompsonSampling"},
)
RARE_CHANGES: Sequence[Settings] = (
    {"rate_manager": "MinstrelHt"},
    {"min_window": 7},
    {"min_window": 63},
    {"conflict_dbm": -87},
    {"headroom_db": 2},
    {"carrier_sense_dbm": -87},
    {"carrier_sense_dbm": -72},
)
OVERLOAD = 1.15
"""A change is tried at this many times the best rate so far. Less hides a gain; more starves the weakest demand."""
KEEPS_UP = 0.97
"""A trial that delivers this part of its load could take more."""
CLEAR_GAIN = 1.02
"""A change is kept if it gains this much. Less would follow the noise of short trials."""
MOST_RAISES = 8
"""A bound on how often the load is raised for a baseline that keeps up."""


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

    @property
    def keeps_up(self) -> bool:
        return self.weakest_bps >= KEEPS_UP * self.load_bps > 0


Simulate = Callable[[Settings, float, float], Trial]
"""Runs settings at a load, for a part of the measured time. A load of 0 is the routes' own estimate."""


def best_baseline(simulate: Simulate, measured_s: float, effort: Effort) -> Trial:
    """The best of the runs that lasted the whole measured time."""
    time_scale = min(effort.trial_s / measured_s, 1.0)
    best = _best_of(_try_loads(simulate, FIRST, time_scale, 0.0, count=2))
    for change in effort.changes:
        if (settings := {**best.settings, **change}) != best.settings:
            trial = _best_of(_try_loads(simulate, settings, time_scale, OVERLOAD * best.weakest_bps, count=1))
            best = trial if trial.weakest_bps > CLEAR_GAIN * best.weakest_bps else best
    finals = _try_loads(simulate, best.settings, 1.0, (best.weakest_bps + best.load_bps) / 2, effort.loads)
    return _best_of([*finals, best] if time_scale == 1 else finals)


def _best_of(trials: Sequence[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.weakest_bps)


def _try_loads(simulate: Simulate, settings: Settings, time_scale: float, load_bps: float, count: int) -> list[Trial]:
    """Tries `count` loads, and more while the highest of them is still delivered whole."""
    trials = [simulate(settings, load_bps, time_scale)]
    while len(trials) < count + MOST_RAISES:
        if len(trials) >= count and not max(trials, key=lambda trial: trial.load_bps).keeps_up:
            break
        trials.append(simulate(settings, _next_load(trials), time_scale))
    return trials


def _next_load(trials: Sequence[Trial]) -> float:
    """The middle of the wider untried range beside the best load. No load under the best rate can beat that rate."""
    best = _best_of(trials)
    above = [trial.load_bps for trial in trials if trial.load_bps > best.load_bps]
    below = [trial.load_bps for trial in trials if trial.load_bps < best.load_bps]
    if not above and best.keeps_up:
        return OVERLOAD * best.load_bps
    low, high = max([best.weakest_bps, *below]), min(above, default=OVERLOAD * best.load_bps)
    if not below and not best.keeps_up:
        return (low + best.load_bps) / 2
    return (best.load_bps + (low if best.load_bps - low > high - best.load_bps else high)) / 2
