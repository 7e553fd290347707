"""The schedule as subcarriers against time. Links that reuse a subcarrier are stacked in their slot."""

import math

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from crosslayer.schema.plan import FrameTiming, Plan, Transmission
from crosslayer.schema.problem import Problem
from crosslayer.studies.plots.labels import node_labels
from crosslayer.studies.plots.style import GREY, WIDTH_IN, figure_text

_ALONE, _REUSED = "#cfe5f3", "#f8cf7a"
_ROW = 0.86
"""The part of a subcarrier's row that its slots fill."""
_MARGINS_IN = 0.8
_MOST_ROWS_IN = 4.6
_MOST_SLOT_LINES = 128
"""A frame with more slots has no lines between them, as they would merge into grey."""


def schedule_height_in(problem: Problem, plan: Plan) -> float:
    deepest = max((len(slot.transmissions) for slot in plan.schedule), default=1)
    row_in = max(0.3, 0.15 * deepest, min(0.55, 1.4 / problem.subcarriers))
    return min(problem.subcarriers * row_in, _MOST_ROWS_IN) + _MARGINS_IN


def draw_schedule(figure: Figure | SubFigure, problem: Problem, plan: Plan) -> None:
    """Each box is a transmission, with its link, power and MCS where they fit. A frame's time is in slots."""
    span = (plan.frame and plan.frame.slots) or 1
    axes, label = figure.subplots(), node_labels(problem)
    row_pt = 72 * (schedule_height_in(problem, plan) - _MARGINS_IN) / problem.subcarriers
    boxes, fills = [], []
    for slot in plan.schedule:
        for place, sent in enumerate(slot.transmissions):
            height = _ROW / len(slot.transmissions)
            left, right = span * slot.start, span * (slot.start + slot.share)
            top = slot.subcarrier - _ROW / 2 + place * height
            boxes.append([(left, top), (right, top), (right, top + height), (left, top + height)])
            fills.append(_ALONE if len(slot.transmissions) == 1 else _REUSED)
            link = f"{label[sent.tx]}→{label[sent.rx]}"
            room_pt = 72 * (WIDTH_IN - 0.6) * slot.share, row_pt * height
            _write(axes, ((left + right) / 2, top + height / 2), room_pt, link, _details(sent))
    axes.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors=GREY, linewidths=0.4 * (row_pt > 4)))
    axes.set(xlim=(0, span), ylim=(problem.subcarriers + 0.5, 0.5), ylabel="Subcarrier", title="Schedule")
    _label_time(axes, plan.frame)
    axes.yaxis.set_major_locator(MultipleLocator(1) if problem.subcarriers <= 24 else MaxNLocator(integer=True))
    axes.tick_params(axis="y", length=0)
    axes.spines.left.set_visible(False)
    keys = [Patch(fc=fill, ec=GREY, lw=0.4, label=name) for fill, name in ((_ALONE, "one link"), (_REUSED, "reuse"))]
    axes.legend(handles=keys, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, borderpad=0.2)


def _label_time(axes: Axes, frame: FrameTiming | None) -> None:
    if frame is None or frame.slots is None:
        axes.set_xlabel("Part of the frame" if frame else "Part of the signalling interval")
        return
    axes.set_xlabel("Slot" if frame.slot_s is None else f"Slot, of {figure_text(1000 * frame.slot_s)} ms each")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if frame.slots <= _MOST_SLOT_LINES:
        axes.xaxis.set_minor_locator(MultipleLocator(1))
        axes.set_axisbelow(True)
        axes.grid(axis="x", which="both")


def _details(sent: Transmission) -> list[str]:
    """Radios are set in dBm, so a frame's powers are shown so."""
    if sent.rate is None or sent.power_mw <= 0:
        return [f"{figure_text(sent.power_mw)} mW"]
    return [f"{round(10 * math.log10(sent.power_mw), 1):zg} dBm", sent.mcs or f"{figure_text(sent.rate)} b/s/Hz"]


def _write(axes: Axes, centre: tuple[float, float], room_pt: tuple[float, float], link: str, more: list[str]) -> None:
    """The fullest label that fits the box, if any does. A narrow box has it upright."""
    full = [link, *more]
    wordings = [(", ".join(full), 7.0), (f"{link}\n{', '.join(more)}", 6.5), ("\n".join(full), 6.5)]
    wordings += [(f"{link}\n{more[0]}", 6.5), (link, 7.0), (link, 5.5)]
    for rotation, (along_pt, across_pt) in ((0, room_pt), (90, room_pt[::-1])):
        for text, size_pt in wordings:
            lines = text.split("\n")
            if 0.68 * size_pt * max(map(len, lines)) + 1 <= along_pt and 1.1 * size_pt * len(lines) <= across_pt:
                middle = "center_baseline" if len(lines) == 1 and not rotation else "center"
                axes.text(*centre, text, size=size_pt, ha="center", va=middle, rotation=rotation)
                return
