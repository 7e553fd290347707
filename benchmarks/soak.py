"""Many networks through two API processes and two workers, with random kills: `python -m benchmarks.soak`.

It fails unless every interval ends in a verified plan or a stated reason, every acknowledged report is in its interval,
and memory stays flat. One API process and one worker are never killed, so that a leak in them has time to show.
"""

import argparse
import random
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import httpx
import psutil
from redis import Redis

from benchmarks.cluster import Cluster, descendants, network_of, open_cluster, reports_of
from crosslayer import Problem, verify
from crosslayer.channels.model import fading_problems
from crosslayer_client import Client, ConflictError

_PATIENCE_S = 300
_RETAINED = 10
_MOST_GROWTH = 1.1
_SLACK_MB = 1.0


class Traffic:
    """One network, whose reports come shuffled, doubled or not at all, and sometimes faster than they are solved."""

    def __init__(self, index: int, clients: Sequence[Client], seed: int) -> None:
        self._name, self._clients, self._random = f"soak-{index}", clients, random.Random(f"{seed} {index}")
        self._problems = fading_problems(4 + index % 3, 2 + index % 4, 20, side_m=150, seed=1000 * seed + index)
        self.endings: list[str] = []
        self.faults: list[str] = []
        fairness = "proportional" if index % 2 else "none"
        clients[0].put_network(self._name, network_of(next(self._problems), report_deadline_s=2, fairness=fairness))

    def run(self, count: int) -> None:
        pending: list[tuple[int, Problem, set[str]]] = []
        for number in range(1, count + 1):
            problem = next(self._problems)
            if (opened := self._client().open_interval(self._name).interval) != number:
                self.faults.append(f"{self._name} opened interval {opened} in place of {number}")
            pending.append((number, problem, self._report(number, problem)))
            if number == count or len(pending) == 3 or self._random.random() > 0.1:
                while pending:
                    self._check(*pending.pop(0))

    def _client(self) -> Client:
        return self._random.choice(self._clients)

    def _report(self, number: int, problem: Problem) -> set[str]:
        """Returns the nodes whose reports were acknowledged."""
        reports = [report for report in reports_of(problem) if self._random.random() > 0.01]
        reports += [report for report in reports if self._random.random() < 0.1]
        self._random.shuffle(reports)
        acknowledged = set()
        for report in reports:
            with suppress(ConflictError):
                acknowledged.add(self._client().report(self._name, number, report).node)
        return acknowledged

    def _check(self, number: int, sent: Problem, acknowledged: set[str]) -> None:
        interval = self._client().get_interval(self._name, number, wait=_PATIENCE_S)
        faults = [] if acknowledged == set(interval.reported) else [f"has {interval.reported}, not {acknowledged}"]
        if interval.plan:
            solved = self._client().get_problem(self._name, number)
            faults += verify(solved, interval.plan)
            faults += ["has other gains" for gain in solved.gains if gain.rx in acknowledged and gain not in sent.gains]
        elif not (interval.ended and interval.error):
            faults.append(f"is {interval.status}, with no reason")
        self.faults += [f"{self._name} interval {number}: {fault}" for fault in faults]
        reason = "".join(letter for letter in interval.error or "verified plan" if not letter.isdigit())
        self.endings.append(f"{interval.status}: {reason.replace('  ', ' ')}")


class Rig:
    """The processes, and the harm that is done to them."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._flags = ("--retain-intervals", str(_RETAINED))
        cluster.start_redis()
        self._lasting_worker, self._worker = cluster.start_worker(), cluster.start_worker()
        self._lasting_api, self._api = cluster.start_api(*self._flags), cluster.start_api(*self._flags)
        self.urls = [cluster.url_of(api, workers=2) for api in (self._lasting_api, self._api)]

    def kill(self, victim: str) -> None:
        if victim == "solver":
            for solver in descendants(self._worker):
                with suppress(psutil.NoSuchProcess):
                    solver.kill()
            return
        process = {"worker": self._worker, "API": self._api, "Redis": self._cluster.redis}[victim]
        process.kill()
        process.wait()
        if victim == "worker":
            self._worker = self._cluster.start_worker()
        elif victim == "API":
            self._api = self._cluster.start_api(*self._flags, port=httpx.URL(self.urls[1]).port or 0)
        else:
            self._cluster.start_redis()

    def memory_mb(self) -> dict[str, float]:
        with Redis.from_url(self._cluster.redis_url) as redis:
            stored = sum(redis.memory_usage(key, samples=0) or 0 for key in redis.scan_iter(count=1000))
        solvers = [solver.memory_info().rss for solver in descendants(self._lasting_worker)]
        sizes = {
            "API": psutil.Process(self._lasting_api.pid).memory_info().rss,
            "worker": psutil.Process(self._lasting_worker.pid).memory_info().rss,
            "largest solver": max(solvers),
            "data in Redis": stored,
        }
        return {name: size / 2**20 for name, size in sizes.items()}


def soak(rig: Rig, networks: int, intervals: int, kill_every_s: float, seed: int) -> list[str]:
    """Prints what happened, and returns what went wrong."""
    clients = [Client(url, retry_s=_PATIENCE_S) for url in rig.urls]
    traffic = [Traffic(index, clients, seed) for index in range(networks)]
    chance, started, total = random.Random(seed), time.monotonic(), networks * intervals
    victims: list[str] = []
    kills: Counter[str] = Counter()
    halfway = None
    with ThreadPoolExecutor(networks) as pool:
        runs = [pool.submit(network.run, intervals) for network in traffic]
        while wait(runs, timeout=kill_every_s * chance.uniform(0.5, 1.5)).not_done:
            if halfway is None and sum(len(network.endings) for network in traffic) >= total / 2:
                halfway = rig.memory_mb()
            victims = victims or chance.sample(["solver", "worker", "API", "Redis"], 4)
            kills[victims[-1]] += 1
            rig.kill(victims.pop())
    faults = [repr(run.exception()) for run in runs if run.exception()]
    endings = Counter(ending for network in traffic for ending in network.endings)
    print(f"{endings.total()} of {total} intervals ended in {time.monotonic() - started:.0f} s. Kills: {dict(kills)}")
    for ending, count in endings.most_common():
        print(f"{count:8}  {ending}")
    faults += _growth(halfway, rig.memory_mb()) if halfway else ["The run was too short to compare memory."]
    return faults + [fault for network in traffic for fault in network.faults]


def _growth(halfway: dict[str, float], end: dict[str, float]) -> list[str]:
    print(f"{'memory, MB':16}{'halfway':>9}{'end':>9}")
    for name in end:
        print(f"{name:16}{halfway[name]:9.1f}{end[name]:9.1f}")
    return [f"{name} grew" for name in end if end[name] > _MOST_GROWTH * halfway[name] + _SLACK_MB]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=20)
    parser.add_argument("--intervals", type=int, default=100, help="for each network")
    parser.add_argument("--kill-every-s", type=float, default=5.0, help="on average")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with open_cluster() as cluster:
        faults = soak(Rig(cluster), arguments.networks, arguments.intervals, arguments.kill_every_s, arguments.seed)
        faults += [f"logged: {line}" for line in cluster.log.read_text().splitlines() if '"level": "error"' in line]
    if faults:
        raise SystemExit("\n".join(faults))
    print("Nothing was lost.")


if __name__ == "__main__":
    main()
