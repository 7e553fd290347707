"""Frames written by hand, for tests that must not depend on what the design finds."""

import math
from collections import defaultdict

from crosslayer import Plan, Problem
from crosslayer.schema.problem import link_label

TABLE = [{"min_sinr_db": 15, "rate": 2, "name": "fast"}, {"min_sinr_db": 4, "rate": 1}]
SLOTS, SLOT_S, BANDWIDTH_HZ = 4, 0.01, 1e6


def line(frame=None, node=None, demand=None, gain=None):
    """a → b → c on two subcarriers, where 1 mW gives 20 dB and the margin takes 3. The arguments add fields."""
    return Problem(
        nodes=[{"id": name, "power_budget_dbm": 10, **(node or {})} for name in "abc"],
        subcarriers=2,
        gain_unit="normalized_db",
        subcarrier_bandwidth_hz=BANDWIDTH_HZ,
        gains=[{"tx": tx, "rx": rx, "values": [20, 20], **(gain or {})} for tx, rx in ("ab", "bc")],
        demands=[{"source": "a", "destination": "c", **(demand or {})}],
        options={"frame": {"slots": SLOTS, "slot_s": SLOT_S, "mcs": TABLE, "margin_db": 3, **(frame or {})}},
    )


def line_plan(*turns):
    """A frame for `line`, from (link, subcarrier, first slot, slot count). Each turn sends 1 mW at the fast rate."""
    schedule, capacity = [], defaultdict(lambda: defaultdict(float))
    for link, subcarrier, first, count in turns or [("ab", 1, 0, 2), ("bc", 2, 2, 2)]:
        sent = {**_named(link), "power_mw": 1.0, "rate": 2.0, "sinr_db": 17.0, "mcs": "fast"}
        shares = {"start": first / SLOTS, "share": count / SLOTS}
        slots = {"first_slot": first, "slot_count": count, "start_s": first * SLOT_S, "duration_s": count * SLOT_S}
        schedule.append({"subcarrier": subcarrier, **shares, **slots, "transmissions": [sent]})
        capacity[link][subcarrier] += 2 * count / SLOTS
    rate = min(math.fsum(parts.values()) for parts in capacity.values())
    used = [
        ({**_named(link), "subcarrier": subcarrier}, rate * part / math.fsum(parts.values()))
        for link, parts in capacity.items()
        for subcarrier, part in parts.items()
    ]
    return Plan(
        schedule=schedule,
        powers=[{**where, "power_mw": 1.0} for where, _ in used],
        flows=[{**where, "destination": "c", "rate": part, "rate_bps": part * BANDWIDTH_HZ} for where, part in used],
        rates=[
            {"source": "a", "destination": "c", "rate": rate, "rate_bps": rate * BANDWIDTH_HZ}
            | {"delay_slots": 3, "delay_s": 3 * SLOT_S}
        ],
        objective=rate,
        frame={"slots": SLOTS, "slot_s": SLOT_S, "duration_s": SLOTS * SLOT_S},
        queues=[{"node": "b", "backlog": rate * SLOTS, "bits": rate * SLOTS * SLOT_S * BANDWIDTH_HZ}],
    )


def _named(link):
    tx, rx = link
    return {"link": link_label("abc".index(tx), "abc".index(rx), 3), "tx": tx, "rx": rx}
