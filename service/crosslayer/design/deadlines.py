"""How a solve's time limit is shared out."""

from dataclasses import dataclass

from crosslayer.design.scale.instance import Instance

SECONDS_PER_ENTRY = 3e-5
"""About how long it takes to write and verify a slot or a transmission."""

_MOST_ENTRIES_PER_SLOT = 4
"""Few slots have more transmissions than this, whatever I allows."""
_MOST_PAPERWORK = 0.75
"""The most of the limit that is kept back for writing and verifying. More overruns less, and searches less."""
_ROUNDING_TIME = 0.15
"""The part of the rest that is kept for turning the search's result into a design."""
_GRACE_S = 0.015
"""By which that may overrun, so that even the shortest limit gets a plan."""


@dataclass(frozen=True)
class Deadlines:
    """Deadlines on the clock of `time.monotonic`. The plan comes first, and the proof gets what is left."""

    search: float
    """When the search for better link sets and powers ends."""
    design: float
    """When the best of them must have been turned into a design."""

    @staticmethod
    def of(instance: Instance, started: float) -> "Deadlines":
        """Keep back the time to write and verify the plan, which has about a slot for each subcarrier and balance."""
        limit, entries = instance.options.time_limit_s, 1 + min(instance.air.most_links, _MOST_ENTRIES_PER_SLOT)
        paperwork = min(
            SECONDS_PER_ENTRY * (entries * instance.subcarriers + instance.balances.rows), _MOST_PAPERWORK * limit
        )
        end = started + limit - paperwork
        return Deadlines(search=end - _ROUNDING_TIME * (limit - paperwork), design=end + _GRACE_S)
