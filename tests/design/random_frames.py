"""Tiny networks with a random mix of every rule of a frame."""

import numpy as np

from crosslayer import Problem


def random_frame(seed, nodes=None, subcarriers=None):
    rng = np.random.default_rng(seed)

    def maybe(chance, value):
        return value if rng.random() < chance else None

    def pick(*values):
        return values[rng.integers(len(values))]

    subcarriers = subcarriers or pick(1, 2, 2)
    leveled = rng.random() < 0.6
    names = [f"n{n}" for n in range(nodes or (pick(3, 4, 5) if subcarriers == 1 else pick(3, 4 if leveled else 3)))]
    radios = [
        {
            "id": name,
            "power_budget_dbm": pick(0, 6, 10, 20),
            "relay": bool(rng.random() < 0.85),
            "duplex": pick("half", "per_subcarrier"),
            "radios": pick(None, None, 1, 2),
            "peak_power_dbm": maybe(0.3, 10),
            "total_peak_power_dbm": maybe(0.4, pick(10, 11, 13)),
            "min_power_dbm": maybe(0.3, pick(-3, 2)),
            "power_levels_dbm": pick([10], [3, 10], [0, 7, 13]) if leveled or rng.random() < 0.2 else None,
        }
        for name in names
    ]
    pairs = [(tx, rx) for tx in names for rx in names if tx != rx]
    gains = [
        {
            "tx": tx,
            "rx": rx,
            "values": [maybe(0.9, round(rng.normal(2, 10), pick(0, 2))) for _ in range(subcarriers)],
            "margin_db": maybe(0.2, pick(-4, 2)) or 0,
        }
        for tx, rx in pairs
        if rng.random() < 0.8
    ]
    limited = rng.random() < 0.3
    demands = [
        {
            "source": pairs[n][0],
            "destination": pairs[n][1],
            "weight": pick(1, 1, 0.3, 4),
            "min_rate": maybe(0.4 * limited, pick(0.05, 0.3)),
            "max_rate": maybe(0.6 * limited, pick(0.3, 1.0)),
        }
        for n in rng.choice(len(pairs), pick(1, 2, 3), replace=False)
    ]
    rows = pick([(4, 1)], [(-6, 0.2), (3, 1), (12, 3)], [(15, 3), (2, 0.5), (8, 1.5), (9, 1.2)], None)
    options = {
        "objective": pick("weighted_sum", "max_min"),
        "max_concurrent_links": pick(1, 2, 3, None),
        "snr_gap_db": 0 if rows else pick(0, 3),
        "max_spectral_efficiency": None if rows else maybe(0.4, 2.5),
        "frame": {
            "slots": pick(None, None, 1, 3, 5, 8),
            "mcs": rows and [{"min_sinr_db": sinr_db, "rate": rate} for sinr_db, rate in rows],
            "margin_db": pick(0, 0, 3),
            "min_snr_db": maybe(0.3, 6),
        },
    }
    return Problem(
        nodes=radios, subcarriers=subcarriers, gain_unit="normalized_db", gains=gains, demands=demands, options=options
    )
