"""From shares to whole slots: dive, mend, and then again and again with some of the best frame's slots set free."""

import numpy as np

from crosslayer.design.frames.dive import dive
from crosslayer.design.frames.instants import InstantMix
from crosslayer.design.frames.mending import SlotMender
from crosslayer.design.frames.relaxation import InstantGenerator
from crosslayer.design.run import out_of_time

_FREED_SLOTS = (3, 24)
"""The range of the slots that one try plans again. More reach further from the best frame, and take longer."""
_LAST_SLOTS = (1, 4)
"""The range of the slots that a dive leaves to be rounded all at once."""
_IDLE_STEPS = 12
"""A try ends after so many steps of mending without a gain."""


class SlotRounder:
    """Holds the best frame of whole slots so far."""

    def __init__(
        self, generator: InstantGenerator, relaxed: InstantMix, ceiling: float, chance: np.random.Generator
    ) -> None:
        """`ceiling` is the value of `relaxed`."""
        assert generator.frame.slots
        self._generator, self._slots, self._chance = generator, generator.frame.slots, chance
        self._relaxed, self._ceiling, self._costs = relaxed, ceiling, generator.slot_costs()
        self.best, self.value = relaxed, -np.inf
        self.tries = 0

    def try_once(self, enough: float, deadline: float) -> int:
        """Returns the work done. The first try only rounds and mends, so it gives a frame however late it is."""
        shares, work, self.tries = self._relaxed, 0, self.tries + 1
        if self.tries > 1:
            last = int(self._chance.integers(*_LAST_SLOTS, endpoint=True))
            shares, work = dive(self._generator, self._kept_slots(), last, self._chance, deadline)
        mender = SlotMender(self._generator.frame, shares, self._costs, self._chance, deadline)
        while mender.value < enough and mender.idle_steps < _IDLE_STEPS and not out_of_time(deadline):
            mender.step(max(self.value, mender.value), self._ceiling, deadline)
        if mender.value >= self.value:
            self.best, self.value = mender.best.merged(), mender.value
        return work + mender.work

    def _kept_slots(self) -> InstantMix:
        """Every other try starts from the relaxation's whole slots, and the others from most of the best frame's."""
        if self.tries % 2 == 0:
            start, count, freed = self._relaxed, np.floor(self._relaxed.share * self._slots), self.tries // 2 - 1
            freed = int(self._chance.integers(min(freed, _FREED_SLOTS[1] // 2) + 1))
        else:
            start, count = self.best, np.round(self.best.share * self._slots)
            freed = int(np.exp(self._chance.uniform(*np.log(_FREED_SLOTS))))
        for _ in range(min(freed, int(count.sum()))):
            count[self._chance.choice(np.flatnonzero(count))] -= 1
        return InstantMix(start.instants, count / self._slots).merged()
