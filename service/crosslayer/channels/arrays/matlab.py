"""MATLAB files up to version 7. Those of version 7.3 are HDF5."""

from typing import IO, Any

import numpy as np

from crosslayer.channels.arrays.contents import Cells, Content, Unreadable, in_memory, sparse

_CONTAINERS = ("table", "timetable", "containers.Map", "Map", "dictionary", "graph", "digraph")


def read_matlab(file: IO[bytes]) -> Content:
    from scipy.io import loadmat

    return {name: _content(value) for name, value in loadmat(file).items() if not name.startswith("__")}


def matlab_object(kind: str) -> Unreadable | None:
    """None for the classes that cannot hold gains, such as strings and dates."""
    remedy = "Save its numbers as an array, or write a CSV file with writetable."
    return Unreadable(f"a MATLAB {kind}, which only MATLAB reads", remedy) if kind in _CONTAINERS else None


def _content(value: Any) -> Content:
    if hasattr(value, "tocoo"):
        return sparse(value.shape, lambda: ((entries := value.tocoo()).row, entries.col, entries.data))
    if type(value).__name__ == "MatlabOpaque":
        texts = [part.decode() if isinstance(part, bytes) else part for part in value.item()]
        return next(filter(None, (matlab_object(text) for text in texts if isinstance(text, str))), None)
    array = np.asarray(value)
    if fields := array.dtype.names:
        structs: list[Content] = [{field: _content(item[field]) for field in fields} for item in array.ravel("F")]
        return structs[0] if len(structs) == 1 else Cells(array.shape, structs)
    if array.dtype.hasobject and array.ndim:
        return Cells(array.shape, [_content(item) for item in array.ravel("F")])
    return in_memory(array)
