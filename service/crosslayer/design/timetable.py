"""How a solve's time limit is shared out."""

from dataclasses import dataclass

from crosslayer.design.instance import Instance

SECONDS_PER_ENTRY = 3e-5
"""About how long it takes to write and verify a slot or a transmission."""


@dataclass(frozen=True)
class Timetable:
    """Deadlines on the clock of `time.monotonic`. The plan comes first, and the proof gets what is left."""

    search: float
    """When the search for better link sets and powers ends."""
    design: float
    """When the best of them must have been turned into a design."""
    proof: float

    @staticmethod
    def of(instance: Instance, started: float) -> "Timetable":
        """Keep back the time to write and verify the plan, which has about a slot for each subcarrier and balance."""
        limit, entries = instance.options.time_limit_s, 1 + min(instance.air.most_links, 4)
        paperwork = min(SECONDS_PER_ENTRY * (entries * instance.subcarriers + instance.balances.rows), 0.75 * limit)
        end = started + limit - paperwork
        return Timetable(search=end - 0.15 * (limit - paperwork), design=end + 0.015, proof=started + limit)
