"""HDF5 files. MATLAB (v7.3) and Octave write them with the axes reversed, and complex numbers as pairs."""

import re
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.arrays.contents import Cells, Content, Variable, sparse
from crosslayer.channels.arrays.matlab import matlab_object

_MATLAB_NUMBERS = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_PAIR = ("real", "imag")
_ATTRIBUTES_OF_AXES = ("DIMENSION_LABELS", "axes", "dims", "dimensions")


def read_hdf5(file: IO[bytes]) -> Content:
    import h5py

    return _content(h5py.File(file, "r"), set())


def _content(item: Any, seen: set[Any]) -> Content:
    """`seen` holds the groups so far, since one may be linked in several places, or into itself."""
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return _from_octave(item, seen)
    if "MATLAB_class" in item.attrs:
        return _from_matlab(item, seen)
    if _is_group(item):
        return _members(item, seen)
    if _holds_references(item):
        return _referenced(item, seen)
    return Variable(item.shape, lambda: _numbers(item), axes=_named_axes(item)) if _is_numeric(item) else None


def _members(group: Any, seen: set[Any]) -> dict[str, Content]:
    import h5py

    if group.id in seen:
        return {}
    seen.add(group.id)
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: _content(group[name], seen) for name in names if not name.startswith("#")}


def _from_matlab(item: Any, seen: set[Any]) -> Content:
    kind = _text(item.attrs["MATLAB_class"])
    if "MATLAB_empty" in item.attrs:
        return None
    if "MATLAB_sparse" in item.attrs:
        is_stored = kind in _MATLAB_NUMBERS and "data" in item
        return (
            _by_columns(int(item.attrs["MATLAB_sparse"]), item["jc"], item["ir"], item["data"]) if is_stored else None
        )
    if kind == "struct":
        return _members(item, seen)
    if kind == "cell":
        return _referenced(item, seen)
    return _reversed(item) if kind in _MATLAB_NUMBERS else matlab_object(kind)


def _from_octave(item: Any, seen: set[Any]) -> Content:
    kind, value = _text(item["type"][()]), item["value"]
    if "OCTAVE_EMPTY_MATRIX" in item.attrs or "bool" in kind:
        return None
    if "sparse" in kind:
        return _by_columns(int(value["nr"][()]), value["cidx"], value["ridx"], value["data"])
    if kind == "cell":
        cells = _members(value, seen)
        places = sorted((name for name in cells if name != "dims"), key=lambda name: int(name.lstrip("_")))
        return Cells(tuple(value["dims"][()].tolist()[::-1]), [cells[name] for name in places])
    if "struct" in kind:
        return _members(value, seen)
    if "string" in kind:
        return _text(value[()].tobytes()).rstrip("\0")
    return _reversed(value) if kind.endswith(("matrix", "scalar")) else None


def _reversed(dataset: Any) -> Content:
    return Variable(dataset.shape[::-1], lambda: _numbers(dataset).T) if _is_numeric(dataset) else None


def _referenced(dataset: Any, seen: set[Any]) -> Cells:
    """MATLAB's cells, or one field of its array of structs."""
    return Cells(dataset.shape[::-1], [_content(dataset.file[link], seen) for link in np.ravel(dataset[()])])


def _by_columns(rows: int, starts: Any, row_of: Any, data: Any) -> Variable:
    """A sparse matrix, whose entries come column by column."""

    def entries() -> tuple[Any, Any, Any]:
        counts: NDArray[Any] = np.diff(np.ravel(starts[()]).astype(np.intp))
        columns = np.repeat(np.arange(len(counts)), counts)
        return np.ravel(row_of[()])[: len(columns)], columns, np.ravel(_numbers(data))[: len(columns)]

    return sparse((rows, starts.size - 1), entries)


def _named_axes(dataset: Any) -> tuple[str, ...]:
    """From an attribute, or from the dimension scales that netCDF and xarray write."""
    for name in _ATTRIBUTES_OF_AXES:
        if name in dataset.attrs:
            return tuple(word for text in np.ravel(dataset.attrs[name]) for word in re.findall(r"\w+", _text(text)))
    if "DIMENSION_LIST" in dataset.attrs:
        return tuple(axis[0].name.rpartition("/")[2] if len(axis) else "" for axis in dataset.dims)
    return ()


def _is_group(item: Any) -> bool:
    return hasattr(item, "keys")


def _holds_references(dataset: Any) -> bool:
    import h5py

    return h5py.check_ref_dtype(dataset.dtype) is h5py.Reference and "#refs#" in dataset.file


def _is_numeric(item: Any) -> bool:
    return getattr(item, "shape", None) is not None and (item.dtype.kind in "iufc" or item.dtype.names == _PAIR)


def _numbers(dataset: Any) -> NDArray[Any]:
    array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names == _PAIR else array


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
