"""Where to draw each node, and what to call it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import shortest_path

from crosslayer.schema.problem import Problem, gain_array
from crosslayer.schema.units import FloatArray

_MOST_ON_A_RING = 8
_LONGEST_LABEL = 9


@dataclass(frozen=True)
class Places:
    """The nodes in a square of side about 1, around the origin."""

    point: dict[str, FloatArray]
    side_m: float | None
    """What a length of 1 stands for; None where the problem gives no positions."""


def place_nodes(problem: Problem) -> Places:
    """At their positions if all have one. Otherwise a few go on a ring, and many go near those that they hear well."""
    count = len(problem.nodes)
    given = [node.position for node in problem.nodes if node.position is not None]
    measured = len(given) == count and len(set(given)) > 1
    if measured:
        points = np.array(given)
    elif count <= _MOST_ON_A_RING:
        angle = np.pi / 2 + np.pi / count - 2 * np.pi * np.arange(count) / count
        points = np.column_stack((np.cos(angle), np.sin(angle)))
    else:
        points = _embedded(_radio_distances(problem))
    side = float(np.ptp(points, axis=0).max())
    points = _apart((points - (points.min(axis=0) + points.max(axis=0)) / 2) / side, min(0.2, 0.7 / np.sqrt(count)))
    return Places({node.id: xy for node, xy in zip(problem.nodes, points, strict=True)}, side if measured else None)


def node_labels(problem: Problem) -> dict[str, str]:
    """Each id, or where some are long, their ends or beginnings, whichever tell them apart."""
    ids = [node.id for node in problem.nodes]
    for kept in range(_LONGEST_LABEL - 1, max(map(len, ids))):
        for short in ([f"…{name[-kept:]}" for name in ids], [f"{name[:kept]}…" for name in ids]):
            labels = {name: name if len(name) <= kept + 1 else cut for name, cut in zip(ids, short, strict=True)}
            if len(set(labels.values())) == len(ids):
                return labels
    return {name: name for name in ids}


def _radio_distances(problem: Problem) -> FloatArray:
    """[node, node] along the shortest chain of hops, where a hop's length grows by the fourth root of its loss."""
    gain = gain_array(problem).mean(axis=0)
    gain = np.maximum(gain, gain.T)
    if not gain.any():
        return 1 - np.eye(len(gain))
    hop = np.where(gain > 0, np.maximum(gain / gain.max(), 1e-8) ** -0.25, 0.0)
    distance = shortest_path(hop, directed=False)
    return np.where(np.isfinite(distance), distance, 1.2 * distance[np.isfinite(distance)].max())


def _embedded(distance: FloatArray) -> FloatArray:
    """Points in the plane at about these distances: classical scaling, and then stress majorisation."""
    centring = np.eye(len(distance)) - 1 / len(distance)
    spread, axes = np.linalg.eigh(-centring @ distance**2 @ centring / 2)
    points = axes[:, :-3:-1] * np.sqrt(np.abs(spread[:-3:-1]))
    for _ in range(100):
        offset, length = _offsets(points)
        points = (offset * (distance / length)[..., None]).mean(axis=1)
    return np.asarray(points, np.float64)


def _apart(points: FloatArray, least: float) -> FloatArray:
    """Nudge nodes that would hide each other."""
    points = points + 1e-4 * np.random.default_rng(0).standard_normal(points.shape)
    for _ in range(200):
        offset, length = _offsets(points)
        points = points + 0.3 * (offset * (np.maximum(least - length, 0.0) / length)[..., None]).sum(axis=1)
    return points


def _offsets(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    offset = points[:, None] - points
    return offset, np.maximum(np.linalg.norm(offset, axis=2), 1e-12)
