"""Each link's margin, learnt from successive reports. Nothing here does I/O. docs/margins.md explains the method."""

from crosslayer.margins.learner import MarginLearner, with_margins

__all__ = ["MarginLearner", "with_margins"]
