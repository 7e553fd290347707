"""How large the paper's GP would be, counted without building it. Imports nothing heavy, so the API can ask."""

from collections.abc import Iterator
from math import comb, prod

from crosslayer.schema.errors import InputError
from crosslayer.schema.problem import Problem, gain_array

MOST_SHARES = 4_000
"""With time-sharing, of link sets × subcarriers: the paper's |Γ|."""
MOST_LINK_PAIRS = 13_000
"""Without it, of links² × subcarriers: the terms of the capacity constraints, and the ε-relaxed products."""
MOST_FLOWS = 2_000
"""Of links × destinations."""
MOST_SUBCARRIERS = 256


def refuse_if_too_large(problem: Problem) -> None:
    """Raise InputError, with the count, if the method `paper` cannot take the problem on."""
    coupled = gain_array(problem).max(axis=0) > 0
    links, subcarriers = int(coupled.sum()), problem.subcarriers
    if problem.options.time_sharing:
        receivers = [frozenset(row.nonzero()[0].tolist()) for row in coupled]
        sets, exact = count_link_sets(receivers, problem.options.max_concurrent_links, MOST_SHARES // subcarriers)
        if sets * subcarriers > MOST_SHARES:
            count = f"{'' if exact else 'at least '}{_figure(sets * subcarriers)}"
            raise _refusal(f"{count} time shares ({_figure(sets)} link sets on each subcarrier)", MOST_SHARES)
    elif links**2 * subcarriers > MOST_LINK_PAIRS:
        raise _refusal(f"{links**2 * subcarriers:,} pairs of links ({links}² on each subcarrier)", MOST_LINK_PAIRS)
    flows = links * len({demand.destination for demand in problem.demands})
    if flows > MOST_FLOWS:
        raise _refusal(f"{flows:,} flows ({links} links for each destination)", MOST_FLOWS)
    if subcarriers > MOST_SUBCARRIERS:
        raise _refusal(f"{subcarriers:,} subcarriers", MOST_SUBCARRIERS)


def count_link_sets(receivers: list[frozenset[int]], most_links: int | None, enough: int) -> tuple[int, bool]:
    """The size of the pruned Γ on one subcarrier, and whether it is exact: a count past `enough` may stop short.

    `receivers[n]` are the nodes that hear n. A set is some senders, each with a receiver that is not one of them.
    """
    nodes = len(receivers)
    most_links = min(most_links or nodes, nodes - 1)
    if all(len(heard_by) == nodes - 1 for heard_by in receivers):
        return sum(comb(nodes, size) * (nodes - size) ** size for size in range(1, most_links + 1)), True
    count = 0
    for sets in _sets_by_senders(receivers, most_links):
        if count > enough:
            return count, False
        count += sets
    return count, True


def _sets_by_senders(receivers: list[frozenset[int]], most_links: int) -> Iterator[int]:
    """For each group of senders that can be on together, smallest first, the number of ways to choose receivers."""
    groups: list[tuple[int, ...]] = [()]
    for group in groups:
        for node in range(group[-1] + 1 if group else 0, len(receivers)):
            senders = (*group, node)
            if sets := prod(len(receivers[sender].difference(senders)) for sender in senders):
                yield sets
                if len(senders) < most_links:
                    groups.append(senders)


def _figure(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"{count:.3g}"


def _refusal(needed: str, most: int) -> InputError:
    return InputError.at(
        ["options", "method"],
        f"is paper, whose GP would have {needed}, but may have {most:,}. Set it to guided, which solves the same "
        "problem at this size.",
    )
