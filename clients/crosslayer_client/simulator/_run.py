"""The operator's side of a simulation: register the network, open each interval, and see what came of it."""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

import numpy as np

from crosslayer.channels.documents import validated
from crosslayer.schema.errors import InputError
from crosslayer.schema.interval import Interval
from crosslayer.schema.network import Network, ReportedDemand
from crosslayer.schema.part import NodePart
from crosslayer.schema.problem import Problem, Setup
from crosslayer.schema.service_errors import UnavailableError
from crosslayer_client._clients import AsyncClient
from crosslayer_client.simulator._air import Air, Pair
from crosslayer_client.simulator._node import SimulatedNode

_QUEUE_WAIT_S = 120.0
"""Beyond the deadline and the time limit, how long a plan may wait for a worker, which may still be compiling."""


@dataclass(frozen=True)
class Round:
    """One signalling interval, as the controller saw it and as it went on the air."""

    interval: Interval
    """Its status, its plan, and who was missing."""
    promised: dict[Pair, float]
    """The plan's rate in b/s/Hz for each (source, destination), designed on the nodes' estimates."""
    delivered: dict[Pair, float]
    """What arrived on the true channel."""
    seconds: float
    """From opening the interval until the last node had its part."""


async def simulate(
    truths: Iterable[Problem],
    url: str | None = None,
    token: str | None = None,
    *,
    network: str = "simulated",
    pilot_symbols: float = 256,
    report_loss: float = 0.0,
    report_deadline_s: float = 5.0,
    fairness: Literal["none", "proportional"] = "none",
    seed: int = 0,
) -> AsyncGenerator[Round, None]:
    """Run one interval for each problem, which holds that interval's true gains and demands.

    The first problem's nodes and options are registered as `network`. One that exists is changed, and goes on from its
    last interval. Each node averages `pilot_symbols` symbols of a pilot (`math.inf` measures exactly), and loses a
    report with the chance `report_loss`. `url` and `token` are as for `Client`.
    """
    if not pilot_symbols >= 1:
        raise InputError.at(["pilot_symbols"], f"is {pilot_symbols:g}, but should be at least 1, or inf for no noise.")
    if not 0 <= report_loss <= 1:
        raise InputError.at(["report_loss"], f"is {report_loss:g}, but should be a probability, from 0 to 1.")
    truths = iter(truths)
    if (first := next(truths, None)) is None:
        return
    setup = _network(first, report_deadline_s=report_deadline_s, fairness=fairness)
    async with AsyncExitStack() as stack:
        operator = await stack.enter_async_context(AsyncClient(url, token))
        await operator.put_network(network, setup)
        tokens = await operator.node_tokens(network)
        nodes = []
        for node, rng in zip(setup.nodes, np.random.default_rng([seed, 1]).spawn(len(setup.nodes)), strict=True):
            client = await stack.enter_async_context(AsyncClient(url, tokens[node.id]))
            nodes.append(SimulatedNode(node.id, network, client, rng, pilot_symbols, report_loss))
        wait = report_deadline_s + setup.options.time_limit_s + _QUEUE_WAIT_S
        for truth in chain([first], truths):
            if _shape(truth) != _shape(setup):
                raise InputError("The problems differ in their nodes or subcarriers. Simulate each network apart.")
            yield await _run_interval(
                operator, network, nodes, truth.model_copy(update={"options": setup.options}), wait
            )


def _network(problem: Problem, **fields: Any) -> Network:
    """The nodes estimate SNRs, so they report in normalized_db whatever the truth is written in."""
    setup = {name: getattr(problem, name) for name in Setup.model_fields}
    return validated(Network, {**setup, "gain_unit": "normalized_db", "noise_dbm": None, **fields})


def _shape(setup: Setup) -> tuple[set[str], int]:
    return {node.id for node in setup.nodes}, setup.subcarriers


async def _run_interval(
    operator: AsyncClient, network: str, nodes: Sequence[SimulatedNode], truth: Problem, wait: float
) -> Round:
    air = Air(truth)
    started = time.monotonic()
    number = (await operator.open_interval(network)).interval
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(node.take_part(number, air, _demands(truth, node.id), wait)) for node in nodes]
    except ExceptionGroup as failures:  # When the controller is gone, every node says the same.
        raise failures.exceptions[0] from None
    seconds = time.monotonic() - started
    parts: dict[str, NodePart] = {task.result().node: task.result() for task in tasks}
    interval = await operator.get_interval(network, number)
    if not all(part.ended for part in parts.values()):
        raise UnavailableError(f"Interval {number} had no plan after {wait:.0f} s. Check that a worker is running.")
    nothing = {(demand.source, demand.destination): 0.0 for demand in truth.demands}
    promised = {(rate.source, rate.destination): rate.rate for part in parts.values() for rate in part.rates}
    return Round(interval, nothing | promised, nothing | air.deliver(parts), seconds)


def _demands(truth: Problem, source: str) -> list[ReportedDemand]:
    return [ReportedDemand(destination=d.destination, weight=d.weight) for d in truth.demands if d.source == source]
