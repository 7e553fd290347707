"""A small network beside large ones, on one worker: `python -m benchmarks.starvation`.

The paper's Example 1 reports once a second. Each large network always has an interval waiting, and its solves take
their whole limit. The run fails unless 80% of the small plans come within the second, and every large network
gets a plan.
"""

import argparse
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.cluster import network_of, reports_of
from crosslayer import Options, Problem
from crosslayer.api.private import private_controller
from crosslayer.channels import read_problem
from crosslayer.channels.model import random_problem
from crosslayer.channels.paper import example1
from crosslayer_client import Client

_TARGET = 0.8
_PERIOD_S = 1.0
_WAIT_S = 600


def keep_busy(client: Client, network: str, problem: Problem, busy: threading.Event, stop: threading.Event) -> int:
    """Returns how many plans the network got. It waits for the one in hand when `stop` is set."""
    client.put_network(network, network_of(problem, report_deadline_s=_WAIT_S))
    reports, plans = reports_of(problem), 0
    for number in count(1):
        for report in reports:
            client.report(network, number, report)
        busy.set()
        if number > 1:
            plans += client.get_interval(network, number - 1, wait=_WAIT_S).status == "succeeded"
            if stop.is_set():
                break
        while client.get_prompt(network, number).status == "queued":  # A newer interval would cancel it.
            time.sleep(0.1)
    return plans


def latencies_s(client: Client, intervals: int) -> list[float]:
    """For each plan that came within the period: the time from the interval's first report."""
    problem = example1()
    client.put_network("small", network_of(problem))
    latencies = []
    for number in range(1, intervals + 1):
        started = time.monotonic()
        for report in reports_of(problem):
            client.report("small", number, report)
        interval = client.get_interval("small", number, wait=max(started + _PERIOD_S - time.monotonic(), 0))
        if interval.plan and (latency_s := time.monotonic() - started) < _PERIOD_S:
            latencies.append(latency_s)
        time.sleep(max(started + _PERIOD_S - time.monotonic(), 0))
    return latencies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", type=Path, help="a problem file, in place of 100 random nodes on 4 subcarriers")
    parser.add_argument("--networks", type=int, default=1, help="how many large networks")
    parser.add_argument("--intervals", type=int, default=30, help="of the small network")
    arguments = parser.parse_args()
    endless = Options(starts=1000, tolerance=1e-8)
    large = (
        read_problem(arguments.large) if arguments.large else random_problem(100, 4, 20, demands=10, options=endless)
    )
    busy, stop = threading.Event(), threading.Event()
    with private_controller() as url, Client(url) as client, ThreadPoolExecutor(arguments.networks) as pool:
        runs = [pool.submit(keep_busy, client, f"large-{n}", large, busy, stop) for n in range(arguments.networks)]
        try:
            busy.wait(_WAIT_S)
            latencies = latencies_s(client, arguments.intervals)
        finally:
            stop.set()
        plans = [run.result() for run in runs]
    print(f"{len(latencies)} of {arguments.intervals} small plans came within {_PERIOD_S:g} s")
    if latencies:
        print(f"from the first report to the plan, s: median {np.median(latencies):.3f}, most {max(latencies):.3f}")
    print(f"plans of each large network: {plans}")
    if len(latencies) < _TARGET * arguments.intervals or not all(plans):
        raise SystemExit("A network was starved.")


if __name__ == "__main__":
    main()
