"""The results as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from examples.ns3.driver.sides import Comparison

STYLES = {
    "promised_bps": ("promised", "#9aa5b1"),
    "delivered_bps": ("delivered", "#0072b2"),
    "baseline_bps": ("ns-3's Wi-Fi MAC", "#d55e00"),
}
BAR_WIDTH = 0.27


def draw(comparison: Comparison, path: Path) -> None:
    scenario = comparison.scenario
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    panels = figure.subplot_mosaic("md;tt", height_ratios=(3, 2))
    _draw_map(panels["m"], comparison)
    _draw_demands(panels["d"], comparison)
    _draw_intervals(panels["t"], comparison)
    figure.suptitle(f"Seed {scenario.seed}: {scenario.nodes} nodes, fading correlation {scenario.correlation:g}")
    figure.legend(*panels["d"].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


def _draw_map(axes: Axes, comparison: Comparison) -> None:
    positions = [(x, y) for x, y in comparison.described["positions"]]
    axes.scatter(
        [x for x, _ in positions], [y for _, y in positions], s=200, color="white", edgecolor="black", zorder=2
    )
    for node, (x, y) in enumerate(positions):
        axes.text(x, y, str(node), ha="center", va="center", fontsize=8)
    arrow = {"arrowstyle": "-|>", "color": "grey", "shrinkA": 8, "shrinkB": 8}
    for source, destination in comparison.described["demands"]:
        axes.annotate("", positions[destination], positions[source], arrowprops=arrow, zorder=1)
    axes.margins(0.05, 0.12)
    axes.set(title="Nodes and demands", xlabel="m", ylabel="m", aspect="equal")


def _draw_demands(axes: Axes, comparison: Comparison) -> None:
    names = [f"{source} → {destination}" for source, destination in comparison.described["demands"]]
    places = np.arange(len(names))
    for shift, (name, rates_bps) in enumerate(comparison.rates_bps().items(), start=-1):
        label, colour = STYLES[name]
        axes.bar(places + shift * BAR_WIDTH, rates_bps.mean(axis=1) / 1e6, BAR_WIDTH, label=label, color=colour)
    axes.set_xticks(places, names)
    axes.set(title="Each demand", ylabel="payload, Mb/s")


def _draw_intervals(axes: Axes, comparison: Comparison) -> None:
    ends_s = np.arange(1, comparison.scenario.intervals + 1) * comparison.described["interval_s"]
    for name, rates_bps in comparison.rates_bps().items():
        axes.plot(ends_s, rates_bps[rates_bps.mean(axis=1).argmin()] / 1e6, marker=".", color=STYLES[name][1])
    axes.set_ylim(bottom=0)
    axes.set(title="The weakest demand, interval by interval", xlabel="measured time, s", ylabel="payload, Mb/s")
