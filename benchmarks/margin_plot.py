"""Delivered rate against the speed of fading, for each kind of margin: `python -m benchmarks.margin_plot FILE.png`.

The simulator plays each frame packet by packet, on the channel of the interval after its reports.
"""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.margin_runs import RADIOS, Sent, fixed, learnt, modelled
from benchmarks.margins import Outcome
from benchmarks.report import Report
from crosslayer import Problem
from crosslayer.schema.part import split_plan
from crosslayer.schema.units import FloatArray
from crosslayer.studies.plots import style
from crosslayer_client.simulator import Packets
from crosslayer_client.simulator._air import Air
from crosslayer_client.simulator._packets import PacketNetwork

_CORRELATIONS = (0.999, 0.997, 0.99, 0.97, 0.9)
_MARGINS: dict[str, tuple[Callable[[Sequence[Problem]], list[Sent]], str]] = {
    "no margin": (partial(fixed, margin_db=0), style.GREY),
    "fixed, 1 dB": (partial(fixed, margin_db=1), style.GREEN),
    "fixed, 3 dB": (partial(fixed, margin_db=3), style.ORANGE),
    "fixed, 6 dB": (partial(fixed, margin_db=6), style.PURPLE),
    "learnt, for 5%": (partial(learnt, target_loss=0.05), style.BLUE),
    "learnt, for 1%": (partial(learnt, target_loss=0.01), style.RED),
}


def delivered(run: Sequence[Sent]) -> float:
    """The mean sum rate in b/s/Hz."""
    network = PacketNetwork(run[0].problem, Packets())
    counts = [network.play(split_plan(sent.plan), Air(sent.met)) for sent in run]
    return network.rate(sum(count.delivered for interval in counts for count in interval.values())) / len(run)


def measure(radio: str, correlation: float, seeds: Sequence[int], intervals: int) -> FloatArray:
    """[margin, 2] the delivered rate and the links' loss, as means over the seeds' networks."""
    figures = []
    for problems in (modelled(correlation, radio, seed, intervals) for seed in seeds):
        runs = (run(problems) for run, _ in _MARGINS.values())
        figures.append([(delivered(run), Outcome.of(run).loss) for run in runs])
    return np.asarray(np.mean(figures, axis=0))


def draw(path: Path, figures: FloatArray) -> None:
    """`figures` is [correlation, margin, 2]."""
    speeds = 1 - np.array(_CORRELATIONS)
    with style.picture(path) as figure:
        rates, losses = figure.subplots(1, 2)
        for (name, (_, colour)), (rate, loss) in zip(_MARGINS.items(), figures.transpose(1, 2, 0), strict=True):
            look = {"color": colour, "marker": "o", "linewidth": 2.2 if name.startswith("learnt") else 1.0}
            rates.semilogx(speeds, rate, label=name, **look)
            losses.semilogx(speeds, 100 * loss, **look)
        for axes, title in ((rates, "Delivered sum rate, b/s/Hz"), (losses, "Link traffic that is not decoded, %")):
            axes.set(title=title, xlabel="correlation between intervals (faster fading →)")
            axes.set_xticks(speeds, [f"{value:g}" for value in _CORRELATIONS])
            axes.minorticks_off()
            axes.grid(axis="y")
        figure.legend(loc="outside lower center", ncols=len(_MARGINS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--radio", choices=RADIOS, default="wifi6")
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=[20, 21, 22], help="each draws a network and its demands"
    )
    parser.add_argument("--intervals", type=int, default=50)
    arguments = parser.parse_args()
    style.picture_format(arguments.picture)
    report, figures = Report(), []
    report.table("Delivered rate", "In b/s/Hz, with the links' loss in brackets.", "correlation", *_MARGINS)
    for correlation in _CORRELATIONS:
        figures.append(measure(arguments.radio, correlation, arguments.seeds, arguments.intervals))
        report.row(correlation, *(f"{rate:.2f} ({loss:.1%})" for rate, loss in figures[-1]))
    draw(arguments.picture, np.array(figures))


if __name__ == "__main__":
    main()
