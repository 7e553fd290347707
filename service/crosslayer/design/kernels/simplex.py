"""The primal simplex method with generalised upper bounds (Dantzig and Van Slyke), on a dense basis inverse.

    maximise cost·x  subject to  A x ≤ limit,  x ≥ 0,  and Σ x ≤ 1 within each group of columns.

A group's row never enters the basis matrix. One basic column of the group, its key, takes whatever share the others
leave, and the matrix holds the others' differences from it. A pivot thus costs the same for 4 subcarriers or 1024.

The first columns are the rows' slacks, then one empty column for each group. With limit ≥ 0 they are a feasible basis.
"""

from typing import NamedTuple

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, is_past, kernel

_GAIN_TOLERANCE = 1e-9
_PIVOT_TOLERANCE = 1e-9
_OVERSHOOT = 1e-11
_RESIDUAL_TOLERANCE = 1e-9


class Columns(NamedTuple):
    """Sparse columns: column j has `value[start[j]:start[j + 1]]` in those entries of `row`."""

    start: IntArray
    row: IntArray
    value: FloatArray
    cost: FloatArray
    group: IntArray
    """−1 for a column in no group."""


class Basis(NamedTuple):
    """A vertex, which the kernels update in place."""

    member: IntArray
    """[position] the basic columns that are not keys."""
    level: FloatArray
    """[position] their values."""
    key: IntArray
    """[group]"""
    key_level: FloatArray
    """[group]"""
    inverse: FloatArray
    """[row, position] the inverse of the basis matrix, transposed."""
    dual: FloatArray
    """[row]"""


@inner_kernel
def _profit(columns: Columns, dual: FloatArray, column: int) -> float:
    profit: float = columns.cost[column]
    for entry in range(columns.start[column], columns.start[column + 1]):
        profit -= dual[columns.row[entry]] * columns.value[entry]
    return profit


@inner_kernel
def _gain(columns: Columns, basis: Basis, column: int) -> float:
    """The reduced cost."""
    group = columns.group[column]
    return _profit(columns, basis.dual, column) - (_profit(columns, basis.dual, basis.key[group]) if group >= 0 else 0)


@inner_kernel
def _add_scaled(target: FloatArray, scale: float, source: FloatArray) -> None:
    for index in range(len(target)):
        target[index] += scale * source[index]


@inner_kernel
def _direction(columns: Columns, basis: Basis, column: int, fall: FloatArray) -> None:
    """How fast each member falls as `column` rises."""
    fall[:] = 0.0
    for entry in range(columns.start[column], columns.start[column + 1]):
        _add_scaled(fall, columns.value[entry], basis.inverse[columns.row[entry]])
    if columns.group[column] >= 0:
        key = basis.key[columns.group[column]]
        for entry in range(columns.start[key], columns.start[key + 1]):
            _add_scaled(fall, -columns.value[entry], basis.inverse[columns.row[entry]])


@inner_kernel
def _exchange(basis: Basis, position: int, column: int, fall: FloatArray, gain: float) -> None:
    """Make `column` the member at `position`, updating the inverse and the duals."""
    for row in range(len(fall)):
        factor = basis.inverse[row, position] / fall[position]
        if abs(basis.inverse[row, position]) > 1e-18:
            _add_scaled(basis.inverse[row], -factor, fall)
            basis.dual[row] += gain * factor
        basis.inverse[row, position] = factor
    basis.member[position] = column


@inner_kernel
def _swap_key(columns: Columns, basis: Basis, group: int) -> int:
    """Let a member of the group be its key, and return the old key's position; −1 if the group has no member."""
    chosen = -1
    for position in range(len(basis.member)):
        if columns.group[basis.member[position]] == group:
            chosen = position if chosen < 0 else chosen
            for row in range(len(basis.member)):
                entry = basis.inverse[row, position]
                basis.inverse[row, chosen] = -entry if position == chosen else basis.inverse[row, chosen] - entry
    if chosen >= 0:
        basis.member[chosen], basis.key[group] = basis.key[group], basis.member[chosen]
        basis.level[chosen], basis.key_level[group] = basis.key_level[group], basis.level[chosen]
    return chosen


@inner_kernel
def _first_to_vanish(level: FloatArray, fall: FloatArray) -> int:
    """Harris's ratio test: of the levels that reach zero almost first, the one that falls fastest; −1 if none falls."""
    step = np.inf
    for index in range(len(level)):
        if fall[index] > _PIVOT_TOLERANCE and level[index] + _OVERSHOOT < step * fall[index]:
            step = (level[index] + _OVERSHOOT) / fall[index]
    chosen, fastest = -1, _PIVOT_TOLERANCE
    for index in range(len(level)):
        if fall[index] > fastest and level[index] <= step * fall[index]:
            chosen, fastest = index, fall[index]
    return chosen


@inner_kernel
def _pivot(columns: Columns, basis: Basis, column: int, level: FloatArray, fall: FloatArray, groups: IntArray) -> bool:
    """Bring `column` into the basis; False if nothing stops it. The last three arguments are scratch space.

    In `level` and `fall`, the members come first, then the keys of the groups that move.
    """
    rows = len(basis.member)
    gain = _gain(columns, basis, column)
    _direction(columns, basis, column, fall[:rows])
    place, moved = groups[rows + 1 :], 0
    for position in range(rows + 1):
        entering = position == rows
        group = columns.group[column if entering else basis.member[position]]
        if not entering:
            level[position] = basis.level[position]
        if group >= 0 and (entering or fall[position] != 0):
            if place[group] >= moved or groups[place[group]] != group:
                place[group], groups[moved] = moved, group
                level[rows + moved], fall[rows + moved] = basis.key_level[group], 0.0
                moved += 1
            fall[rows + place[group]] += 1.0 if entering else -fall[position]
    leaving = _first_to_vanish(level[: rows + moved], fall[: rows + moved])
    if leaving < 0:
        return False
    step = level[leaving] / fall[leaving]
    for position in range(rows):
        basis.level[position] = max(level[position] - step * fall[position], 0.0)
    for index in range(moved):
        basis.key_level[groups[index]] = max(level[rows + index] - step * fall[rows + index], 0.0)
    if leaving >= rows:
        group = groups[leaving - rows]
        leaving = _swap_key(columns, basis, group)
        if leaving < 0:
            basis.key[group], basis.key_level[group] = column, step
            return True
        _direction(columns, basis, column, fall[:rows])
    _exchange(basis, leaving, column, fall[:rows], gain)
    basis.level[leaving] = step
    return True


@inner_kernel
def _entering(columns: Columns, basis: Basis, first: int, window: int) -> tuple[int, int]:
    """The best column of the first window, from `first` on, that has a gainful one (or −1); and where to go on from."""
    count = len(columns.cost)
    chosen, best, column = -1, _GAIN_TOLERANCE, first
    last_group, key_profit = -1, 0.0
    for seen in range(count):
        if chosen >= 0 and seen >= window:
            break
        group = columns.group[column]
        if group != last_group:
            last_group, key_profit = group, _profit(columns, basis.dual, basis.key[group]) if group >= 0 else 0.0
        gain = _profit(columns, basis.dual, column) - key_profit
        if gain > best and gain > _GAIN_TOLERANCE * abs(key_profit):
            chosen, best = column, gain
        column = column + 1 if column + 1 < count else 0
    return chosen, column


@inner_kernel
def _steepest(columns: Columns, basis: Basis, last: int, gain: FloatArray, weight: FloatArray) -> int:
    """The column with the best gain for the length of its step (or −1), by Harris's Devex estimates of the lengths.

    `gain` holds the reduced costs from before `last` entered. How they have changed gives that pivot's row for free.
    """
    scale = weight[last] / gain[last] ** 2 if last >= 0 else 0.0
    if last >= 0 and weight[last] > 1e8:
        weight[:], scale = 1.0, 0.0
    chosen, best = -1, 0.0
    last_group, key_profit = -1, 0.0
    for column in range(len(gain)):
        group = columns.group[column]
        if group != last_group:
            last_group, key_profit = group, _profit(columns, basis.dual, basis.key[group]) if group >= 0 else 0.0
        now = _profit(columns, basis.dual, column) - key_profit
        weight[column] = max(weight[column], (now - gain[column]) ** 2 * scale)
        gain[column] = now
        if now > _GAIN_TOLERANCE * max(abs(key_profit), 1.0) and now * now > best * weight[column]:
            chosen, best = column, now * now / weight[column]
    if last >= 0:
        weight[last] = 1.0
    return chosen


@inner_kernel
def _subtract_column(target: FloatArray, columns: Columns, column: int, level: float) -> None:
    for entry in range(columns.start[column], columns.start[column + 1]):
        target[columns.row[entry]] -= level * columns.value[entry]


@inner_kernel
def _settle_keys(columns: Columns, basis: Basis) -> None:
    basis.key_level[:] = 1.0
    for position in range(len(basis.member)):
        group = columns.group[basis.member[position]]
        if group >= 0:
            basis.key_level[group] -= basis.level[position]


@inner_kernel
def _correct(columns: Columns, limit: FloatArray, basis: Basis, residual: FloatArray) -> float:
    """One step of iterative refinement of the levels and the duals. Returns the largest residual that it met."""
    rows, worst = len(limit), 0.0
    _settle_keys(columns, basis)
    for row in range(rows):
        residual[row] = limit[row]
    for position in range(rows):
        _subtract_column(residual, columns, basis.member[position], basis.level[position])
    for group in range(len(basis.key)):
        _subtract_column(residual, columns, basis.key[group], basis.key_level[group])
    for row in range(rows):
        worst = max(worst, abs(residual[row]))
        _add_scaled(basis.level, residual[row], basis.inverse[row])
    _settle_keys(columns, basis)
    for position in range(rows):
        residual[position] = _gain(columns, basis, basis.member[position])
    for position in range(rows):
        if abs(residual[position]) > 1e-14:
            for row in range(rows):
                basis.dual[row] += residual[position] * basis.inverse[row, position]
    return worst


@inner_kernel
def _clear_members(basis: Basis) -> None:
    basis.inverse[:] = 0.0
    for row in range(len(basis.member)):
        basis.member[row], basis.inverse[row, row], basis.level[row], basis.dual[row] = row, 1.0, 0.0, 0.0


@kernel
def _refactor(columns: Columns, basis: Basis, fall: FloatArray, deadline: float) -> None:
    """Rebuild the inverse from the slack basis. A member that has become dependent is left out."""
    rows = len(basis.member)
    wanted, taken = basis.member.copy(), np.zeros(rows, np.bool_)
    for column in wanted:
        if column < rows:
            taken[column] = True
    _clear_members(basis)
    for index, column in enumerate(wanted):
        if column < rows:
            continue
        if index % 32 == 31 and is_past(deadline):
            return
        _direction(columns, basis, column, fall)
        chosen, largest = -1, 1e-13
        for position in range(rows):
            if not taken[position] and abs(fall[position]) > largest:
                chosen, largest = position, abs(fall[position])
        if chosen >= 0:
            taken[chosen] = True
            _exchange(basis, chosen, column, fall, 0.0)


@inner_kernel
def _clamp(level: FloatArray) -> bool:
    """Raise slightly negative levels to zero; False if one is really negative."""
    for index in range(len(level)):
        if not level[index] > -1e-5:
            return False
        level[index] = max(level[index], 0.0)
    return True


@kernel
def _refresh(columns: Columns, limit: FloatArray, basis: Basis, scratch: FloatArray, deadline: float) -> None:
    """Clear rounding errors: by refinement, else by refactoring, else by starting again from the slack basis."""
    for attempt in range(3):
        if attempt == 1:
            _refactor(columns, basis, scratch, deadline)
        elif attempt == 2:
            _clear_members(basis)
            for group in range(len(basis.key)):
                basis.key[group] = len(limit) + group
        _correct(columns, limit, basis, scratch)
        accurate = _correct(columns, limit, basis, scratch) < _RESIDUAL_TOLERANCE
        if (accurate or attempt > 0) and _clamp(basis.level) and _clamp(basis.key_level):
            return


@kernel
def optimise(columns: Columns, limit: FloatArray, basis: Basis, deadline: float) -> int:
    """Pivot to the optimum, or until the deadline, and return the pivots made. The basis stays feasible throughout."""
    rows = len(limit)
    level, fall = np.empty(2 * rows + 1), np.empty(2 * rows + 1)
    groups = np.zeros(rows + 1 + len(basis.key), np.int64)
    most_pivots = 200 + 20 * (rows + len(columns.cost))
    window = 32 + rows * rows // 64
    steep = len(columns.cost) <= 8 * window  # Whether looking at every column costs little beside a pivot.
    gain, weight = np.zeros(len(columns.cost) * steep), np.ones(len(columns.cost) * steep)
    column, first = -1, 0
    _refresh(columns, limit, basis, fall[:rows], deadline)
    for pivots in range(most_pivots):
        if pivots % 256 == 255:
            _refresh(columns, limit, basis, fall[:rows], deadline)
        if pivots % (1 + 2**21 // rows**2) == 2**21 // rows**2 and is_past(deadline):
            return pivots
        if steep:
            column = _steepest(columns, basis, column, gain, weight)
        else:
            column, first = _entering(columns, basis, first, window)
        if column < 0 or not _pivot(columns, basis, column, level, fall, groups):
            return pivots
    return most_pivots


@kernel
def group_profits(columns: Columns, dual: FloatArray, groups: int) -> FloatArray:
    """The most that any column of each group earns at the given row prices."""
    best = np.full(groups, -np.inf)
    for column, group in enumerate(columns.group):
        if group >= 0:
            best[group] = max(best[group], _profit(columns, dual, column))
    return best


@kernel
def reduced_costs(columns: Columns, basis: Basis) -> FloatArray:
    gain = np.empty(len(columns.cost))
    for column in range(len(gain)):
        gain[column] = _gain(columns, basis, column)
    return gain
