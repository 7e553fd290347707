"""What a node's radios cannot do on several subcarriers at once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from crosslayer.design.verify.tolerance import exceeds
from crosslayer.schema.plan import Plan, Transmission
from crosslayer.schema.problem import Node, Problem

_ROUNDING = 1e-9
"""Two transmissions that overlap by less than this part of the interval follow one another."""

_Stretch = tuple[float, float, Transmission]
"""A start, an end, and what is on between them."""


def radio_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    if problem.options.frame is None:
        return
    stretches: dict[str, list[_Stretch]] = defaultdict(list)
    for slot in plan.schedule:
        if slot.share > _ROUNDING:
            for sent in slot.transmissions:
                for end in (sent.tx, sent.rx):
                    stretches[end].append((slot.start, slot.start + slot.share, sent))
    for node in problem.nodes:
        if node.duplex == "half" or node.radios or node.total_peak_power_dbm is not None:
            for start, active in _busiest_instants(stretches[node.id]):
                yield from (f"at {start:.4f}: node {node.id} {fault}" for fault in _instant_faults(node, active))


def _busiest_instants(stretches: list[_Stretch]) -> Iterator[tuple[float, list[Transmission]]]:
    """What is on just after each start. Between two starts, transmissions only end."""
    stretches = sorted(stretches, key=lambda stretch: stretch[0])
    active: list[_Stretch] = []
    for place, stretch in enumerate(stretches, 1):
        start = stretch[0]
        active = [*(earlier for earlier in active if earlier[1] > start + _ROUNDING), stretch]
        if place == len(stretches) or stretches[place][0] > start:
            yield start, [sent for _, _, sent in active]


def _instant_faults(node: Node, active: Sequence[Transmission]) -> Iterator[str]:
    powers_mw = [sent.power_mw for sent in active if sent.tx == node.id]
    if node.duplex == "half" and 0 < len(powers_mw) < len(active):
        yield "sends while it receives, though it is half duplex"
    if len(active) > (node.radios or math.inf):
        yield f"needs {len(active)} radios, but has {node.radios}"
    peak_dbm = node.total_peak_power_dbm
    if peak_dbm is not None and exceeds(sum(powers_mw), 10 ** (peak_dbm / 10)):
        yield f"sends {sum(powers_mw):g} mW in all, over its total peak of {peak_dbm:g} dBm"
