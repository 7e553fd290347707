"""What an operator chooses about stored work. The `serve` command holds the defaults."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Capacity:
    """How much work may wait, and how much is kept once it has ended."""

    max_queue: int
    retain_intervals: int
    retain_solves: int
    retain_solves_s: int
