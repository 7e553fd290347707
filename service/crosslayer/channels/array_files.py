"""NumPy and MATLAB files. Nothing in them is ever unpickled."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosslayer.channels.text import HDF5_STARTS, MATLAB_START, NUMPY_START, FilePath
from crosslayer.schema.errors import InputError

Loader = Callable[[Path, str | None], NDArray[Any]]

_MATLAB_NUMBERS = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def load_array(path: FilePath, variable: str | None, dimensions: int) -> NDArray[Any] | None:
    """The array in a NumPy, MATLAB or HDF5 file, or None if the file is none of these.

    MATLAB drops trailing axes of length 1, so they are restored up to `dimensions`.
    """
    if (loader := _loader(path)) is None:
        return None
    try:
        array = loader(Path(path), variable)
    except InputError:
        raise
    except Exception as error:  # These parsers raise a dozen kinds of error on a damaged file.
        if "pickle" in str(error) or "Python objects" in str(error):
            message = "it holds pickled Python objects, which are never loaded. Save a plain array of numbers."
            raise InputError(message) from None
        raise InputError(f"it is damaged, or not an array file ({str(error)[:120]!r}). Save it again.") from None
    if loader in (_load_mat, _load_hdf5):
        array = array.reshape(array.shape + (1,) * (dimensions - array.ndim))
    return array


def _loader(path: FilePath) -> Loader | None:
    if path == "-" or not Path(path).is_file():
        return None
    with Path(path).open("rb") as file:
        start = file.read(16)
    suffix = Path(path).suffix.lower()
    if start.startswith(HDF5_STARTS):
        return _load_hdf5
    if start.startswith(b"# Created by Oct"):
        raise InputError("it is in Octave's text format. Save it with save -v7.")
    if start.startswith(MATLAB_START) or suffix == ".mat":
        return _load_mat
    return _load_numpy if start.startswith(NUMPY_START) or suffix in (".npy", ".npz") else None


def _choose(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    if variable in shapes:
        return str(variable)
    tables = [name for name, shape in shapes.items() if sum(size > 1 for size in shape) > 1] or list(shapes)
    if variable is None and len(tables) == 1:
        return tables[0]
    if not shapes:
        raise InputError("it holds no array of numbers.")
    shown = ", ".join(f"{name!r} {shape}" for name, shape in list(shapes.items())[:12])
    trouble = "it holds several arrays" if variable is None else f"it holds no array {variable!r}"
    raise InputError(f"{trouble}. Choose one of {shown} with --variable.")


def _load_numpy(path: Path, variable: str | None) -> NDArray[Any]:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return np.asarray(loaded)
    with loaded:
        names = [variable] if variable and variable in loaded else loaded.files
        held = {name: np.asarray(loaded[name]) for name in names}
    return held[_choose({name: array.shape for name, array in held.items()}, variable)]


def _load_mat(path: Path, variable: str | None) -> NDArray[Any]:
    from scipy.io import loadmat

    held = {
        name: array
        for top, value in loadmat(path).items()
        if not top.startswith("__")
        for name, array in _numeric_fields(top, value)
    }
    return held[_choose({name: array.shape for name, array in held.items()}, variable)]


def _numeric_fields(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """A numeric variable, or those inside a struct under names such as `result.H`."""
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_fields(f"{name}.{field}", value[field].item())


def _load_hdf5(path: Path, variable: str | None) -> NDArray[Any]:
    """MATLAB's v7.3 files are HDF5, with the axes reversed and complex numbers as pairs."""
    import h5py

    held: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        kind = item.attrs.get("MATLAB_class", b"double")
        numeric = (kind.decode() if isinstance(kind, bytes) else kind) in _MATLAB_NUMBERS
        if isinstance(item, h5py.Dataset) and numeric and not name.startswith("#"):
            held[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(note)
        order = {name: -1 if "MATLAB_class" in item.attrs else 1 for name, item in held.items()}
        name = _choose({name: item.shape[:: order[name]] for name, item in held.items()}, variable)
        array: NDArray[Any] = np.asarray(held[name])
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    return array.T if order[name] < 0 else array
