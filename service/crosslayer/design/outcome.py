"""What a method hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field

from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Design
from crosslayer.schema.plan import Plan, StopReason


@dataclass(frozen=True)
class Outcome:
    """The best design found, and how the search went."""

    design: Design
    stop_reason: StopReason
    history: list[float]
    """The true value after each GP, or the only one if no GP was needed, in the Instance's units."""


@dataclass(frozen=True)
class Draft:
    """A plan that is not yet verified, and a way to prove a bound for its problem."""

    plan: Plan
    """Without `upper_bound`, `gap`, `min_rate_share`, `warnings` and `solver`, which `solve` fills in."""
    instance: Instance
    prove: Callable[[float], float]
    """From a deadline to an upper bound in the Instance's units, on the plans that meet every `min_rate`."""
    stop_reason: StopReason
    history: list[float]
    """The best value after each iteration, in the Instance's units."""
    warnings: list[str] = field(default_factory=list)
