"""The pruned Γ, its count, and the refusal of problems that are too large."""

import subprocess
import sys
from itertools import combinations, permutations

import numpy as np
import pytest

from crosslayer import InputError, Options, Problem, solve
from crosslayer.channels.model import random_problem
from crosslayer.design.paper.sets import link_sets
from crosslayer.design.paper.size import count_link_sets, refuse_if_too_large


def receivers_of(links, nodes):
    return [frozenset(rx for tx, rx in links if tx == node) for node in range(nodes)]


@pytest.mark.parametrize(("nodes", "most_links", "count"), [(4, 3, 40), (5, 2, 110), (5, 3, 190), (5, 4, 195)])
def test_the_set_counts_are_the_papers(nodes, most_links, count):
    links = list(permutations(range(nodes), 2))
    assert len(link_sets(*np.array(links).T, most_links)) == count
    assert count_link_sets(receivers_of(links, nodes), most_links, 0) == (count, True)


@pytest.mark.parametrize("seed", range(12))
def test_the_sets_of_a_sparse_network_are_those_that_the_rules_allow(seed):
    rng = np.random.default_rng(seed)
    links, most_links = [pair for pair in permutations(range(5), 2) if rng.random() < 0.6], 1 + seed % 4
    allowed = set()
    for size in range(1, most_links + 1):
        for chosen in combinations(range(len(links)), size):
            senders, receivers = ({links[link][end] for link in chosen} for end in (0, 1))
            if len(senders) == size and not senders & receivers:
                allowed.add(chosen)
    found = [tuple(row[row >= 0]) for row in link_sets(*np.array(links).T, most_links)]
    assert sorted(found) == sorted(allowed)
    assert count_link_sets(receivers_of(links, 5), most_links, 10**6) == (len(allowed), True)


@pytest.mark.parametrize(
    ("nodes", "subcarriers", "demands", "options", "count"),
    [
        (10, 8, 2, {}, "353,040 time shares"),
        (100, 1, 2, {"max_concurrent_links": None}, r"e\+\d+ time shares"),
        (10, 8, 2, {"time_sharing": False}, "64,800 pairs of links"),
        (40, 1, 2, {"max_concurrent_links": 1}, "3,120 flows"),
        (2, 300, 1, {}, "300 subcarriers"),
    ],
)
def test_a_large_problem_is_refused_with_the_count(nodes, subcarriers, demands, options, count):
    problem = random_problem(nodes, subcarriers, 10, demands=demands, options=Options(method="paper", **options))
    with pytest.raises(InputError, match=f"{count}.*guided") as refusal:
        solve(problem)
    assert refusal.value.errors[0].pointer == "/options/method"


def chain(nodes):
    gains = np.where(np.eye(nodes, k=1), 10.0, np.nan)
    options = Options(method="paper", max_concurrent_links=None)
    return Problem.from_arrays(
        gains, axes="tx,rx", gain_unit="normalized_db", power_dbm=0, demands=[(1, nodes)], options=options
    )


def test_only_links_that_exist_are_counted():
    refuse_if_too_large(chain(15))
    with pytest.raises(InputError, match="at least"):
        refuse_if_too_large(chain(100))


def test_counting_loads_no_solver():
    code = "import sys, crosslayer.design.paper.size; print(sorted({'cvxpy', 'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
