"""The best frame of a tiny network, by listing every instant. It shares nothing with the design."""

import math
from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from crosslayer.schema.frame import mcs_table

GRID_STEP_DB, GRID_POINTS = 5, 5
TIE = 1e-9


def is_exact(problem):
    """With power levels everywhere the list is complete. Otherwise it has a grid of powers, so it can be beaten."""
    return all(node.power_levels_dbm for node in problem.nodes)


def _mw(dbm, default):
    return default if dbm is None else 10 ** (dbm / 10)


def _powers(node):
    low = _mw(node.min_power_dbm, 0)
    high = min(_mw(node.peak_power_dbm, math.inf), _mw(node.total_peak_power_dbm, math.inf))
    if node.power_levels_dbm:
        return [power for level in node.power_levels_dbm if low <= (power := _mw(level, 0)) <= high]
    top = min(high, _mw(node.power_budget_dbm + GRID_STEP_DB, 0))
    return sorted({max(top / _mw(GRID_STEP_DB * step, 0), low) for step in range(GRID_POINTS)})


def _link_sets(problem, k, links):
    """Each set of subcarrier k as (rate of each link, power of each node, receptions of each node)."""
    options, frame, nodes = problem.options, problem.options.frame, problem.nodes
    index, table = {node.id: n for n, node in enumerate(nodes)}, mcs_table(frame)
    gain, margin = np.zeros((len(nodes), len(nodes))), np.ones((len(nodes), len(nodes)))
    for row in problem.gains:
        gain[index[row.tx], index[row.rx]] = _mw(row.values[k], 0)
        margin[index[row.tx], index[row.rx]] = _mw(frame.margin_db + row.margin_db, 0)

    def rate_at(snr, sinr):
        if snr < _mw(frame.min_snr_db, 0) * (1 - TIE):
            return 0
        if table is None:
            return min(math.log2(1 + sinr / _mw(options.snr_gap_db, 0)), options.max_spectral_efficiency or math.inf)
        return max((row.rate for row in table if sinr >= _mw(row.min_sinr_db, 0) * (1 - TIE)), default=0)

    sets = [np.zeros(len(links) + 2 * len(nodes))]
    for size in range(1, 1 + min(options.max_concurrent_links or len(nodes), len(nodes) - 1)):
        for chosen in combinations(range(len(links)), size):
            tx, rx = ([links[n][end] for n in chosen] for end in (0, 1))
            if len(set(tx)) < size or set(tx) & set(rx):
                continue
            cross, wanted = gain[np.ix_(tx, rx)] * (1 - np.eye(size)), gain[tx, rx] / margin[tx, rx]
            for power in map(np.array, product(*(_powers(nodes[n]) for n in tx))):
                rates = list(map(rate_at, power * wanted, power * wanted / (1 + power @ cross)))
                if all(rates):
                    entry = np.zeros(len(sets[0]))
                    entry[list(chosen)], entry[len(links) + np.array(tx)] = rates, power
                    np.add.at(entry, len(links) + len(nodes) + np.array(rx), 1)
                    sets.append(entry)
    sets = _undominated(np.array(sets), len(links), len(nodes))
    return np.hstack((sets, sets[:, len(links) : -len(nodes)] > 0))


def _undominated(rows, links, nodes):
    """Drop a row if another with the same links is no slower and no louder."""
    kept = []
    rows = np.unique(rows, axis=0)
    kind = np.unique(rows[:, :links] > 0, axis=0, return_inverse=True)[1].ravel()
    for each in range(kind.max() + 1):
        alike = rows[kind == each]
        merit = np.hstack((alike[:, :links], -alike[:, links:]))
        kept.append(alike[(merit[:, None] <= merit[None]).all(axis=2).sum(axis=1) == 1])
    return np.vstack(kept)


def listed_instants(problem, links):
    """[instant, link] rates and [instant, node] powers, of every choice of sets that the radios allow."""
    nodes, instants = problem.nodes, None
    for k in range(problem.subcarriers):
        sets = _link_sets(problem, k, links)
        instants = sets if instants is None else (instants[:, None] + sets[None]).reshape(-1, sets.shape[1])
        power, hears, sends = np.split(instants[:, len(links) :], 3, axis=1)
        allowed = (
            (sends + hears <= [node.radios or math.inf for node in nodes])
            & (power <= [_mw(node.total_peak_power_dbm, math.inf) * (1 + TIE) for node in nodes])
            & ((sends * hears == 0) | [node.duplex != "half" for node in nodes])
        )
        instants = _undominated(instants[allowed.all(axis=1)], len(links), len(nodes))
    return instants[:, : len(links)], instants[:, len(links) : len(links) + len(nodes)]


def best_frame(problem):
    """The optimum over the listed instants; None if none of their frames meets the minimums."""
    nodes, demands, slots = problem.nodes, problem.demands, problem.options.frame.slots
    index = {node.id: n for n, node in enumerate(nodes)}
    links = [(index[row.tx], index[row.rx]) for row in problem.gains]
    rate, power = listed_instants(problem, links)
    # The variables: each instant's slots, each demand's flow on each link, each demand's rate, and the least of those.
    count, flows = len(rate), len(demands) * len(links)
    size, part = count + flows + len(demands) + 1, 1 / (slots or 1)
    rows, low, high = [], np.zeros(size), np.full(size, np.inf)

    def constrain(at_most, *terms):
        row = np.zeros(size)
        for where, value in terms:
            row[where] += value
        rows.append((row, at_most))

    constrain(1, (slice(count), part))
    for n, node in enumerate(nodes):
        constrain(1 + TIE, (slice(count), part * power[:, n] / _mw(node.power_budget_dbm, 0)))
    for link in range(len(links)):
        constrain(0, (slice(count), -part * rate[:, link]), (slice(count + link, count + flows, len(links)), 1))
    gain = np.zeros(size)
    for d, demand in enumerate(demands):
        own, served = slice(count + d * len(links), count + (d + 1) * len(links)), count + flows + d
        high[own] = [np.inf if nodes[rx].relay or nodes[rx].id == demand.destination else 0 for _, rx in links]
        low[served], high[served] = demand.min_rate or 0, np.inf if demand.max_rate is None else demand.max_rate
        for n, node in enumerate(nodes):
            if node.id != demand.destination:
                constrain(0, (own, [(rx == n) - (tx == n) for tx, rx in links]), (served, node.id == demand.source))
        if problem.options.objective == "max_min":
            constrain(0, (served, -1), (-1, demand.weight))
            gain[-1] = 1
        else:
            gain[served] = demand.weight
    matrix, limit = map(np.array, zip(*rows, strict=True))
    whole = (np.arange(size) < count) & bool(slots)
    found = milp(
        -gain,
        constraints=LinearConstraint(matrix, -np.inf, limit),
        integrality=whole,
        bounds=Bounds(low, high),
        options={"mip_rel_gap": 1e-9},
    )
    return -found.fun if found.success else None
