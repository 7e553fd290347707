"""The bound of a frame. Seeking it also finds the instants that local search has missed."""

import numpy as np

from crosslayer.design.frames.instant_bound import InstantBound
from crosslayer.design.frames.instants import take, worth
from crosslayer.design.frames.relaxation import InstantGenerator
from crosslayer.design.prove.certificate import Certificate
from crosslayer.design.run import out_of_time, report_bound

_KNOWN_INSTANTS = 100
"""The best in hand lend their link sets to the first descent of the tolls. More save it rounds, and slow each step."""
_SEARCH_WORK = 4_000_000
"""For one search of one subcarrier, about 30 ms. When that is not enough, the search is repeated with more slack."""
_LEAD_EFFORT = 4
"""Of the local search from what the proof has found."""
_BRANCHES_PER_LOOK = 8
"""After this many, what the branches found is searched from. Doing so more often would take longer than they do."""


class Prover:
    """Holds the lowest bound so far, in the Instance's units."""

    def __init__(self, generator: InstantGenerator) -> None:
        self._generator, self._frame = generator, generator.frame
        self.bound = np.inf
        self._at: tuple[Certificate, InstantBound] | None = None
        self._best_worth = 0.0
        self._earlier_work = 0

    @property
    def work(self) -> int:
        return self._earlier_work + (self._at[1].work if self._at else 0)

    @property
    def has_started(self) -> bool:
        return self._at is not None

    def restart(self, tolerance: float, deadline: float, search_work: int = _SEARCH_WORK) -> bool:
        """Bound the whole at the generator's present prices. Returns whether that showed a better instant."""
        generator, certificate = self._generator, Certificate(self._frame.instance, self._generator.dual)
        link_price, _, power_price = certificate.prices
        value = worth(self._frame.rules, generator.pool, link_price, power_price)
        known = take(generator.pool, np.argsort(-value, kind="stable")[:_KNOWN_INSTANTS])
        self._earlier_work, self._best_worth = self.work, float(value.max(initial=0.0))
        self._at = certificate, InstantBound(self._frame, link_price, power_price, known, search_work)
        self._at[1].start(self._best_worth, tolerance, deadline)
        return self._look(tolerance, deadline)

    def tighten(self, most_work: float, tolerance: float, deadline: float, *, until_better: bool) -> bool:
        """Branch at the same prices. Returns whether that showed a better instant."""
        assert self._at
        instants, end, better = self._at[1], self.work + most_work, False

        def goes_on() -> bool:
            wide = instants.can_tighten and instants.bound > (1 + tolerance) * self._best_worth
            return wide and self.work < end and not out_of_time(deadline)

        while goes_on() and not (better and until_better):
            for _ in range(_BRANCHES_PER_LOOK):
                if goes_on():
                    instants.branch(self._best_worth, tolerance, deadline)
            better |= self._look(tolerance, deadline)
        return better

    def _look(self, tolerance: float, deadline: float) -> bool:
        """Note the bound, and search from the proof's best sets."""
        assert self._at
        certificate, instants = self._at
        self.bound = min(self.bound, max(certificate.bound(np.array([instants.bound])), 0.0))
        report_bound(self.bound * self._frame.instance.objective_unit)
        before, leads = self._best_worth, instants.take_leads()
        if instants.bound > before:
            self._best_worth = float(
                self._generator.price(certificate.prices, before, leads, _LEAD_EFFORT, deadline)[0][0]
            )
        return self._best_worth > before * (1 + tolerance / 2)
