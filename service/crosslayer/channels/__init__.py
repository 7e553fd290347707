"""Where gains come from: the path-loss model and the gain-file readers. The names in `__all__` are public."""

from crosslayer.channels.documents import read_plan, read_problem
from crosslayer.channels.gains import read_gains, replay_gains
from crosslayer.channels.model import fading_problems, random_problem
from crosslayer.channels.snapshot import Snapshot

__all__ = ["Snapshot", "fading_problems", "random_problem", "read_gains", "read_plan", "read_problem", "replay_gains"]
