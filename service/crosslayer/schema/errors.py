"""The one exception tree, and the translation of pydantic's errors into it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

Location = Sequence[str | int]

_MOST_FAULTS = 20


class Fault(NamedTuple):
    """One thing wrong with an input. `pointer` is an RFC 6901 JSON pointer; `detail` names the field and remedy."""

    pointer: str
    detail: str


class CrosslayerError(Exception):
    """The base of every error that Crosslayer raises on purpose."""


class SolverError(CrosslayerError):
    """The design produced no plan that passed verification."""


class InputError(CrosslayerError, ValueError):
    """An input was refused. `errors` lists the faults by field, where the input has fields."""

    def __init__(self, message: str, errors: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.errors = list(errors)

    @classmethod
    def at(cls, location: Location, complaint: str) -> Self:
        """Refuse one field. The complaint continues a sentence that starts with the field's name."""
        fault = _fault(location, complaint)
        return cls(fault.detail, [fault])

    @classmethod
    def from_pydantic(cls, errors: Iterable[Mapping[str, Any]]) -> Self:
        """Reword the entries of `ValidationError.errors()`."""
        faults = [_fault(e["loc"], _complaint(e)) for e, _ in zip(errors, range(_MOST_FAULTS), strict=False)]
        return cls("\n".join(fault.detail for fault in faults), faults)


def field_name(location: Location) -> str:
    """`gains[3].values[1]` for ("gains", 3, "values", 1)."""
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{_printable(part)}" for part in location)
    return name.removeprefix(".") or "The input"


def _printable(text: str) -> str:
    return text[:80] if text.isprintable() else ascii(text[:80])[1:-1]


def _fault(location: Location, complaint: str) -> Fault:
    parts = (_printable(str(part)).replace("~", "~0").replace("/", "~1") for part in location)
    return Fault("".join(f"/{part}" for part in parts), f"{field_name(location)} {complaint}")


def _complaint(error: Mapping[str, Any]) -> str:
    message: str = error["msg"]
    if error["type"] == "refused":
        return message
    if error["type"] == "missing":
        return "is missing. Add it."
    value = error.get("input")
    shown = repr(value)[:40] if value is None or isinstance(value, str | float | bool) else None
    if type(value) is int and abs(value) < 10**30:
        shown = str(value)
    if shown and message.startswith(("Input should ", "String should ")):
        return f"is {shown}, but should {message.split(' should ', 1)[1]}."
    return f"is not valid: {message}."
