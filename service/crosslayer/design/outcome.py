"""What a method hands back."""

from dataclasses import dataclass

from crosslayer.design.routing import Design
from crosslayer.schema.plan import StopReason


@dataclass(frozen=True)
class Outcome:
    """The best design found, and how the search went."""

    design: Design
    stop_reason: StopReason
    history: list[float]
    """The true value after each GP, in the Instance's units."""
