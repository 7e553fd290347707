"""Round by diving: settle the whole slots of the relaxation, plan the rest of the frame afresh, and repeat.

Each new relaxation makes up for what the last rounding did, so almost nothing is lost until the last slot or two.
"""

import numpy as np

from crosslayer.design.frames.instants import InstantMix
from crosslayer.design.frames.relaxation import InstantGenerator
from crosslayer.design.run import out_of_time
from crosslayer.design.select.master import Settled

_TOLERANCE = 2e-3
"""Of each relaxation on the way down. A finer one rarely changes which slots are settled."""
_ROUND_UP_PART = 0.15
"""Where no instant has a whole slot, this part of the slots left is rounded up at once. More makes fewer steps."""
_CHOICE_NOISE = 0.5
"""How much of its share chance may take from an instant, so that two dives differ."""
_ROUNDING = 1e-6


def dive(
    generator: InstantGenerator, settled: InstantMix, last: int, chance: np.random.Generator, deadline: float
) -> tuple[InstantMix, int]:
    """Go on from the whole slots of `settled`, until at most `last` are left. Returns them and the rest, and the work.

    The rest comes in shares, for `SlotMender` to round.
    """
    frame, work = generator.frame, 0
    assert frame.slots
    while (left := frame.slots - round(settled.share.sum() * frame.slots)) > 0:
        given = Settled(1 - left / frame.slots, settled.capacity(frame.rules), settled.energy(frame.rules))
        generator = generator.moved(frame, given)
        generator.relax(1, _TOLERANCE, deadline)
        rest, work = generator.mix(), work + generator.work
        slots = rest.share * frame.slots
        if left <= last or slots.sum() <= last or out_of_time(deadline):
            return settled + rest, work
        count = np.floor(slots + _ROUNDING)
        if not count.any():
            leading = np.argsort(-slots * (1 - _CHOICE_NOISE * chance.random(len(slots))))
            count[leading[: 1 + int(_ROUND_UP_PART * (slots.sum() - last))]] = 1
        settled += InstantMix(rest.instants, count / frame.slots).merged()
    return settled, work
