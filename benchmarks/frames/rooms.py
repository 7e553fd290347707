"""Wi-Fi rooms: a grid of square rooms, each with an access point and its stations at random places."""

import numpy as np

from crosslayer import Problem
from crosslayer.schema.problem import node_index
from crosslayer.schema.units import FloatArray

ROOM_M = 10.0
NOISE_DBM = -93.97
"""That of mapc-optimal."""
# The path loss of the IEEE 802.11 TGax simulation scenarios (11-14/0980), with mapc-optimal's figures.
_CARRIER_GHZ, _BREAK_M, _WALL_DB = 5.16, 10.0, 7.0


def _path_loss_db(distance_m: FloatArray, walls: FloatArray) -> FloatArray:
    near_db = 40.05 + 20 * np.log10(np.clip(distance_m, 1, _BREAK_M) * _CARRIER_GHZ / 2.4)
    return np.asarray(near_db + 35 * np.log10(np.maximum(distance_m / _BREAK_M, 1)) + _WALL_DB * walls)


def redrawn_rooms(like: Problem, columns: int, seed: int) -> Problem:
    """The same rooms with every node moved. A demand runs from an access point to a station in its room."""
    index = node_index(like)
    access_points = list(dict.fromkeys(demand.source for demand in like.demands))
    cell = np.zeros((len(index), 2))
    for demand in like.demands:
        cell[[index[demand.source], index[demand.destination]]] = divmod(access_points.index(demand.source), columns)
    position = ROOM_M * (cell + np.random.default_rng(seed).random(cell.shape))
    walls = np.abs(cell[:, None] - cell).sum(axis=-1)
    gain_db = -_path_loss_db(np.linalg.norm(position[:, None] - position, axis=-1), walls) - NOISE_DBM
    gains = [{"tx": row.tx, "rx": row.rx, "values": [gain_db[index[row.tx], index[row.rx]]]} for row in like.gains]
    return Problem.model_validate({**like.model_dump(), "gain_unit": "normalized_db", "gains": gains})
