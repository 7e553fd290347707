"""Select the instants that matter: column generation in which a column is all that is on at one instant.

Here an instant may have any share of the frame. Whole slots come afterwards.
"""

import numpy as np

from crosslayer.design.frames.instants import Mix, join, silence, take, to_terms, worth
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.kernels.frames.rules import Instants
from crosslayer.design.kernels.frames.search import improve_instants
from crosslayer.design.run import in_parallel
from crosslayer.design.scale.quickest_routes import next_hops
from crosslayer.design.select.generation import generate_columns
from crosslayer.design.select.master import Master, Prices, prices_at
from crosslayer.design.select.start import first_prices

_FEWEST_STARTS, _MOST_STARTS, _BASIC_PER_START = 4, 16, 2
"""Local searches in one round of pricing. Each may give a column, so more mean fewer rounds of a larger master."""
_MOVES, _MOVES_PER_SUBCARRIER = 3, 0.5
"""Of one local search at an effort of 1."""
_MOVES_PER_TASK = 200
"""A thread gets at least this many at a time. Fewer would not pay for waking it."""
_EARLIER_COMMODITIES, _EARLIER_PRICES = 2, 0.8
"""A warm start adds each instant for so many of its links' commodities, and goes this far towards its prices."""
_NEGLIGIBLE_PRICE = 1e-7
"""The search ignores a power price under this part of what a link can earn, which saves it most of its tuning."""
_BETTER = 1 + 1e-7
_NEGLIGIBLE_SHARE = 1e-12


class InstantGenerator:
    """The master program, with local search as its pricing."""

    def __init__(self, frame: FrameInstance, chance: np.random.Generator) -> None:
        self.frame, self._chance = frame, chance
        self.master = Master(frame.instance, 1)
        self.dual = first_prices(frame.instance)
        """The best prices so far."""
        self.ceiling = np.inf
        """The Lagrangian at those prices. It rests on local search, so it proves nothing."""
        self._search_work = 0
        hop = next_hops(frame.instance)  # Every demand can be served from the start, one hop at a time.
        lone = lone_instants(frame, hop[hop >= 0], 1.0)
        self._add(lone, np.nonzero(hop >= 0)[0][:, None].repeat(frame.width, axis=1))

    @property
    def work(self) -> int:
        """Effort so far. Unlike time, it is the same on every run."""
        return self._search_work + self.master.work

    @property
    def pool(self) -> Instants:
        return Instants(*self.master.records[:-1])

    @property
    def commodities(self) -> IntArray:
        """[instant of the pool, place] what each transmission carries."""
        return self.master.records[-1]

    def start_from(self, instants: Instants, flow: FloatArray, deadline: float) -> bool:
        """Add an earlier plan's instants, and move towards its prices. Returns whether it served the demands."""
        for rank in np.argsort(-flow, axis=1).T[:_EARLIER_COMMODITIES]:
            commodity = np.where(flow[np.arange(len(flow)), rank] > 0, rank, flow.argmax(axis=1))
            self._add(instants, np.where(flow.any(axis=1), commodity, -1)[instants.link])
        if not flow.any() or self.master.solve(deadline) <= 0:
            return False
        self.dual += _EARLIER_PRICES * (self.master.dual - self.dual)
        return True

    def relax(self, effort: float, tolerance: float, deadline: float) -> float:
        """Go on from the best prices so far, and return the master's value. `effort` scales each local search."""

        def pricing(prices: Prices, to_beat: FloatArray) -> tuple[FloatArray, int]:
            return self.price(prices, float(to_beat[0]), self._starts(prices), effort, deadline)

        relaxation = generate_columns(self.master, pricing, self.dual, tolerance, deadline, -np.inf)
        self.dual, self.ceiling = relaxation.dual, relaxation.ceiling
        return relaxation.value if relaxation.value > 0 else self.master.solve(np.inf)

    def power_prices_in_frames(self) -> FloatArray:
        """[node] what its budget is worth, as a multiple of what one transmission's time is."""
        prices = prices_at(self.frame.instance, self.dual)
        value = worth(self.frame.rules, self.pool, prices.link_price, prices.power_price)
        each = value.max() / max(np.count_nonzero(self.pool.link[value.argmax()] >= 0), 1)
        return self._felt(prices) / max(each, prices.power_price.max(), 1e-300)

    def price(
        self, prices: Prices, to_beat: float, starts: Instants, effort: float, deadline: float
    ) -> tuple[FloatArray, int]:
        """Search from each start, and add what beats the mark. Returns the best worth, and how many were added."""
        found = self.improve(starts, prices, effort, deadline)
        value = worth(self.frame.rules, found, prices.link_price, prices.power_price)
        distinct = np.unique(value, return_index=True)[1]
        better = distinct[value[distinct] > to_beat * _BETTER]
        self._add(take(found, better), prices.commodity[found.link[better]])
        return np.array([value.max(initial=to_beat)]), len(better)

    def improve(self, starts: Instants, prices: Prices, effort: float, deadline: float) -> Instants:
        """The starts may break any rule. What comes back keeps them all."""
        rules, count = self.frame.search_rules, len(starts.link)
        terms = to_terms(rules, prices.link_price, self._felt(prices))
        moves = round(effort * (_MOVES + _MOVES_PER_SUBCARRIER * len(rules.snr)))
        size, seed = -(-_MOVES_PER_TASK // max(moves, 1)), int(self._chance.integers(2**62))
        found = take(starts, np.arange(count))

        def search(first: int) -> int:
            part = Instants(*(field[first : first + size] for field in found))
            return improve_instants(rules, terms, part, 1 + moves, seed + first, deadline)

        self._search_work += sum(in_parallel(search, range(0, count, size))) * (20 + len(terms.priced) // 2)
        return found

    def _felt(self, prices: Prices) -> FloatArray:
        """The power prices that are not negligible."""
        earning = (prices.link_price / self.frame.instance.hop_time).max()
        felt = prices.power_price * self.frame.search_rules.highest > _NEGLIGIBLE_PRICE * earning
        return np.where(felt, prices.power_price, 0.0)

    def _add(self, instants: Instants, commodity: IntArray) -> None:
        """`commodity` says what each transmission carries."""
        count, width = instants.link.shape
        flat = (field.ravel() for field in (instants.link, instants.rate, instants.power, commodity))
        self.master.add(np.zeros(count, np.int64), width * np.arange(count + 1), *flat, (*instants, commodity))

    def mix(self) -> Mix:
        """The master's solution."""
        column, share = self.master.shares()
        used = share > _NEGLIGIBLE_SHARE
        return Mix(take(self.pool, column[used]), share[used]).merged().within_limits(self.frame.rules)

    def _starts(self, prices: Prices) -> Instants:
        """Silence, the best instant in hand, and some of those that the master uses."""
        pool, basic = self.pool, self.master.shares()[0]
        best = worth(self.frame.rules, pool, prices.link_price, prices.power_price).argmax(keepdims=True)
        count = min(max(len(basic) // _BASIC_PER_START, _FEWEST_STARTS), _MOST_STARTS)
        drawn = self._chance.permutation(basic)[: count - 2]
        return join(take(pool, np.concatenate((best, drawn))), silence(count - 1 - len(drawn), self.frame.width))


def lone_instants(frame: FrameInstance, link: IntArray, power: float) -> Instants:
    """Each link alone on its best subcarrier, at the nearest power that it has and that gives it a rate."""
    rules, lone = frame.search_rules, silence(len(link), frame.width)
    best = rules.wanted[:, link].argmax(axis=0)
    needed = np.maximum(rules.table.threshold[:1].sum() * _BETTER / rules.wanted[best, link], rules.least[best, link])
    levels = rules.levels[rules.tx[link]]
    level = np.where(levels * _BETTER >= needed[:, None], levels, np.inf).min(axis=1)
    lone.link[:, 0], lone.subcarrier[:, 0] = link, best
    lone.power[:, 0] = np.maximum(power, np.where(level < np.inf, level, needed))
    improve_instants(rules, to_terms(rules, np.ones(len(rules.tx)), np.zeros(len(rules.highest))), lone, 0, 0, np.inf)
    return lone
