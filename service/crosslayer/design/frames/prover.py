"""The bound of a frame. Seeking it also finds the instants that local search has missed."""

import numpy as np

from crosslayer.design.frames.instant_bound import InstantBound
from crosslayer.design.frames.instants import take, worth
from crosslayer.design.frames.node_bound import node_bound
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.frames.relaxation import InstantGenerator
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.frames.rules import Instants
from crosslayer.design.prove.certificate import Certificate
from crosslayer.design.run import out_of_time, report_bound

_KNOWN_INSTANTS = 100
"""The best in hand lend their link sets to the first descent of the tolls. More save it rounds, and slow each step."""
_SEARCH_WORK = 4_000_000
"""For one search of one subcarrier, about 30 ms. When that is not enough, the search is repeated with more slack."""
_SEARCHES_TO_FINISH = 3
"""Where that slack was needed, the last of the work is shared by about this many searches of each subcarrier."""
_LEAD_EFFORT = 4
"""Of the local search from what the proof has found."""
_BRANCHES_PER_LOOK = 8
"""After this many, what the branches found is searched from. Doing so more often would take longer than they do."""


class Prover:
    """Holds the lowest bound so far, in the Instance's units."""

    def __init__(self, frame: FrameInstance) -> None:
        self._frame = frame
        self.bound = node_bound(frame)
        self._generator: InstantGenerator
        self._at: tuple[Certificate, InstantBound] | None = None
        self._dual, self._best_worth = np.zeros(0), 0.0
        self._earlier_work = 0

    @property
    def work(self) -> int:
        return self._earlier_work + (self._at[1].work if self._at else 0)

    def accept(self, bound: float) -> None:
        """Note a bound that has been proved."""
        self.bound = min(self.bound, max(bound, 0.0))
        report_bound(self.bound * self._frame.instance.objective_unit)

    def bound_by_list(self, every: Instants, dual: FloatArray) -> None:
        """Where `all_instants` has listed them all, the best is simply read off."""
        certificate = Certificate(self._frame.instance, dual)
        link_price, _, power_price = certificate.prices
        value = worth(self._frame.rules, every, link_price, power_price * self._frame.budget_can_bind)
        self.accept(certificate.bound(value.max(initial=0.0, keepdims=True)))

    def is_at(self, dual: FloatArray) -> bool:
        """Whether the last restart was at these prices."""
        return np.array_equal(dual, self._dual)

    def restart(self, generator: InstantGenerator, tolerance: float, deadline: float) -> bool:
        """Bound the whole at the generator's present prices. Returns whether that showed a better instant."""
        assert generator.frame is self._frame, "Prices on a few routes prove nothing about the others."
        self._generator, certificate = generator, Certificate(self._frame.instance, generator.dual)
        self._dual = generator.dual.copy()
        link_price, _, power_price = certificate.prices
        value = worth(self._frame.rules, generator.pool, link_price, power_price)
        known = take(generator.pool, np.argsort(-value, kind="stable")[:_KNOWN_INSTANTS])
        self._earlier_work, self._best_worth = self.work, float(value.max(initial=0.0))
        self._at = certificate, InstantBound(self._frame, link_price, power_price, known, _SEARCH_WORK)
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

    def finish(self, most_work: float, tolerance: float, deadline: float) -> None:
        """Spend this much more work at the same prices."""
        assert self._at
        each_search = int(most_work / (_SEARCHES_TO_FINISH * len(self._frame.rules.snr)))
        self._at[1].search_harder(each_search, self._best_worth, tolerance, deadline)
        self._look(tolerance, deadline)
        self.tighten(most_work, tolerance, deadline, until_better=False)

    def _look(self, tolerance: float, deadline: float) -> bool:
        """Note the bound, and search from the proof's best sets."""
        assert self._at
        certificate, instants = self._at
        self.accept(certificate.bound(np.array([instants.bound])))
        before, leads = self._best_worth, instants.take_leads()
        if instants.bound > before:
            found = self._generator.improve(leads, certificate.prices, _LEAD_EFFORT, deadline)
            self._best_worth = float(self._generator.offer(found, certificate.prices, before)[0][0])
        return self._best_worth > before * (1 + tolerance / 2)
