"""Lists and counts, as messages give them."""

from collections.abc import Sequence
from typing import Any

_MOST_NAMES = 16
_LONGEST_NAME = 70


def some_of(names: Sequence[Any]) -> str:
    """The first few."""
    shown = ", ".join(repr(name)[:_LONGEST_NAME] for name in names[:_MOST_NAMES])
    return shown + (f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
