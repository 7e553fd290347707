"""Telling the kinds of array file apart, by their first bytes. Nothing in them is ever unpickled."""

import gzip
import io
import re
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from crosslayer.channels.arrays.choosing import choose
from crosslayer.channels.arrays.contents import Content, Stored
from crosslayer.channels.arrays.hdf5 import read_hdf5
from crosslayer.channels.arrays.isolation import isolated
from crosslayer.channels.arrays.matlab import read_matlab
from crosslayer.channels.arrays.numpy_files import PICKLED, read_numpy
from crosslayer.channels.arrays.octave_text import read_octave_text
from crosslayer.channels.text import GZIP_START, HDF5_STARTS, MATLAB_START, NUMPY_START, FilePath, is_text
from crosslayer.schema.errors import InputError

_START_BYTES = 128
_OCTAVE_TEXT = re.compile(rb"(\xef\xbb\xbf)?(# Created by Octave|# name: \w+\r?\n# type: )")


class _Format(NamedTuple):
    kind: str
    read: Callable[[IO[bytes]], Content]
    library: str = "numpy"
    """Imported before the parser's process starts, so that many files cost one import."""


_NUMPY = _Format("a NumPy file", read_numpy)
_MATLAB = _Format("a MATLAB file", read_matlab, "scipy.io")
_HDF5 = _Format("an HDF5 file", read_hdf5, "h5py")
_OCTAVE = _Format("a file in Octave's text format", read_octave_text)


def load_array(path: FilePath, variable: str | None) -> Stored | None:
    """The array in a NumPy, MATLAB, Octave or HDF5 file, plain or gzipped. None if the file is none of these."""
    if path == "-" or not (file := Path(path)).is_file():
        return None
    with file.open("rb") as stream:
        is_packed = stream.read(2) == GZIP_START
    with gzip.open(file) if is_packed else file.open("rb") as unpacked:
        start = unpacked.read(_START_BYTES)
    if (form := _format(start, Path(file.name.lower().removesuffix(".gz")).suffix)) is None:
        return None
    if start.startswith(NUMPY_START) and not is_packed:  # Mapped, since one time step may be all that is needed.
        return _refusing_damage(lambda: Stored(np.asarray(np.load(file, "r")), "the array of a NumPy file", file.stem))

    def parse() -> Stored:
        with io.BytesIO(gzip.decompress(file.read_bytes())) if is_packed else file.open("rb") as source:
            return choose(form.read(source), variable, form.kind)._replace(drops_last_axes=form is not _NUMPY)

    import_module(form.library)
    return isolated(lambda: _refusing_damage(parse), file.stat().st_size)


def _format(start: bytes, suffix: str) -> _Format | None:
    if start.startswith(b"Octave-1-"):
        raise InputError("it is in Octave's own binary format, which is not read. Save it with save -v7.")
    if start.startswith(HDF5_STARTS):
        return _HDF5
    if _OCTAVE_TEXT.match(start):
        return _OCTAVE
    if start.startswith((MATLAB_START, NUMPY_START)):
        return _MATLAB if start.startswith(MATLAB_START) else _NUMPY
    if start.startswith(b"PK") and suffix in (".npy", ".npz", ".mat") and not is_text(start):
        return _NUMPY
    return None if is_text(start) else {".mat": _MATLAB, ".npy": _NUMPY, ".npz": _NUMPY}.get(suffix)


def _refusing_damage(parse: Callable[[], Stored]) -> Stored:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except InputError:
        raise
    except MemoryError:
        raise InputError("it is damaged, or unpacks to too much. Save only the gains that are needed.") from None
    except Exception as error:  # These parsers raise a dozen kinds of error on a damaged file.
        if "pickle" in str(error) or "Python objects" in str(error):
            raise InputError(f"it holds {PICKLED.what}. {PICKLED.remedy}") from None
        raise InputError(f"it is damaged, or not an array file ({str(error)[:120]!r}). Save it again.") from None
