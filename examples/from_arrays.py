"""From complex channel amplitudes, as a ray tracer gives them, to a plan: four radios in a row, 40 m apart."""

import numpy as np

from crosslayer import Problem, solve

rng = np.random.default_rng(0)
place_m = np.array([0.0, 40.0, 80.0, 120.0])
distance_m = np.abs(place_m[:, None] - place_m)
np.fill_diagonal(distance_m, np.inf)
fading = (rng.normal(size=(4, 4, 8)) + 1j * rng.normal(size=(4, 4, 8))) / np.sqrt(2)
amplitude = 0.01 * distance_m[:, :, None] ** -2 * fading

problem = Problem.from_arrays(
    amplitude,
    axes="tx,rx,subcarrier",
    ids=["gate", "mast", "barn", "well"],
    gain_unit="gain_linear",
    subcarrier_bandwidth_hz=180e3,
    power_dbm=10,
    demands=[("gate", "well"), ("barn", "gate")],
    options={"objective": "max_min"},
)
for rate in solve(problem).rates:
    print(f"{rate.source} to {rate.destination}: {(rate.rate_bps or 0) / 1e6:.2f} Mb/s")
