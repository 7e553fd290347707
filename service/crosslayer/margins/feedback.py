"""The loop that holds the loss at its target, whatever the margins' formula leaves out.

The formula knows nothing of the slack that MCS rows and power levels leave, nor of the design's taste for links whose
margins are too low. So each plan's loss is foretold from the forecast, and the caution moves until that meets the
target. The loss that plans really had is far noisier, so it moves the caution and the foretold loss only slowly.
"""

from typing import Self

import numpy as np
from scipy.special import ndtri

from crosslayer.margins.stored import Stored

_FIRST_GAIN = 0.4
_LAST_GAIN = 0.04
"""How far the caution moves for a loss of twice the target, at first and at last. More is quicker, and less steady."""
_GAIN_HALVED_AFTER = 8
"""Plans."""
_WORST_ERROR = 5.0
"""No one plan counts as further over the target than this many times the target."""
_SURPRISE_GAIN = 0.03
"""How far it moves when a plan loses one target more than was foretold. More evens out bad luck, and costs rate."""
_WORST_SURPRISE = 20.0
"""In targets. It keeps one bad interval from undoing what was learnt, where the target is small."""
_MOST_CAUTION = 6.0
_LOSSES_KEPT = 0.99
"""The part of the past losses that each interval keeps, so that about 100 intervals count."""
_LOSS_DOUBT = 3.0
"""The forecast counts as having been right about this much loss, in whole intervals' traffic."""


class Feedback(Stored):
    """What the plans so far say about the margins."""

    extra_caution: float = 0.0
    plans: int = 0
    foretold: float = 0.0
    """The sum of the recent plans' losses, as the forecast had them."""
    suffered: float = 0.0
    """The same, as the next reports showed them."""
    last_foretold: float | None = None
    """Of the last plan, until the next reports come."""

    def caution(self, target_loss: float) -> float:
        """How many standard deviations of movement the margins allow for."""
        return min(max(self.extra_caution - float(ndtri(target_loss)), 0.0), _MOST_CAUTION)

    def after_plan(self, foretold: float, target_loss: float) -> Self:
        """Once a plan is made, and the forecast says that it will lose this part of its traffic."""
        gain = max(_FIRST_GAIN / (1 + self.plans / _GAIN_HALVED_AFTER), _LAST_GAIN)
        moved = self._moved(gain * min(self._likely(foretold) / target_loss - 1, _WORST_ERROR), target_loss)
        return moved.model_copy(update={"plans": self.plans + 1, "last_foretold": foretold})

    def after_loss(self, suffered: float | None, target_loss: float) -> Self:
        """Once the next reports show what that plan lost. None is a loss that they cannot tell."""
        if suffered is None or self.last_foretold is None:
            return self.model_copy(update={"last_foretold": None})
        surprise = (suffered - self._likely(self.last_foretold)) / target_loss
        moved = self._moved(_SURPRISE_GAIN * float(np.clip(surprise, -_WORST_SURPRISE, _WORST_SURPRISE)), target_loss)
        foretold = _LOSSES_KEPT * self.foretold + self.last_foretold
        sums = {"foretold": foretold, "suffered": _LOSSES_KEPT * self.suffered + suffered}
        return moved.model_copy(update={**sums, "last_foretold": None})

    def _likely(self, foretold: float) -> float:
        """A foretold loss, scaled by how the forecast has erred lately."""
        return foretold * (self.suffered + _LOSS_DOUBT) / (self.foretold + _LOSS_DOUBT)

    def _moved(self, change: float, target_loss: float) -> Self:
        """The change starts from the caution in force, so that none piles up beyond its limits."""
        return self.model_copy(update={"extra_caution": self.caution(target_loss) + change + float(ndtri(target_loss))})
