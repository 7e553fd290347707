"""Draws the two pictures of docs/walkthrough.md. Run `python -m docs.images.walkthrough` in the repository's root."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from crosslayer.studies.plots.style import BLUE, GREY, INK, ORANGE, RED, picture
from examples.walkthrough import GAIN, PROOF_PRICES, SLACKS, best_alone, best_power, cover_pair, link_worth

HERE = Path(__file__).parent
PLACES = {"a": (0.0, 0.0), "b": (1.0, 0.8), "c": (2.0, 0.0)}
LABEL_PLACES = {"a→b": (0.25, 0.52), "b→c": (1.75, 0.52), "a→c": (1.0, -0.16)}
COLOURS = {"a→b": BLUE, "b→c": ORANGE, "a→c": GREY}


def draw_network(axes: Axes) -> None:
    for node, place in PLACES.items():
        circle = {"boxstyle": "circle,pad=0.5", "fc": "white", "ec": INK}
        axes.text(*place, node, size=11, ha="center", va="center", bbox=circle)
    for link, gain in GAIN.items():
        tx, rx = link.split("→")
        arrow = {"arrowstyle": "-|>", "color": COLOURS[link], "lw": 1.6, "shrinkA": 13, "shrinkB": 13}
        axes.annotate("", PLACES[rx], PLACES[tx], arrowprops=arrow)
        axes.text(*LABEL_PLACES[link], f"gain {gain:g}", ha="center", va="center")
    axes.set(xlim=(-0.25, 2.25), ylim=(-0.35, 1.05), title="The network: a wants to reach c")
    axes.set_axis_off()


def draw_plan(axes: Axes) -> None:
    for start, link in (0.0, "a→b"), (0.5, "b→c"):
        axes.bar(start, 2, 0.5, align="edge", color=COLOURS[link], alpha=0.35, ec=INK, lw=0.6)
        axes.text(start + 0.25, 1, f"{link}\nSNR 15\n4 b/s/Hz while on", ha="center", va="center")
    axes.set(xlim=(0, 1), ylim=(0, 2.4), xticks=(0, 0.5, 1), yticks=(0, 1, 2), title="The best plan: 2 b/s/Hz")
    axes.set(xlabel="Time, as a fraction of the interval", ylabel="Power (mW)")


def draw_single_links(axes: Axes) -> None:
    powers_mw = np.linspace(0, 8, 200)
    for link, label in ("a→b", "a→b or b→c"), ("a→c", "a→c"):
        worths = [link_worth(PROOF_PRICES, link, power_mw) for power_mw in powers_mw]
        peak = best_power(PROOF_PRICES, link), best_alone(PROOF_PRICES, link)
        axes.plot(powers_mw, worths, color=COLOURS[link], label=label)
        axes.plot(*peak, "o", color=COLOURS[link])
        axes.annotate(f"{peak[1]:.3f}", peak, (0, 4), textcoords="offset points", ha="center")
    axes.set(xlim=(0, 8), ylim=(0, 1.6), xlabel="Power (mW)", ylabel="Worth", title="A link alone has one peak")
    axes.legend(loc="lower center")


def draw_boxes(axes: Axes) -> None:
    """The boxes of the first pass. The one at the loudest corner is marked, since the page works it out."""
    boxes = cover_pair(PROOF_PRICES, best_alone(PROOF_PRICES, "b→c") + SLACKS[0])
    corner = max((box for _, box in boxes), key=lambda box: box["a→c"][1] + box["b→c"][1])
    for bound, box in boxes:
        (left, right), (bottom, top) = box["a→c"], box["b→c"]
        width, height = right - left, top - bottom
        axes.add_patch(Rectangle((left, bottom), width, height, fc="none", ec=GREY, lw=0.5))
        if width > 0.4 and height > 0.2:
            colour = RED if box is corner else INK
            axes.text(left + width / 2, bottom + height / 2, f"{bound:.2f}", color=colour, ha="center", va="center")
    axes.set(xlim=(0, corner["a→c"][1]), ylim=(0, corner["b→c"][1]))
    axes.set(xlabel="Power of a→c (mW)", ylabel="Power of b→c (mW)")
    axes.set_title(f"The pair: {len(boxes)} boxes, each with a bound on its worth")


if __name__ == "__main__":
    with picture(HERE / "walkthrough-plan.png") as figure:
        figure.set_figheight(2.2)
        network, plan = figure.subplots(1, 2)
        draw_network(network)
        draw_plan(plan)
    with picture(HERE / "walkthrough-proof.png") as figure:
        alone, pair = figure.subplots(1, 2, width_ratios=(2, 3))
        draw_single_links(alone)
        draw_boxes(pair)
