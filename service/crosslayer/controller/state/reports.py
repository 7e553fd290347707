"""From the nodes' reports to a Problem. Nothing here touches Redis."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import ValidationError

from crosslayer.controller.state.fairness import fair_weights
from crosslayer.controller.state.records import Record, network_of
from crosslayer.schema.errors import InputError
from crosslayer.schema.interval import UsedWeight
from crosslayer.schema.network import Network, Report
from crosslayer.schema.problem import Demand, Gain, Problem, Setup, node_index, unknown_node, values_fault


class Assembly(NamedTuple):
    problem: Problem
    weights: list[UsedWeight]
    warnings: list[str]


def checked_report(report: Report, network: Network) -> str:
    """The report as it is stored: in the order of the nodes, so that a repeat in another order is still a repeat."""
    place = node_index(network)
    if report.node not in place:
        raise InputError.at(["node"], unknown_node(report.node, list(place)))
    _check_peers(report, "gains", "tx", [gain.tx for gain in report.gains], list(place))
    _check_peers(report, "demands", "destination", [demand.destination for demand in report.demands], list(place))
    for index, gain in enumerate(report.gains):
        if fault := values_fault(network, gain.values):
            raise InputError.at(["gains", index, "values", *fault[0]], fault[1])
    ordered = {
        "gains": sorted(report.gains, key=lambda gain: place[gain.tx]),
        "demands": sorted(report.demands, key=lambda demand: place[demand.destination]),
    }
    return report.model_copy(update=ordered).model_dump_json()


def _check_peers(report: Report, field: str, end: str, peers: Sequence[str], ids: list[str]) -> None:
    for index, peer in enumerate(peers):
        if peer not in ids:
            raise InputError.at([field, index, end], unknown_node(peer, ids))
        if peer == report.node:
            raise InputError.at([field, index, end], f"is {peer!r}, the node that reports. Remove this entry.")
        if (first := peers.index(peer)) < index:
            raise InputError.at([field, index, end], f"repeats {peer!r} of {field}[{first}]. Keep one of them.")


def assemble(inputs: Record) -> Assembly:
    """The problem of an interval that has stopped collecting. The same inputs always give the same problem.

    A node that is left out keeps its place, so that link labels do not shift, but has no gains and no demands.
    """
    network = network_of(inputs["setup"])
    ids = node_index(network)
    reports = {node: Report.model_validate_json(text) for node in ids if (text := inputs.get(f"report:{node}"))}
    gains = [
        Gain.model_construct(tx=gain.tx, rx=node, values=gain.values)
        for node, report in reports.items()
        for gain in report.gains
        if gain.tx in reports
    ]
    asked = [
        Demand(source=node, destination=demand.destination, weight=demand.weight)
        for node, report in reports.items()
        for demand in report.demands
        if demand.destination in ids  # A reused report may name a node that has since been removed.
    ]
    means = json.loads(inputs.get("served", "{}")) if network.fairness == "proportional" else {}
    weights = [
        UsedWeight(source=demand.source, destination=demand.destination, weight=weight, reported_weight=demand.weight)
        for demand, weight in zip(asked, fair_weights(asked, means), strict=True)
    ]
    demands = [Demand(source=used.source, destination=used.destination, weight=used.weight) for used in weights]
    warnings = [
        f"Node {node} did not report, so its report of interval {origin} was reused."
        for node, origin in sorted(json.loads(inputs["stale"]).items(), key=lambda item: ids[item[0]])
    ] + [
        f"Node {node} did not report and has no recent report, so it was left out."
        for node in ids
        if node not in reports
    ]
    return Assembly(problem_on(network, gains, demands), weights, warnings)


def problem_on(network: Network, gains: list[Gain], demands: list[Demand]) -> Problem:
    try:
        return Problem(**{name: getattr(network, name) for name in Setup.model_fields}, gains=gains, demands=demands)
    except ValidationError as error:
        raise InputError(f"The reports do not make a problem: {InputError.from_pydantic(error.errors())}") from None
