"""Flags laid over a problem."""

from collections.abc import Mapping, Sequence
from typing import Any

from crosslayer.channels.documents import validated
from crosslayer.schema.errors import InputError
from crosslayer.schema.problem import Problem, unknown_node


def overridden(problem: Problem, options: Mapping[str, Any], power_dbm: float | None = None) -> Problem:
    """The problem with these options, and with one budget for every node if that is given."""
    fields = {**vars(problem), "options": {**vars(problem.options), **options}}
    if power_dbm is not None:
        fields["nodes"] = [{**vars(node), "power_budget_dbm": power_dbm} for node in problem.nodes]
    return validated(Problem, fields)


def with_radios(problem: Problem, peak_power_dbm: float | None, no_relay: Sequence[str]) -> Problem:
    """The problem with one peak power for every node, and these nodes barred from relaying."""
    ids = [node.id for node in problem.nodes]
    for name in no_relay:
        if name not in ids:
            raise InputError(f"An id in --no-relay {unknown_node(name, ids)}")
    nodes = [{**vars(n), "peak_power_dbm": peak_power_dbm, "relay": n.id not in no_relay} for n in problem.nodes]
    return validated(Problem, {**vars(problem), "nodes": nodes})
