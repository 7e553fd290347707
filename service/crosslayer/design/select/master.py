"""The master program of column generation: the best mix of the columns found so far.

A column is some transmissions that are on together, and its variable is their share of the time. The rows are the flow
balances and then the power budgets. The columns of one time group share one interval between them: a fluid design has
a group for each subcarrier, and a frame has a single one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosslayer.design.kernels.balance import link_prices, transmission_columns
from crosslayer.design.kernels.basis import Columns, basic_columns
from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.simplex import group_profits, reduced_costs
from crosslayer.design.linear import LinearProgram, sparse_columns
from crosslayer.design.scale.instance import Instance

_POOL_BASE, _POOL_PER_ROW = 200, 3
"""The columns kept when the pool has grown to twice this many. More saves pricing them again, and slows each pivot."""
_PIVOT_WORK, _ROWS_SQUARED_PER_WORK = 5, 800
"""The cost of a pivot in units of work, as measured: a fixed part, and one that grows with the square of the rows."""
_FINE_PER_LINK = 1e3
"""The cost of a barred column, for each link that a set may have. It must exceed any column's worth."""

Records = tuple[NDArray[Any], ...]
"""What the caller knows of each column: any arrays whose first axis is the column. `dtype=object` holds anything."""


class Prices(NamedTuple):
    """What the master's duals say that rate and power are worth."""

    link_price: FloatArray
    """[link] λ, per nat: the largest drop in node prices along it."""
    commodity: IntArray
    """[link] the one that has that drop; −1 if none has any."""
    power_price: FloatArray
    """[node] μ, per budget. Positive wherever a link of the node has a price."""


class Settled(NamedTuple):
    """A part of the schedule that is already decided, so that the master plans only the rest."""

    time: float
    """Its part of the interval, below 1."""
    capacity: FloatArray
    """[link] in nats, averaged over the interval."""
    energy: FloatArray
    """[node] in budgets."""


def prices_at(instance: Instance, dual: FloatArray) -> Prices:
    return Prices(*link_prices(instance.air, instance.balances, instance.price_floor, dual))


class Master:
    """Keeps its basis while columns come and go."""

    def __init__(self, instance: Instance, groups: int, settled: Settled | None = None) -> None:
        self.instance, self.groups = instance, groups
        self._time = 1.0 if settled is None else 1 - settled.time
        self._budget = np.ones(instance.nodes) if settled is None else np.maximum(1 - settled.energy, 0.0)
        balances, own_groups = instance.balances, groups + instance.sources.groups
        given = 0 if settled is None else int(np.count_nonzero(settled.capacity))
        self._program = LinearProgram(np.concatenate((np.zeros(balances.rows), self._budget)), own_groups + given)
        self._program.add(instance.source_columns(balances.row, groups))
        if settled is not None:
            self._program.add(_settled_columns(instance, settled.capacity, own_groups))
        self._permanent = len(self._program)
        self._fine = (_FINE_PER_LINK + instance.sources.penalty) * instance.air.most_links
        self.records: Records = ()
        """Of the columns in hand. `solve` may drop some, so a column's number holds only until then."""

    @property
    def dual(self) -> FloatArray:
        """[row] the node prices, in their commodities' units, and then the power prices."""
        return np.maximum(self._program.basis.dual, 0.0)

    @property
    def group(self) -> IntArray:
        """[column] its time group."""
        return self._program.columns.group[self._permanent :]

    @property
    def columns(self) -> Columns:
        """Those that were added."""
        first = self._permanent
        start, row, value, cost, group = self._program.columns
        entry = start[first]
        return Columns(start[first:] - entry, row[entry:], value[entry:], cost[first:], group[first:])

    @property
    def work(self) -> int:
        """The pivots so far, in the time that pricing takes to try one link set."""
        return self._program.pivots * (_PIVOT_WORK + len(self._program.basis.member) ** 2 // _ROWS_SQUARED_PER_WORK)

    def add(
        self,
        group: IntArray,
        start: IntArray,
        link: IntArray,
        rate: FloatArray,
        power: FloatArray,
        commodity: IntArray,
        records: Records,
    ) -> None:
        """Column j is in `group[j]`, and has the transmissions from `start[j]` to `start[j + 1]` of the next four."""
        air, balances = self.instance.air, self.instance.balances
        self.add_columns(transmission_columns(air, balances, group, start, link, rate, power, commodity), records)

    def add_columns(self, columns: Columns, records: Records) -> None:
        """The same, for columns that `transmission_columns` has made."""
        self._program.add(columns if self._time == 1 else columns._replace(value=self._time * columns.value))
        self.records = tuple(map(np.concatenate, zip(self.records, records, strict=True))) if self.records else records

    def bar(self, barred: BoolArray) -> None:
        """Let only the other columns be used. These are fined and not removed, so that the basis stays feasible."""
        self._program.columns.cost[self._permanent :] = np.where(barred, -self._fine, 0.0)

    def bar_idling(self, groups: BoolArray) -> None:
        """Let these time groups, and no others, never be silent."""
        first = len(self._program.basis.member)
        self._program.columns.cost[first : first + self.groups] = np.where(groups, -self._fine, 0.0)

    def solve(self, deadline: float) -> float:
        """The value of the best mix, or at the deadline that of a feasible one."""
        value = self._program.solve(deadline)
        self._purge()
        return value - self.instance.sources.penalty

    def shares(self) -> tuple[IntArray, FloatArray]:
        """The basic columns that are not barred, in order of group, and their shares. A share may be 0."""
        column, level = basic_columns(self._program.columns, self._program.basis, self._permanent)
        return column - self._permanent, self._time * level

    def time_prices(self, dual: FloatArray, prices: Prices) -> tuple[FloatArray, float]:
        """[group] the worth of the best column in hand, and what the rest of the program earns at these prices.

        The Lagrangian is that rest plus `time_value` of the best worths.
        """
        row_price = np.concatenate((dual[: self.instance.balances.rows], prices.power_price))
        profit = group_profits(self._program.columns, row_price, len(self._program.basis.key))
        rest = prices.power_price @ self._budget - self.instance.sources.penalty
        if len(profit) > self.groups:
            rest += profit[self.groups :].sum()
        return profit[: self.groups] / self._time, float(rest)

    def time_value(self, worth: FloatArray) -> float:
        return self._time * float(worth.sum())

    def _purge(self) -> None:
        """Once the pool is large, keep the half that is closest to entering the basis."""
        program = self._program
        room = _POOL_BASE + _POOL_PER_ROW * (len(program.basis.member) + len(program.basis.key))
        if len(program) > self._permanent + 2 * room:
            gain = reduced_costs(program.columns, program.basis)
            kept = np.zeros(len(gain), np.bool_)
            kept[self._permanent + np.argpartition(-gain[self._permanent :], room)[:room]] = True
            kept[: self._permanent] = kept[program.basis.member] = kept[program.basis.key] = True
            program.keep(kept)
            self.records = tuple(record[kept[self._permanent :]] for record in self.records)


def _settled_columns(instance: Instance, capacity: FloatArray, first_group: int) -> Columns:
    """Each link with a capacity is a group, which shares it among the commodities."""
    balances, links = instance.balances, np.flatnonzero(capacity)
    position, commodity = np.nonzero(balances.carries[links])
    link = links[position]
    row = np.column_stack((balances.row[commodity, instance.tail[link]], balances.row[commodity, instance.head[link]]))
    carried = capacity[link] / balances.unit[commodity]
    return sparse_columns(row, np.column_stack((-carried, carried)), np.zeros(len(link)), first_group + position)
