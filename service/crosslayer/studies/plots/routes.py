"""The routes to each destination, as arrows between the nodes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from crosslayer.schema.plan import Plan
from crosslayer.schema.problem import Problem
from crosslayer.schema.units import FloatArray
from crosslayer.studies.plots.places import Places, node_labels, place_nodes
from crosslayer.studies.plots.style import BLUE, FAINT, GREY, INK, WIDTH_IN, figure_text, say_instead

_MOST_PANELS = 12
_MOST_RATES = 10
"""Written on the arrows of one panel."""
_ROLES = {"source": ("o", "#ffe2a8"), "relay": ("o", "white"), "destination": ("s", "#b5e6d7")}
_Hops = dict[tuple[str, str], float]


def routes_height_in(plan: Plan) -> float:
    rows, columns = _grid(len(_hops(plan)))
    return rows * min(WIDTH_IN / columns + 0.15, 2.7) + 0.3


def draw_routes(figure: Figure | SubFigure, problem: Problem, plan: Plan) -> None:
    """One panel for each destination that gets anything."""
    hops = _hops(plan)
    panels = figure.subplots(*_grid(len(hops)), squeeze=False).ravel()
    if not hops:
        say_instead(panels[0], "The plan carries nothing.")
        return
    received = {end: sum(rate for (_, rx), rate in rates.items() if rx == end) for end, rates in hops.items()}
    largest = sorted(hops, key=lambda destination: -received[destination])[:_MOST_PANELS]
    shown = [node.id for node in problem.nodes if node.id in largest]
    network = _Network(problem, max(max(rates.values()) for rates in hops.values()))
    for axes in panels:
        axes.set_axis_off()
    for axes, destination in zip(panels, shown, strict=False):
        sources = {rate.source for rate in plan.rates if rate.destination == destination and rate.rate > 0}
        network.draw(axes, hops[destination], sources, destination)
        axes.set_title(f"To {network.label[destination]}: {figure_text(received[destination])} b/s/Hz", loc="center")
    _scale_bar(panels[0], network.places)
    _legend(figure, len(hops))


def _hops(plan: Plan) -> dict[str, _Hops]:
    """By destination, the flow on each (tx, rx), summed over subcarriers."""
    hops: dict[str, _Hops] = {}
    for flow in plan.flows:
        if flow.rate > 0:
            rates = hops.setdefault(flow.destination, {})
            rates[flow.tx, flow.rx] = rates.get((flow.tx, flow.rx), 0.0) + flow.rate
    return hops


def _grid(destinations: int) -> tuple[int, int]:
    count = min(max(destinations, 1), _MOST_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    return -(-count // columns), columns


class _Network:
    """What the panels share: places, labels, sizes, and the rate of the widest arrow."""

    def __init__(self, problem: Problem, highest_rate: float) -> None:
        self.places, self.label, self._highest_rate = place_nodes(problem), node_labels(problem), highest_rate
        self._label_inside = max(map(len, self.label.values())) <= 2
        few = len(problem.nodes) <= 12
        self._node_pt = (15.0 if few else 10.0) if self._label_inside else 8.0
        self._font_pt = 7.5 if few else 5.5

    def draw(self, axes: Axes, hops: _Hops, sources: set[str], destination: str) -> None:
        reach = 0.09 + np.abs(list(self.places.point.values())).max(axis=0)
        axes.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1] - 0.04, reach[1]), aspect="equal")
        taking_part = {node for hop in hops for node in hop}
        for node, point in self.places.point.items():
            if node in taking_part:
                self._node(axes, node, "destination" if node == destination else "source" if node in sources else "relay")
            elif len(self.label) <= 12:
                self._node(axes, node, "relay", FAINT, GREY)
            else:
                axes.plot(*point, ".", color=FAINT, zorder=0)
        taken = [self.places.point[node] for node in taking_part]
        for rank, (tx, rx) in enumerate(sorted(hops, key=lambda hop: -hops[hop])):
            self._arrow(axes, tx, rx, hops[tx, rx])
            if rank < _MOST_RATES:
                self._rate(axes, self.places.point[tx], self.places.point[rx], hops[tx, rx], taken)

    def _node(self, axes: Axes, node: str, role: str, edge: str = INK, ink: str = INK) -> None:
        (x, y), (marker, fill) = self.places.point[node], _ROLES[role]
        axes.plot(x, y, marker, ms=self._node_pt, mfc=fill, mec=edge, mew=0.7, zorder=3, clip_on=False)
        axes.annotate(
            self.label[node],
            (x, y),
            (0, -0.4 if self._label_inside else 9),
            textcoords="offset points",
            ha="center",
            va="center",
            size=self._font_pt,
            color=ink,
            zorder=4,
            in_layout=False,
        )

    def _arrow(self, axes: Axes, tx: str, rx: str, rate: float) -> None:
        width, clearance = 0.5 + self._node_pt / 7 * rate / self._highest_rate, self._node_pt / 2 + 0.5
        arrow = FancyArrowPatch(
            tuple(self.places.point[tx]),
            tuple(self.places.point[rx]),
            arrowstyle="-|>",
            mutation_scale=self._font_pt,
            shrinkA=clearance,
            shrinkB=clearance,
            lw=width,
            color=BLUE,
            joinstyle="miter",
            capstyle="butt",
            zorder=1,
        )
        axes.add_patch(arrow)

    def _rate(self, axes: Axes, start: FloatArray, end: FloatArray, rate: float, taken: list[FloatArray]) -> None:
        """Write the rate at the spot on the arrow, or beside a short one, that is clear of nodes and other rates."""
        along = end - start
        beside = 0.075 * np.array([-along[1], along[0]]) / np.linalg.norm(along)
        spots = [start + part * along for part in (0.4, 0.3, 0.55, 0.2)] if np.linalg.norm(along) > 0.3 else []
        for spot in [*spots, start + along / 2 + beside, start + along / 2 - beside]:
            if np.linalg.norm((np.array(taken) - spot) * (0.75, 1.0), axis=1).min() > 0.065:
                taken.append(spot)
                backing = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.9}
                text = figure_text(rate)
                axes.text(*spot, text, size=self._font_pt, ha="center", va="center", bbox=backing, zorder=2)
                return


def _scale_bar(axes: Axes, places: Places) -> None:
    if places.side_m is not None:
        decade = 10 ** np.floor(np.log10(places.side_m / 4))
        length_m = max(step * decade for step in (1, 2, 5) if step * decade <= places.side_m / 4 * (1 + 1e-9))
        x, y = axes.get_xlim()[0], axes.get_ylim()[0]
        axes.plot([x, x + length_m / places.side_m], [y, y], color=GREY, lw=1, clip_on=False)
        axes.text(x + length_m / places.side_m + 0.02, y, f"{length_m:g} m", color=GREY, size=6.5, va="center")


def _legend(figure: Figure | SubFigure, destinations: int) -> None:
    keys = [
        Line2D([], [], ls="", marker=marker, ms=7, mfc=fill, mec=INK, mew=0.7, label=role)
        for role, (marker, fill) in _ROLES.items()
    ]
    keys.append(Line2D([], [], color=BLUE, lw=2, label="flow in b/s/Hz, over all subcarriers"))
    note = f"The {_MOST_PANELS} of {destinations} destinations that get most" if destinations > _MOST_PANELS else None
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), title=note, handletextpad=0.4)
