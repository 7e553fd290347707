"""Runs one scenario on both sides: under a real controller, and under ns-3's own MAC."""

from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from crosslayer.cli import terminal
from crosslayer_client import Client, Network
from examples.ns3.driver import baseline, program


@dataclass(frozen=True)
class Planned:
    """Payload rates in b/s as [demand, measured interval], and the figures that scenario/planned.h describes."""

    promised_bps: NDArray[np.float64]
    delivered_bps: NDArray[np.float64]
    mean_hops: float
    link_loss: float
    reuse_share: float


@dataclass(frozen=True)
class Comparison:
    scenario: program.Scenario
    described: dict[str, Any]
    """The program's answer to `describe`."""
    target_loss: float | None
    planned: Planned
    baseline: baseline.Trial

    def rates_bps(self) -> dict[str, NDArray[np.float64]]:
        """The three rates, each as [demand, measured interval]."""
        return {
            "promised_bps": self.planned.promised_bps,
            "delivered_bps": self.planned.delivered_bps,
            "baseline_bps": self.baseline.delivered_bps,
        }

    def weakest_bps(self) -> dict[str, float]:
        """For each of the three rates, the mean of the demand that gets the least of it."""
        return {name: float(rates.mean(axis=1).min()) for name, rates in self.rates_bps().items()}


def run_planned(scenario: program.Scenario, network: Network, url: str) -> Planned:
    # A new id, so that no earlier run has taught the controller this channel.
    name = f"ns3-seed-{scenario.seed}-{uuid4().hex[:6]}"
    with Client(url) as client:
        client.put_network(name, network)
    answer = program.run("planned", scenario, {"url": url, "network": name})
    for rates in ("promised_bps", "delivered_bps"):
        answer[rates] = np.array(answer[rates], np.float64)[:, scenario.warm_up :]
    return Planned(**answer)


def run_baseline(scenario: program.Scenario, interval_s: float, effort: baseline.Effort) -> baseline.Trial:
    def simulate(settings: baseline.Settings, load_bps: float, time_scale: float) -> baseline.Trial:
        try:
            answer = program.run("baseline", scenario, {**settings, "load_bps": load_bps, "time_scale": time_scale})
        except program.AbortedError as error:
            terminal.warn(f"ns-3 aborted one trial of the baseline, and the search goes on without it. {error}")
            return baseline.Trial(settings, load_bps, np.zeros((scenario.demands, scenario.intervals)))
        return baseline.Trial(settings, answer["load_bps"], np.array(answer["delivered_bps"], np.float64))

    first = baseline.FIRST if scenario.aggregation > 1 else baseline.FIRST_WITHOUT_AGGREGATION
    return baseline.best_baseline(simulate, first, scenario.intervals * interval_s, effort)
