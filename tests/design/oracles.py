"""Optima computed from the Problem alone, with none of the solver's code."""

import itertools

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog


def _network(problem):
    """g × budget as [subcarrier, tx, rx], the links, and the node-by-link incidence. For gains in normalized_db."""
    place = {node.id: index for index, node in enumerate(problem.nodes)}
    snr = np.zeros((problem.subcarriers, len(place), len(place)))
    for gain in problem.gains:
        budget_dbm = problem.nodes[place[gain.tx]].power_budget_dbm
        snr[:, place[gain.tx], place[gain.rx]] = 10 ** ((np.array(gain.values) + budget_dbm) / 10)
    links = list(itertools.permutations(range(len(place)), 2))
    incidence = np.array([[(tx == node) - (rx == node) for tx, rx in links] for node in range(len(place))], float)
    ends = np.zeros((len(problem.demands), len(place)))
    for row, demand in zip(ends, problem.demands, strict=True):
        row[place[demand.source]], row[place[demand.destination]] = 1, -1
    return snr, links, incidence, ends


def convex_optimum(problem):
    """With time-sharing and no reuse, a link's capacity is concave in its time and energy."""
    snr, links, incidence, ends = _network(problem)
    own = np.array([snr[:, tx, rx] for tx, rx in links])
    time, energy = cp.Variable(own.shape, nonneg=True), cp.Variable(own.shape, nonneg=True)
    flow, rate = cp.Variable((len(links), len(ends)), nonneg=True), cp.Variable(len(ends), nonneg=True)
    # t log(1 + g e ÷ t), with g taken out of the cone to keep it well scaled.
    nats = cp.multiply(time, np.log(own)) - cp.rel_entr(time, time / own + energy)
    program = cp.Problem(
        cp.Maximize(np.array([demand.weight for demand in problem.demands]) @ rate),
        [
            cp.sum(time, axis=0) <= 1,
            (incidence > 0) @ cp.sum(energy, axis=1) <= 1,
            cp.sum(flow, axis=1) <= cp.sum(nats, axis=1) / np.log(2),
            incidence @ flow == ends.T @ cp.diag(rate),
        ],
    )
    return program.solve(solver=cp.CLARABEL)


def _slots(problem, levels):
    """Every allowed (subcarrier, capacity by link, power by node), with each power at one of `levels` budgets."""
    snr, links, _, _ = _network(problem)
    options = problem.options
    peak = [
        np.inf if n.peak_power_dbm is None else 10 ** ((n.peak_power_dbm - n.power_budget_dbm) / 10)
        for n in problem.nodes
    ]
    for size in range(1, min(options.max_concurrent_links or 99, len(peak) - 1) + 1):
        for chosen in itertools.combinations(range(len(links)), size):
            tx, rx = (np.array(side) for side in zip(*(links[link] for link in chosen), strict=True))
            if len(set(tx)) < size or set(tx) & set(rx):
                continue
            for k, powers in itertools.product(range(len(snr)), itertools.product(levels, repeat=size)):
                capacity, spent = np.zeros(len(links)), np.zeros(len(peak))
                spent[tx] = np.minimum(powers, np.array(peak)[tx])
                heard = spent[tx, None] * snr[k][np.ix_(tx, rx)]
                sinr = heard.diagonal() / (1 + heard.sum(axis=0) - heard.diagonal()) / 10 ** (options.snr_gap_db / 10)
                capacity[list(chosen)] = np.minimum(np.log2(1 + sinr), options.max_spectral_efficiency or np.inf)
                yield k, capacity, spent


def _best_mix(problem, slots, share):
    """The best objective over time shares of the slots, with this `share` of every minimum; −1 if there is none.

    Without a share, the largest. Variables: shares, flows by demand, rates, the least ratio.
    """
    _, links, incidence, ends = _network(problem)
    k, capacity, spent = (np.array(column) for column in zip(*slots, strict=True))
    demands, weight = len(ends), np.array([demand.weight for demand in problem.demands])
    least = np.array([demand.min_rate or 0 for demand in problem.demands])
    weight = least if share is None else weight
    sizes = (len(k), demands * len(links), demands, 1)

    def rows(count, **parts):
        return np.hstack([parts.get(name, np.zeros((count, size))) for name, size in zip("sfrt", sizes, strict=True)])

    upper = [
        rows(problem.subcarriers, s=k == np.arange(problem.subcarriers)[:, None]),
        rows(len(incidence), s=spent.T),
        rows(len(links), s=-capacity.T, f=np.tile(np.eye(len(links)), demands)),
        rows(demands, r=-np.eye(demands), t=weight[:, None]),
    ]
    limit = np.concatenate((np.ones(problem.subcarriers + len(incidence)), np.zeros(len(links) + demands)))
    injected = -np.vstack([np.outer(end, np.eye(demands)[index]) for index, end in enumerate(ends)])
    balance = rows(len(injected), f=np.kron(np.eye(demands), incidence), r=injected)
    barred = [not problem.nodes[rx].relay and end[rx] >= 0 for end in ends for _, rx in links]
    bounds = [(0, None)] * len(k) + [(0, 0 if no else None) for no in barred]
    bounds += [((share or 0) * low, demand.max_rate) for low, demand in zip(least, problem.demands, strict=True)]
    bounds += [(0, 1 if share is None else None)]
    gain = rows(1, t=[[1]]) if share is None or problem.options.objective == "max_min" else rows(1, r=[weight])
    best = linprog(-gain[0], np.vstack(upper), limit, balance, np.zeros(len(balance)), bounds).fun
    return -1 if best is None else -best


def best_on_grid_per_slot(problem, share=1):
    """The best plan with `power_per_slot` whose powers lie on a grid."""
    return _best_mix(problem, list(_slots(problem, np.geomspace(0.003, 6, 12))), share)


def best_on_grid_without_sharing(problem, share=1):
    """The best plan of a one-subcarrier problem without time-sharing whose powers lie on a grid."""
    return max(_best_mix(problem, [slot], share) for slot in _slots(problem, (0.05, 1)))
