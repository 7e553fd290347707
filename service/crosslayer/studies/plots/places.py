"""Where to draw each node."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from crosslayer.schema.problem import Problem
from crosslayer.schema.units import FloatArray

MOST_SHOWN_WHOLE = 6
"""A larger network is shown around the nodes that take part."""
_Links = Collection[tuple[str, str]]


@dataclass(frozen=True)
class Places:
    """Points, of which the named ones fill a square of side about 1 around the origin."""

    named: dict[str, FloatArray]
    others: list[FloatArray]
    unit_m: float | None = None
    """What a length of 1 stands for; None where the problem gives no positions."""


def place_nodes(problem: Problem, links: _Links) -> Places:
    """At their positions if all have one. Otherwise a few go on a ring, and many in the order in which `links` run."""
    whole, touched = len(problem.nodes) <= MOST_SHOWN_WHOLE, {node for link in links for node in link}
    named = [node.id for node in problem.nodes if whole or node.id in touched]
    position = {node.id: np.array(node.position) for node in problem.nodes if node.position is not None}
    if len(position) == len(problem.nodes) and len({tuple(position[node]) for node in named}) > 1:
        return _at_positions(named, position)
    if not whole:
        return Places(_in_layers(named, links), [])
    angle = np.pi / 2 + np.pi / len(named) - 2 * np.pi * np.arange(len(named)) / len(named)
    ring = np.column_stack((np.cos(angle), np.sin(angle)))
    return Places(dict(zip(named, ring / np.ptp(ring, axis=0).max(), strict=True)), [])


def _at_positions(named: list[str], position: dict[str, FloatArray]) -> Places:
    points = np.array([position[node] for node in named])
    centre, side = (points.min(axis=0) + points.max(axis=0)) / 2, float(np.ptp(points, axis=0).max())
    others = [(point - centre) / side for node, point in position.items() if node not in named]
    return Places(dict(zip(named, _apart((points - centre) / side), strict=True)), others, side)


def _in_layers(nodes: list[str], links: _Links) -> dict[str, FloatArray]:
    """Each node to the left of all that it sends to, and at about their height."""
    hops_left = dict.fromkeys(nodes, 0)
    for _ in nodes:
        for tx, rx in links:
            hops_left[tx] = min(max(hops_left[tx], hops_left[rx] + 1), len(nodes))
    layers, height = sorted(set(hops_left.values())), dict.fromkeys(nodes, 0.0)
    for layer in layers:
        pull = {n: np.mean([height[rx] for tx, rx in links if tx == n] or 0) for n in nodes if hops_left[n] == layer}
        for rank, node in enumerate(sorted(pull, key=lambda node: float(pull[node]))):
            height[node] = 1.2 * ((rank + 0.5) / len(pull) - 0.5)
    across = 0.5 - np.array([layers.index(hops_left[node]) for node in nodes]) / max(len(layers) - 1, 1)
    return dict(zip(nodes, _apart(np.column_stack((across, list(height.values())))), strict=True))


def _apart(points: FloatArray) -> FloatArray:
    """Nudge nodes that would hide each other."""
    least = min(0.22, 0.8 / np.sqrt(len(points)))
    points = points + 1e-4 * np.random.default_rng(0).standard_normal(points.shape)
    for _ in range(200):
        offset = points[:, None] - points
        length = np.maximum(np.linalg.norm(offset, axis=2, keepdims=True), 1e-12)
        points = points + 0.3 * (offset * np.maximum(least - length, 0.0) / length).sum(axis=1)
    return points
