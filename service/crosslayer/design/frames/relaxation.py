"""Select the instants that matter: column generation in which a column is all that is on at one instant.

Here an instant may have any share of the frame. Whole slots come afterwards.
"""

from typing import NamedTuple

import numpy as np

from crosslayer.design.frames.instants import InstantMix, each_field, join, search_work, silence, take, to_terms, worth
from crosslayer.design.frames.nearby import moved_dual
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.kernels.balance import transmission_columns
from crosslayer.design.kernels.basis import Columns
from crosslayer.design.kernels.compiler import FloatArray, IntArray
from crosslayer.design.kernels.frames.rules import Instants
from crosslayer.design.kernels.frames.search import improve_instants
from crosslayer.design.run import in_parallel
from crosslayer.design.scale.quickest_routes import next_hops
from crosslayer.design.select.generation import generate_columns
from crosslayer.design.select.master import Master, Prices, Settled, prices_at
from crosslayer.design.select.start import first_prices

_FEWEST_STARTS, _MOST_STARTS, _BASIC_PER_START = 4, 10, 2
"""Local searches in one round of pricing. Each may give a column, so more mean fewer rounds of a larger master."""
_SILENT_STARTS = 0.3
"""The part of them that begin with nothing on. They find new roles for the nodes, and the others refine the old."""
_MOVES, _MOVES_PER_SUBCARRIER = 3, 0.5
"""Of one local search at an effort of 1."""
_MOVES_PER_TASK = 35
"""A thread gets at least this many at a time. Fewer would not pay for waking it."""
_EARLIER_COMMODITIES, _EARLIER_PRICES = 2, 0.8
"""A warm start adds each instant for so many of its links' commodities, and goes this far towards its prices."""
_NEGLIGIBLE_PRICE = 1e-7
"""The search ignores a power price under this part of what a link can earn, which saves it most of its tuning."""
_CARRIED_OVER = 100
"""Beside those in use, the best so many instants move to a new master. More save pricing, and slow each pivot."""
_RECOUNTED = 8
"""The best so many instants in hand are offered again in each round, with the commodities that now pay most."""
_ROUND_WORK, _MASTER_WORK = 100_000, 250
"""What a round of pricing costs outside the kernels, and one of the master's units, in units of about 5 ns."""
_BETTER = 1 + 1e-7
_NEGLIGIBLE_SHARE = 1e-12


class SlotCosts(NamedTuple):
    """The relaxation's prices, on a scale on which the dearest link's slot costs 1."""

    link: FloatArray
    """[link] what one slot of it is worth."""
    power: FloatArray
    """[node] what one slot at its budget costs."""


class InstantGenerator:
    """The master program, with local search as its pricing."""

    def __init__(self, frame: FrameInstance, chance: np.random.Generator, settled: Settled | None = None) -> None:
        self.frame, self._chance = frame, chance
        self.master = Master(frame.instance, 1, settled)
        self.dual = np.zeros(0)
        """The best prices so far."""
        self.ceiling = np.inf
        """The Lagrangian at those prices. It rests on local search, so it proves nothing."""
        self._search_work = 0

    @staticmethod
    def begin(frame: FrameInstance, chance: np.random.Generator) -> "InstantGenerator":
        """With each node's next hop alone, so that every demand can be served from the start."""
        generator, hop = InstantGenerator(frame, chance), next_hops(frame.instance)
        generator.dual = first_prices(frame.instance)
        commodity = np.nonzero(hop >= 0)[0][:, None].repeat(frame.width, axis=1)
        generator._add(lone_instants(frame, hop[hop >= 0], 1.0), commodity)
        generator.master.solve(np.inf)
        return generator

    def moved(self, frame: FrameInstance, settled: Settled | None = None) -> "InstantGenerator":
        """With the best of these instants and these prices, on other routes or for what is not yet settled."""
        moved, prices = InstantGenerator(frame, self._chance, settled), prices_at(self.frame.instance, self.dual)
        value = worth(frame.rules, self.pool, prices.link_price, prices.power_price)
        time_price = float((prices.link_price / frame.instance.hop_time).max())
        moved.dual = moved_dual(self.dual, self.frame.instance, frame.instance, time_price)
        kept = np.union1d(self.master.shares()[0], np.argsort(-value, kind="stable")[:_CARRIED_OVER])
        moved._add(take(self.pool, kept), self.commodities[kept])
        return moved

    @property
    def work(self) -> int:
        """Effort so far. Unlike time, it is the same on every run."""
        return self._search_work + _MASTER_WORK * self.master.work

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

    def relax(self, effort: float, tolerance: float, deadline: float, most_work: float = np.inf) -> float:
        """Go on from the best prices so far, and return the master's value. `effort` scales each local search."""
        last_work = self.work + most_work

        def pricing(prices: Prices, to_beat: FloatArray) -> tuple[FloatArray, int]:
            if self.work > last_work:
                return to_beat, 0
            value = worth(self.frame.rules, self.pool, prices.link_price, prices.power_price)
            best = np.argsort(-value, kind="stable")[:_RECOUNTED]
            found = join(take(self.pool, best), self.improve(self._starts(best[:1]), prices, effort, deadline))
            return self.offer(found, prices, float(to_beat[0]))

        relaxation = generate_columns(self.master, pricing, self.dual, tolerance, deadline, -np.inf)
        self.dual, self.ceiling = relaxation.dual, relaxation.ceiling
        return relaxation.value if relaxation.value > 0 else self.master.solve(np.inf)

    def slot_costs(self) -> SlotCosts:
        prices = prices_at(self.frame.instance, self.dual)
        slot = prices.link_price / self.frame.instance.hop_time
        dearest = float(slot.max()) or 1.0
        return SlotCosts(slot / dearest, self._felt(prices) / dearest)

    def offer(self, found: Instants, prices: Prices, to_beat: float) -> tuple[FloatArray, int]:
        """Add those that beat the mark. Returns the best worth, and how many were added."""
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
            part = each_field(lambda field: field[first : first + size], found)
            return improve_instants(rules, terms, part, 1 + moves, seed + first, deadline)

        self._search_work += sum(in_parallel(search, range(0, count, size))) * search_work(terms) + _ROUND_WORK
        return found

    def _felt(self, prices: Prices) -> FloatArray:
        """The power prices that are not negligible."""
        earning = (prices.link_price / self.frame.instance.hop_time).max()
        felt = prices.power_price * self.frame.search_rules.highest > _NEGLIGIBLE_PRICE * earning
        return np.where(felt, prices.power_price, 0.0)

    def _add(self, instants: Instants, commodity: IntArray) -> None:
        """`commodity` says what each transmission carries, if its link may."""
        commodity = np.where(self.frame.instance.balances.carries[instants.link, commodity], commodity, -1)
        self.master.add_columns(to_columns(self.frame, instants, commodity), (*instants, commodity))

    def mix(self) -> InstantMix:
        """The master's solution."""
        column, share = self.master.shares()
        used = share > _NEGLIGIBLE_SHARE
        return InstantMix(take(self.pool, column[used]), share[used]).merged().within_limits(self.frame.rules)

    def _starts(self, best: IntArray) -> Instants:
        """Silence, the best instant in hand, and some of those that the master uses."""
        pool, basic = self.pool, self.master.shares()[0]
        count = min(max(len(basic) // _BASIC_PER_START, _FEWEST_STARTS), _MOST_STARTS)
        drawn = self._chance.permutation(basic)[: int((1 - _SILENT_STARTS) * count) - 1]
        return join(take(pool, np.concatenate((best, drawn))), silence(count - 1 - len(drawn), self.frame.width))


def to_columns(frame: FrameInstance, instants: Instants, commodity: IntArray) -> Columns:
    """With one entry for each row, and none for a budget that no instant can overspend. Pivots take half as long so."""
    instance, (count, width) = frame.instance, instants.link.shape
    power = np.where(frame.budget_can_bind[frame.rules.tx[instants.link]], instants.power, 0.0)
    flat = instants.link.ravel(), instants.rate.ravel(), power.ravel(), commodity.ravel()
    group, rows = np.zeros(count, np.int64), instance.balances.rows + instance.nodes
    columns = transmission_columns(instance.air, instance.balances, group, width * np.arange(count + 1), *flat)
    cell = rows * np.arange(count).repeat(np.diff(columns.start)) + columns.row
    total = np.bincount(cell, columns.value, count * rows).astype(np.float64)
    cell = np.flatnonzero(total)
    return Columns(np.searchsorted(cell, rows * np.arange(count + 1)), cell % rows, total[cell], columns.cost, group)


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
