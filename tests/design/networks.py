"""Problems for the design tests."""

import json
from pathlib import Path

import numpy as np

from crosslayer import Problem

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
BEST = json.loads((REFERENCE / "index.json").read_text())


def changed(problem, options=None, **fields):
    """A validated copy with other fields and options."""
    data = problem.model_dump()
    return Problem.model_validate({**data, **fields, "options": {**data["options"], **(options or {})}})


def reference(name, **options):
    return changed(Problem.model_validate_json((REFERENCE / f"{name}.json").read_text()), options)


def scattered(seed, nodes=4, subcarriers=2, demands=2, **options):
    """Gains from −15 to 25 dB at 10 dBm, where relaying and reuse both pay now and then."""
    rng = np.random.default_rng(seed)
    pairs = [(str(tx), str(rx)) for tx in range(nodes) for rx in range(nodes) if tx != rx]
    return Problem(
        nodes=[{"id": str(node), "power_budget_dbm": 10} for node in range(nodes)],
        subcarriers=subcarriers,
        gain_unit="normalized_db",
        gains=[
            {"tx": tx, "rx": rx, "values": (rng.uniform(-15, 25) + rng.normal(0, 4, subcarriers)).tolist()}
            for tx, rx in pairs
        ],
        demands=[
            {"source": pairs[index][0], "destination": pairs[index][1], "weight": rng.uniform(0.5, 2)}
            for index in rng.permutation(len(pairs))[:demands]
        ],
        options=options,
    )


def wired(gains_db, demands, subcarriers=1, nodes=None, **options):
    """One-letter nodes at 0 dBm, from {"ab": dB} and ["ab"]. `nodes` maps a letter to more of its fields."""
    names = sorted({name for pair in (*gains_db, *demands) for name in pair})
    return Problem(
        nodes=[{"id": name, "power_budget_dbm": 0, **(nodes or {}).get(name, {})} for name in names],
        subcarriers=subcarriers,
        gain_unit="normalized_db",
        gains=[{"tx": tx, "rx": rx, "values": [value] * subcarriers} for (tx, rx), value in gains_db.items()],
        demands=[{"source": source, "destination": destination} for source, destination in demands],
        options=options,
    )


def rates(plan):
    return [entry.rate for entry in plan.rates]
