"""The results as text and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from crosslayer.cli import terminal
from examples.ns3.driver.sides import Comparison

RATE_COLUMNS = (">promised", ">delivered", ">baseline", ">delivered ÷ promised", ">delivered ÷ baseline")


def show_demands(comparison: Comparison) -> None:
    scenario, planned, best = comparison.scenario, comparison.planned, comparison.baseline
    means_bps = [rates.mean(axis=1) for rates in comparison.rates_bps().values()]
    rows = [
        [terminal.path_text(map(str, ends)), *_rate_cells(*rates_bps)]
        for ends, *rates_bps in zip(comparison.described["demands"], *means_bps, strict=True)
    ]
    terminal.show_table(
        f"Payload in Mb/s: seed {scenario.seed}, {scenario.nodes} nodes, correlation {scenario.correlation:g}",
        ["demand", *RATE_COLUMNS],
        [*rows, ["weakest", *_rate_cells(*comparison.weakest_bps().values())]],
    )
    target = "" if comparison.target_loss is None else f", against a target of {comparison.target_loss:.1%}"
    settings = ", ".join(f"{name} {value}" for name, value in best.settings.items())
    terminal.say(f"\nUnder the plans, a packet crossed {planned.mean_hops:.1f} links on average.")
    terminal.say(f"{planned.reuse_share:.0%} of the transmissions shared their slot and channel with another.")
    terminal.say(f"The links lost {planned.link_loss:.1%} of their packets{target}.")
    terminal.say(f"The baseline did best at a load of {best.load_bps / 1e6:.2f} Mb/s, with {settings}.")


def show_seeds(comparisons: Sequence[Comparison]) -> None:
    rows = [[str(each.scenario.seed), *_rate_cells(*each.weakest_bps().values())] for each in comparisons]
    terminal.show_table("The weakest demand of each seed, in Mb/s", ["seed", *RATE_COLUMNS], rows)


def as_json(comparison: Comparison) -> dict[str, Any]:
    """The weakest demand's three rates first, and then how they came about."""
    planned, rates_bps = comparison.planned, comparison.rates_bps()
    return {
        **comparison.weakest_bps(),
        "scenario": asdict(comparison.scenario),
        "target_loss": comparison.target_loss,
        "link_loss": planned.link_loss,
        "reuse_share": planned.reuse_share,
        "mean_hops": planned.mean_hops,
        "baseline_settings": {"load_bps": comparison.baseline.load_bps, **comparison.baseline.settings},
        "demands": [
            {"source": str(source), "destination": str(destination)}
            | {name: float(rates[place].mean()) for name, rates in rates_bps.items()}
            for place, (source, destination) in enumerate(comparison.described["demands"])
        ],
    }


def _rate_cells(promised_bps: float, delivered_bps: float, baseline_bps: float) -> list[str]:
    return [
        *(f"{bps / 1e6:.2f}" for bps in (promised_bps, delivered_bps, baseline_bps)),
        f"{delivered_bps / promised_bps:.1%}" if promised_bps else "-",
        f"{delivered_bps / baseline_bps:.2f}" if baseline_bps else "-",
    ]
