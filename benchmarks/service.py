"""The service's overhead, its scaling with workers, and its recovery: `python -m benchmarks.service`."""

import argparse
import time
from collections.abc import Sequence

import numpy as np
import psutil

from benchmarks.cluster import Process, descendants, eventually, network_of, open_cluster, reports_of
from crosslayer import Options, Problem
from crosslayer.api.private import private_controller
from crosslayer.channels.model import random_problem
from crosslayer.channels.paper import example1
from crosslayer_client import Client

_WAIT_S = 600
_WARM_UP_INTERVALS = 10


def overheads_ms(client: Client, problem: Problem, count: int) -> list[float]:
    """From just before the last report is sent until the plan has been received and parsed, less the solve."""
    network = f"overhead-{len(problem.nodes)}"
    client.put_network(network, network_of(problem))
    *early, last = reports_of(problem)
    samples = []
    for number in range(1, _WARM_UP_INTERVALS + count + 1):
        for report in early:
            client.report(network, number, report)
        started = time.perf_counter()
        client.report(network, number, last)
        interval = client.get_interval(network, number, wait=_WAIT_S)
        assert interval.solve_seconds is not None, interval.error
        samples.append(1e3 * (time.perf_counter() - started - interval.solve_seconds))
    return samples[_WARM_UP_INTERVALS:]


def probes_ms(client: Client, count: int) -> list[float]:
    """The yardstick: one request that reads Redis once."""
    samples = []
    for _ in range(count):
        started = time.perf_counter()
        client.ready()
        samples.append(1e3 * (time.perf_counter() - started))
    return samples


def plans_per_second(client: Client, workers: Sequence[Process], problems: Sequence[Problem]) -> float:
    """Each problem is a network's first interval. The workers are held until all are queued."""
    names = [f"scaling-{len(workers)}-{index}" for index in range(len(problems))]
    held = [psutil.Process(worker.pid) for worker in workers]
    for worker in held:
        worker.suspend()
    for name, problem in zip(names, problems, strict=True):
        client.put_network(name, network_of(problem))
        for report in reports_of(problem):
            client.report(name, 1, report)
    started = time.time()
    for worker in held:
        worker.resume()
    intervals = [client.get_interval(name, 1, wait=_WAIT_S) for name in reversed(names)]
    assert all(interval.plan for interval in intervals)
    return len(problems) / (max(interval.ended_at.timestamp() for interval in intervals if interval.ended_at) - started)


def takeover_s(client: Client, victim: Process, heir: Process) -> float:
    """From `kill -9` of a worker in mid-solve until another has served the plan."""
    for process in (psutil.Process(heir.pid), *descendants(victim)):
        process.suspend()
    time.sleep(1)  # Lets the heir's open read of the queue lapse, so that the victim gets the job.
    solve = client.submit_solve(example1()).id
    eventually(lambda: client.get_solve(solve).status == "running")
    psutil.Process(heir.pid).resume()
    started = time.perf_counter()
    victim.kill()
    assert client.get_solve(solve, wait=_WAIT_S).plan
    return time.perf_counter() - started


def _print_overheads(count: int) -> None:
    with private_controller() as url, Client(url) as client:
        rows = {
            "GET /readyz": probes_ms(client, count),
            "overhead, Example 1": overheads_ms(client, example1(), count),
            "overhead, 10 nodes, 8 subcarriers": overheads_ms(client, _ten_nodes(0), count),
        }
    print(f"{'':36}{'median ms':>10}{'p99 ms':>10}{'÷ readyz':>10}")
    for name, samples in rows.items():
        median, p99 = np.percentile(samples, [50, 99])
        print(f"{name:36}{median:10.1f}{p99:10.1f}{median / np.median(rows['GET /readyz']):10.1f}")


def _print_scaling(count: int) -> None:
    problems = list(map(_ten_nodes, range(count)))
    with open_cluster() as cluster:
        cluster.start_redis()
        with Client(cluster.url_of(cluster.start_api())) as client:
            workers: list[Process] = []
            rates = []
            for _ in range(2):
                workers.append(cluster.start_worker())
                eventually(lambda: client.ready().workers == len(workers), _WAIT_S)
                rates.append(plans_per_second(client, workers, problems))
            one, two = rates
            print(f"Plans per second: {one:.1f} with one worker, {two:.1f} with two ({two / one:.2f}×)")
            print(f"From kill -9 of a worker to the plan: {takeover_s(client, *workers):.1f} s")


def _ten_nodes(seed: int) -> Problem:
    return random_problem(10, 8, 20, demands=3, seed=seed, options=Options(max_concurrent_links=2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=300, help="for each overhead")
    parser.add_argument("--plans", type=int, default=100, help="for each number of workers")
    arguments = parser.parse_args()
    _print_overheads(arguments.intervals)
    _print_scaling(arguments.plans)


if __name__ == "__main__":
    main()
