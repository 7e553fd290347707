"""How evenly each objective serves a fading network: `python -m benchmarks.fairness`.

Every mode meets the same channels, through a live controller. Jain's index of the demands' mean rates is 1 when they
are equal, and 1 ÷ n when one of n takes everything.
"""

import argparse
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from benchmarks.cluster import network_of, reports_of
from crosslayer import Demand, Options, Problem
from crosslayer.api.private import private_controller
from crosslayer.channels.model import fading_problems
from crosslayer_client import Client

_POSITIONS_M = [(0, 0), (20, 0), (0, 70), (-110, 0), (-60, -40)]
"""Node 1 sends to nodes 2, 3 and 4, each further off than the last. Node 5 can relay."""
_MODES: dict[str, dict[str, Any]] = {
    "weighted_sum": {},
    "proportional": {"fairness": "proportional"},
    "max_min": {"options": Options(objective="max_min")},
}


def jain_index(rates: Sequence[float]) -> float:
    return sum(rates) ** 2 / (len(rates) * sum(rate**2 for rate in rates))


def mean_rates(client: Client, mode: str, problems: Sequence[Problem]) -> list[float]:
    client.put_network(mode, network_of(problems[0], report_deadline_s=60, **_MODES[mode]))
    rates = []
    for number, problem in enumerate(problems, 1):
        for report in reports_of(problem):
            client.report(mode, number, report)
        interval = client.get_interval(mode, number, wait=60)
        if interval.plan is None:
            raise SystemExit(f"Interval {number} of {mode} is {interval.status}: {interval.error}")
        rates.append([rate.rate for rate in interval.plan.rates])
    return list(np.mean(rates, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    demands = [Demand(source="1", destination=node) for node in "234"]
    channels = fading_problems(_POSITIONS_M, 4, 20, demands=demands, seed=arguments.seed)
    problems = list(islice(channels, arguments.intervals))
    print(f"Mean rates over {len(problems)} intervals, in b/s/Hz")
    print(f"{'mode':14}" + "".join(f"{heading:>9}" for heading in ("1→2", "1→3", "1→4", "sum", "Jain")))
    with private_controller() as url, Client(url) as client:
        for mode in _MODES:
            rates = mean_rates(client, mode, problems)
            print(f"{mode:14}" + "".join(f"{figure:9.3f}" for figure in (*rates, sum(rates), jain_index(rates))))


if __name__ == "__main__":
    main()
