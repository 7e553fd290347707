"""NumPy's .npy and .npz files, and the sparse matrices that SciPy saves as .npz."""

from functools import partial
from typing import IO, Any

import numpy as np

from crosslayer.channels.arrays.contents import Content, Unreadable, Variable, in_memory, sparse

PICKLED = Unreadable("pickled Python objects, which are never loaded", "Save a plain array of numbers.")


def read_numpy(file: IO[bytes]) -> Content:
    loaded = np.load(file, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return in_memory(loaded)
    if {"format", "shape", "data"} <= set(loaded.files):
        return sparse(loaded["shape"].tolist(), partial(_sparse_entries, file))
    return {name: _member(loaded, name) for name in loaded.files if f"{name}.npy" in loaded.zip.NameToInfo}


def _member(archive: Any, name: str) -> Content:
    """From its header alone, since the other arrays may be large."""
    with archive.zip.open(f"{name}.npy") as member:
        is_first_version = np.lib.format.read_magic(member) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(member)
    if dtype.kind in "iufc":
        return Variable(shape, lambda: archive[name])
    return PICKLED if dtype.hasobject else in_memory(archive[name])


def _sparse_entries(file: IO[bytes]) -> tuple[Any, Any, Any]:
    from scipy.sparse import load_npz

    file.seek(0)
    matrix = load_npz(file).tocoo()
    return matrix.row, matrix.col, matrix.data
