"""An earlier plan, as columns to start the next solve from."""

from collections import defaultdict

import numpy as np

from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Schedule
from crosslayer.design.select.link_sets import RelaxedSchedule
from crosslayer.schema.plan import Plan, Slot


def earlier_schedule(instance: Instance, index: dict[str, int], plan: Plan) -> RelaxedSchedule | None:
    """The plan's slots, less whatever this problem does not allow. None if nothing is left.

    `index` gives each node's place. The plan is only a hint: it may be of another network, or not feasible at all.
    """
    air = instance.air
    link_of = np.full((instance.nodes, instance.nodes), -1)
    link_of[air.tx, air.rx] = np.arange(len(air.tx))
    demands = instance.demands
    destination = demands.source if instance.balances.mirrored else instance.destination[demands.commodity]
    commodities: dict[int, set[int]] = defaultdict(set)
    for node, commodity in zip(destination.tolist(), demands.commodity.tolist(), strict=True):
        commodities[node].add(commodity)
    cargo: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for flow in plan.flows:
        if flow.tx in index and flow.rx in index:
            link = link_of[index[flow.tx], index[flow.rx]]
            for commodity in commodities[index.get(flow.destination, -1)] if link >= 0 else ():
                if instance.balances.carries[link, commodity]:
                    cargo[flow.tx, flow.rx][commodity] = link

    rows = []
    for slot in sorted(plan.schedule, key=lambda slot: slot.subcarrier):
        if 1 <= slot.subcarrier <= instance.subcarriers and 0 < slot.share <= 2:
            places = [
                (list(cargo[tx, rx].items()), power_mw / instance.budget_mw[index[tx]])
                for tx, rx, power_mw in _compatible(slot)
                if cargo[tx, rx]
            ][: air.most_links]
            # A column names one commodity for each link, so a link with several needs as many columns.
            turns = max((len(carried) for carried, _ in places), default=0)
            for turn in range(turns):
                row = [(*carried[turn % len(carried)], power) for carried, power in places]
                rows.append((slot.subcarrier - 1, slot.share / turns, row + [(0, -1, 0)] * (air.most_links - len(row))))
    if not rows:
        return None
    subcarrier, share, table = (np.array(column) for column in zip(*rows, strict=True))
    payers, links = table[..., 0].astype(np.int64), table[..., 1].astype(np.int64)
    return RelaxedSchedule(Schedule(subcarrier, links, table[..., 2].copy(), share.astype(np.float64)), payers)


def _compatible(slot: Slot) -> list[tuple[str, str, float]]:
    """The slot's transmissions, without any that has no usable power or breaks half-duplex."""
    kept: list[tuple[str, str, float]] = []
    for new in slot.transmissions:
        if 1e-100 < new.power_mw < 1e20 and all(new.tx not in (tx, rx) and new.rx != tx for tx, rx, _ in kept):
            kept.append((new.tx, new.rx, new.power_mw))
    return kept
