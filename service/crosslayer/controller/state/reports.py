"""From the nodes' reports to a Problem. Nothing here touches Redis."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from pydantic import ValidationError

from crosslayer.controller.state.fairness import fair_weights
from crosslayer.controller.state.records import Record, network_of
from crosslayer.schema.errors import InputError
from crosslayer.schema.interval import UsedWeight
from crosslayer.schema.network import Network, Report, ReportedDemand, ReportedGain
from crosslayer.schema.problem import (
    Demand,
    Gain,
    Problem,
    Setup,
    node_index,
    rate_range_fault,
    unknown_node,
    values_fault,
)


class Assembly(NamedTuple):
    problem: Problem
    weights: list[UsedWeight]
    warnings: list[str]


class CheckedReport(NamedTuple):
    text: str
    """As it is stored: in the order of the nodes, so that a repeat in another order is still a repeat."""
    warnings: list[str]


def checked_report(report: Report, network: Network, other_ids: Collection[str] = ()) -> CheckedReport:
    """`other_ids` are those that the network had before this setup, or has had since. Entries for them are ignored.

    So is the gain from a radio that never belonged, unless the report hears no member at all: its ids are then wrong.
    """
    place = node_index(network)
    if report.node not in place:
        raise InputError.at(["node"], unknown_node(report.node, list(place)))
    heard, wanted = [gain.tx for gain in report.gains], [demand.destination for demand in report.demands]
    hears_members = any(node in place or node in other_ids for node in heard)
    _check_peers(report, ("gains", "tx"), heard, place, heard if hears_members else ())
    _check_peers(report, ("demands", "destination"), wanted, place, other_ids)
    for index, gain in enumerate(report.gains):
        if gain.tx in place and (fault := values_fault(network, gain.values)):
            raise InputError.at(["gains", index, "values", *fault[0]], fault[1])
    for index, demand in enumerate(report.demands):
        if unmodelled := rate_range_fault(network.options, demand.min_rate, demand.max_rate):
            raise InputError.at(["demands", index, unmodelled[0]], unmodelled[1])
    gains = [gain if gain.tx in place else ReportedGain(tx=gain.tx, values=[]) for gain in report.gains]
    ordered = {
        "gains": sorted(gains, key=lambda gain: (place.get(gain.tx, -1), gain.tx)),
        "demands": sorted(report.demands, key=lambda demand: (place.get(demand.destination, -1), demand.destination)),
    }
    return CheckedReport(report.model_copy(update=ordered).model_dump_json(), _outsider_warnings([report], place))


def _check_peers(
    report: Report, field: tuple[str, str], peers: Sequence[str], ids: Collection[str], ignored: Collection[str]
) -> None:
    entries, end = field
    for index, peer in enumerate(peers):
        if peer not in ids and peer not in ignored:
            raise InputError.at([entries, index, end], unknown_node(peer, list(ids)))
        if peer == report.node:
            raise InputError.at([entries, index, end], f"is {peer!r}, the node that reports. Remove this entry.")
        if (first := peers.index(peer)) < index:
            raise InputError.at([entries, index, end], f"repeats {peer!r} of {entries}[{first}]. Keep one of them.")


def _outsider_warnings(reports: Iterable[Report], ids: Collection[str]) -> list[str]:
    """One for each id that the reports name and the network lacks."""
    named_by: dict[str, list[str]] = defaultdict(list)
    for report in reports:
        for peer in {gain.tx for gain in report.gains} | {demand.destination for demand in report.demands}:
            if peer not in ids:
                named_by[peer].append(report.node)
    return [
        f"Node {peer} is not in the network, so what {', '.join(nodes)} reported about it was ignored."
        for peer, nodes in sorted(named_by.items())
    ]


def assemble(inputs: Record) -> Assembly:
    """The problem of an interval that has stopped collecting. The same inputs always give the same problem.

    A node that is left out keeps its place, so that link labels do not shift, but has no gains and no demands.
    """
    network = network_of(inputs["setup"])
    ids = node_index(network)
    reports = {node: Report.model_validate_json(text) for node in ids if (text := inputs.get(f"report:{node}"))}
    margins_db = {(tx, rx): margin_db for tx, rx, margin_db in json.loads(inputs.get("margins", "[]"))}
    gains = [
        Gain.model_construct(tx=gain.tx, rx=node, values=gain.values, margin_db=margins_db.get((gain.tx, node), 0.0))
        for node, report in reports.items()
        for gain in report.gains
        if gain.tx in reports and gain.values  # A gain is stored empty if its node did not belong at the time.
    ]
    asked = [
        _demand(network, node, demand, can_arrive=demand.destination in reports)
        for node, report in reports.items()
        for demand in report.demands
        if demand.destination in ids
    ]
    means = json.loads(inputs.get("served", "{}")) if network.fairness == "proportional" else {}
    weighted = list(zip(asked, fair_weights(asked, means), strict=True))
    demands = [demand.model_copy(update={"weight": weight}) for demand, weight in weighted]
    weights = [
        UsedWeight(source=demand.source, destination=demand.destination, weight=weight, reported_weight=demand.weight)
        for demand, weight in weighted
    ]
    warnings = _silence_warnings(ids, reports, json.loads(inputs["stale"])) + _outsider_warnings(reports.values(), ids)
    return Assembly(problem_on(network, gains, demands), weights, warnings)


def _demand(network: Network, source: str, reported: ReportedDemand, can_arrive: bool) -> Demand:
    """A minimum toward a node that is left out could never be met, and would take the other minimums down with it."""
    demand = Demand(source=source, destination=reported.destination, weight=reported.weight)
    if rate_range_fault(network.options, reported.min_rate, reported.max_rate):  # Reused across a change of method.
        return demand
    limits = {"min_rate": reported.min_rate if can_arrive else None, "max_rate": reported.max_rate}
    return demand.model_copy(update=limits)


def _silence_warnings(ids: Collection[str], reports: Collection[str], stale: Mapping[str, str]) -> list[str]:
    reused = [
        f"Node {node} did not report, so its report of interval {stale[node]} was reused."
        for node in ids
        if node in stale
    ]
    left_out = [
        f"Node {node} did not report and has no recent report, so it was left out."
        for node in ids
        if node not in reports
    ]
    return reused + left_out


def problem_on(network: Network, gains: list[Gain], demands: list[Demand]) -> Problem:
    try:
        return Problem(**{name: getattr(network, name) for name in Setup.model_fields}, gains=gains, demands=demands)
    except ValidationError as error:
        raise InputError(f"The reports do not make a problem: {InputError.from_pydantic(error.errors())}") from None
