"""The queue's lanes. A job waits only behind those of its own lane, which scripts/lanes.lua chooses for it."""

QUICK_LANE = "interval"
SOLVE_LANE = "solve"

PATIENCE_S = {QUICK_LANE: 0.2, "slow": 2.0, "slowest": 20.0}
"""The lanes of intervals, each with the seconds for which a job may keep the next one waiting.

An interval takes the first lane that its solve is likely to fit. Less patience shortens the waits, and runs more solver
processes side by side.
"""

LARGE_NETWORK_GAINS = 4000
"""Of nodes² × subcarriers. Until one of its solves is timed, a larger network is taken to need its whole limit."""
