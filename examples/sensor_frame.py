"""A frame for 802.15.4 radios: four sensors along a corridor each send 10 kb/s to a gateway at its end."""

import numpy as np

from crosslayer import Demand, Problem, solve

BANDWIDTH_HZ = 2e6
ids = ["gate", "hall", "stairs", "lab", "store"]
place_m = 25.0 * np.arange(len(ids))
distance_m = np.abs(place_m[:, None] - place_m)
np.fill_diagonal(distance_m, np.inf)
path_loss_db = np.stack([40 + 30 * np.log10(distance_m)] * 2)  # The same on two channels.

problem = Problem.from_arrays(
    path_loss_db,
    axes="subcarrier,tx,rx",
    ids=ids,
    gain_unit="path_loss_db",
    power_dbm=0,
    demands=[Demand(source=sensor, destination="gate", max_rate=10e3 / BANDWIDTH_HZ) for sensor in ids[1:]],
    options={"objective": "max_min"},
    radio="802.15.4",
    slots=25,
    margin_db=3,
)
plan = solve(problem)

for entry in sorted(plan.schedule, key=lambda entry: entry.start):
    for sent in entry.transmissions:
        when = f"From slot {entry.first_slot} for {entry.slot_count}, on channel {entry.subcarrier}"
        print(f"{when}: {sent.tx} sends to {sent.rx} at {10 * np.log10(sent.power_mw):z.0f} dBm")
for rate in plan.rates:
    print(f"{rate.source} gets {rate.rate_bps:.0f} b/s, with a worst delay of {1000 * (rate.delay_s or 0):.0f} ms")
