"""Whether the parts of a network with a clock arrive before they start: `python -m benchmarks.clock`.

Each node has its own connection. It waits on `next`, reports a fading channel, and waits for its part of a frame with
learnt margins. A part is in time if the node has it before the next interval is due to open. An interval that a node
missed, or that got no plan, counts against it. The run fails if fewer than 99% are in time.
"""

import argparse
import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from benchmarks.cluster import network_of, reports_of
from crosslayer import Options, Problem
from crosslayer.api.private import private_controller
from crosslayer.channels.model import fading_problems
from crosslayer.schema.interval import IntervalName
from crosslayer_client import AsyncClient, Client, ConflictError, NotFoundError, Report

_NETWORK = "clocked"
_TARGET = 0.99
_FIRST = 2
"""Interval 1 opens with the registration, before the nodes wait for it."""
_DEADLINE_IN_PERIODS = 0.3
_WAIT_S = 60


async def leads_s(url: str, reports: Sequence[Report], connected: asyncio.Barrier) -> list[float]:
    """One node's run. For each part that was in time: how long before its start it arrived."""
    leads = []
    async with AsyncClient(url) as client:
        await client.ready()
        await connected.wait()
        await connected.wait()  # The network is registered between the two.
        which: IntervalName = "next"
        while (number := (await client.get_prompt(_NETWORK, which, wait=_WAIT_S)).interval) < _FIRST + len(reports):
            report = reports[number - _FIRST]
            with suppress(ConflictError):
                await client.report(_NETWORK, number, report)
            part = await client.get_part(_NETWORK, number, report.node, wait=_WAIT_S)
            lead_s = part.starts_at.timestamp() - time.time() if part.starts_at else 0.0
            came_late = part.late or lead_s <= 0
            if part.status == "succeeded" and not came_late:
                leads.append(lead_s)
            which = "latest" if came_late and which == "next" else "next"
    return leads


async def run_nodes(url: str, problems: Sequence[Problem], period_s: float) -> list[float]:
    by_node = list(zip(*map(reports_of, problems), strict=True))
    connected = asyncio.Barrier(len(by_node) + 1)
    timing = {"period_s": period_s, "report_deadline_s": _DEADLINE_IN_PERIODS * period_s}
    async with AsyncClient(url) as operator, asyncio.TaskGroup() as group:
        nodes = [group.create_task(leads_s(url, reports, connected)) for reports in by_node]
        await connected.wait()
        await operator.put_network(_NETWORK, network_of(problems[0], target_loss=0.05, **timing))
        await connected.wait()
    return [lead_s for node in nodes for lead_s in node.result()]


def _print_solves(client: Client, count: int) -> None:
    intervals = []
    for number in range(_FIRST, _FIRST + count):
        with suppress(NotFoundError):
            intervals.append(client.get_interval(_NETWORK, number))
    planned = [interval for interval in intervals if interval.plan and interval.plan.objective > 0]
    late = sum(interval.late for interval in intervals)
    print(f"{len(planned)} of {count} intervals had a plan that serves traffic, and {late} were late")
    for name, values in {
        "time granted, s": [interval.time_limit_s for interval in planned],
        "solve, s": [interval.solve_seconds for interval in planned],
        "gap": [interval.gap for interval in planned],
    }.items():
        if known := [value for value in values if value is not None]:
            print(f"{name}: median {np.median(known):.3f}, most {max(known):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=20)
    parser.add_argument("--intervals", type=int, default=200)
    parser.add_argument("--period-s", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    options = Options(objective="max_min")
    channels = fading_problems(
        arguments.nodes, 4, 20, side_m=100, noise_dbm=-94, demands=5, seed=arguments.seed, options=options
    )
    problems = [problem.with_radio("wifi6") for problem in islice(channels, arguments.intervals)]
    flags = ("--retain-intervals", str(2 * len(problems) + 10), "--log-level", "error")
    with private_controller(*flags) as url, Client(url) as client:
        leads = asyncio.run(run_nodes(url, problems, arguments.period_s))
        _print_solves(client, len(problems))
    parts = arguments.nodes * len(problems)
    print(f"{len(leads)} of {parts} parts arrived before they started: {len(leads) / parts:.2%}")
    if leads:
        print(f"time to spare, s: median {np.median(leads):.3f}, least {min(leads):.3f}")
    if len(leads) < _TARGET * parts:
        raise SystemExit(f"That is under {_TARGET:.0%}.")


if __name__ == "__main__":
    main()
