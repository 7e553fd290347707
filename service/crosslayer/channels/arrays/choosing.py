"""Which of a file's arrays holds the gains."""

import re
from collections.abc import Mapping

import numpy as np

from crosslayer.channels.arrays.contents import Content, Entry, Stored, Unreadable, Variable, flattened
from crosslayer.channels.arrays.doubts import DELAYS, IMPULSE_REMEDY
from crosslayer.channels.tables.columns import complex_pair, could_be_gains, word_of
from crosslayer.schema.arrays import SIONNA_AXES
from crosslayer.schema.errors import InputError

_MOST_SHOWN = 12
_GEOMETRY = re.compile(
    r"(^|_)(node|tx|rx|ue|bs|ap)?(pos|positions?|xyz?|coord[a-z]*|loc|locs|locations?|dist[a-z]*)(_|$)"
)
_NAMES_OF_AXES = ("axes", "dims", "dimensions", "dim_names", "axis_names")

_Arrays = Mapping[str, Variable | Unreadable]


def choose(content: Content, wanted: str | None, kind: str) -> Stored:
    """Load the array that the user named, or the only one that could be meant. `kind` is as in "a MATLAB file"."""
    entries = dict(flattened(content))
    held = {name: entry for name, entry in entries.items() if not isinstance(entry, str)}
    names, doubts = _named(held, wanted) if wanted else _only(held)
    parts = [_readable(name, held[name]) for name in names]
    name, first = "+".join(names), parts[0]
    if first.shape != parts[-1].shape:
        raise InputError(f"the two parts of --variable {name!r} differ in shape. Choose from {_listed(held)}.")
    values = first.load() if len(parts) == 1 else first.load() + 1j * parts[1].load()
    if first.cell_axes:
        doubts.append(
            f"{name!r} is a cell array or an array of structs, and was joined into the shape {first.shape}. In --axes, "
            "the axes that count its cells come first: H{k}(i,j) is subcarrier,tx,rx."
        )
    what = "cell array" if first.cell_axes else "sparse matrix" if first.is_sparse else "array"
    return Stored(
        np.asarray(values),
        f"the {what} {name!r} of {kind}" if name else f"the {what} of {kind}",
        name,
        first.is_sparse,
        axes=first.axes or _axes_beside(entries),
        beside=tuple((other, v.shape) for other, v in held.items() if isinstance(v, Variable) and other not in names),
        doubts=tuple(doubts),
    )


def _named(held: _Arrays, wanted: str) -> tuple[list[str], list[str]]:
    """`re+im` names two parts. `G.value` is what HDF5 tools call Octave's `G`."""
    for names in ([wanted], wanted.split("+", 1), [re.sub(r"\.value\b", "", wanted)]):
        if all(name in held for name in names):
            pair = complex_pair(list(held)) or ()
            part = f"{wanted!r} looks like one part of a complex array. For both, give --variable {'+'.join(pair)}."
            return names, [part] if wanted in pair else []
    if list(held) == [""]:
        return [""], []
    raise InputError(f"it holds no array {wanted!r}. Choose one of {_listed(held)} with --variable.")


def _only(held: _Arrays) -> tuple[list[str], list[str]]:
    """Vectors and single numbers count only if there is nothing larger."""
    if not held:
        raise InputError("it holds no array of numbers.")
    large = [name for name, entry in held.items() if isinstance(entry, Unreadable) or _is_large(entry)] or list(held)
    plain = [name for name in large if isinstance(entry := held[name], Variable) and entry.cell_axes is None]
    if len(plain) == 2 and (pair := _pair(plain, held)):
        return list(pair), [f"Taking {pair[0]!r} and {pair[1]!r} as real and imaginary parts; see --variable."]
    if len(large) == 1:
        doubt = f"Taking the array {large[0]!r}, though its name suggests positions or distances; see --variable."
        return large, [doubt] if _is_geometry(large[0]) else []
    rivals = {name: held[name] for name in large if name not in plain and not _is_geometry(name)}
    if len(plain) == 1 and not _is_geometry(plain[0]) and (_is_gain(plain[0]) or not any(map(_is_gain, rivals))):
        return plain, [f"Taking the array {plain[0]!r}, and not {_listed(rivals)}; see --variable."] if rivals else []
    message = f"it holds several arrays. Choose one of {_listed(held)} with --variable."
    if any(DELAYS.search(word_of(name)) for name in large):
        message += f" Amplitudes beside delays are an impulse response. {IMPULSE_REMEDY}"
    elif len(plain) == 2 and len({getattr(held[name], "shape", None) for name in plain}) == 1:
        message += f" If two are real and imaginary parts, write --variable {'+'.join(plain)}."
    raise InputError(message)


def _pair(names: list[str], held: _Arrays) -> tuple[str, str] | None:
    """By their names, or as `np.savez(file, *paths.cfr(...))` writes Sionna's parts, which have signs."""
    parts = [_readable(name, held[name]) for name in names]
    if parts[0].shape != parts[1].shape:
        return None
    if names != ["arr_0", "arr_1"] or len(parts[0].shape) != len(SIONNA_AXES):
        return complex_pair(names)
    both = np.array([part.load() for part in parts])
    return ("arr_0", "arr_1") if not np.iscomplexobj(both) and both.min() < 0 < both.max() < 1 else None


def _readable(name: str, entry: Variable | Unreadable) -> Variable:
    if isinstance(entry, Unreadable):
        raise InputError(f"{name!r} is {entry.what}. {entry.remedy}")
    return entry


def _is_large(variable: Variable) -> bool:
    return sum(size > 1 for size in variable.shape) > 1


def _is_geometry(name: str) -> bool:
    return bool(_GEOMETRY.search(word_of(name))) and not _is_gain(name)


def _is_gain(name: str) -> bool:
    return could_be_gains(name.rpartition(".")[2])


def _listed(held: _Arrays) -> str:
    def shown(entry: Variable | Unreadable) -> str:
        if isinstance(entry, Unreadable):
            return f"({entry.what})"
        return str(entry.shape) if entry.cell_axes is None else f"(a cell array, {entry.shape} in all)"

    return ", ".join(f"{name[:64]!r} {shown(entry)}" for name, entry in list(held.items())[:_MOST_SHOWN])


def _axes_beside(entries: Mapping[str, Entry]) -> tuple[str, ...]:
    texts = [text for name, text in entries.items() if isinstance(text, str) and name.lower() in _NAMES_OF_AXES]
    return tuple(re.findall(r"\w+", texts[0])) if texts else ()
