"""A plan's panels, one above the other."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from crosslayer.schema.errors import InputError
from crosslayer.schema.plan import OnLink, Plan
from crosslayer.schema.problem import Problem
from crosslayer.studies.plots.convergence import CONVERGENCE_HEIGHT_IN, draw_convergence
from crosslayer.studies.plots.labels import key_lines
from crosslayer.studies.plots.routes import draw_routes, routes_height_in
from crosslayer.studies.plots.schedule import draw_schedule, schedule_height_in

PANELS = ("routes", "schedule", "convergence")


def draw_plan(figure: Figure, problem: Problem, plan: Plan, panels: Sequence[str] = PANELS) -> None:
    """Draw the named panels, and give the figure the height that they need."""
    _refuse_a_mismatch(problem, plan)
    key = key_lines(problem) if {"routes", "schedule"} & set(panels) else []
    panels = [*panels, "key"] if key else panels
    heights = {
        "routes": routes_height_in(plan),
        "schedule": schedule_height_in(problem, plan),
        "convergence": CONVERGENCE_HEIGHT_IN,
        "key": 0.11 * len(key) + 0.1,
    }
    figure.set_figheight(sum(heights[name] for name in panels))
    parts = figure.subfigures(len(panels), height_ratios=[heights[name] for name in panels], squeeze=False)
    for name, part in zip(panels, parts.ravel(), strict=True):
        if name == "routes":
            draw_routes(part, problem, plan)
        elif name == "schedule":
            draw_schedule(part, problem, plan)
        elif name == "convergence":
            draw_convergence(part, plan)
        else:
            part.text(0.03, 0.5, "\n".join(key), family="monospace", size=6.5, va="center")


def _refuse_a_mismatch(problem: Problem, plan: Plan) -> None:
    remedy = "Give the problem that the plan was made for."
    links: list[OnLink] = [*plan.flows, *(sent for slot in plan.schedule for sent in slot.transmissions)]
    named = {node for link in links for node in (link.tx, link.rx)} | {flow.destination for flow in plan.flows}
    if unknown := named - {node.id for node in problem.nodes}:
        raise InputError(f"The plan names the node {min(unknown)!r}, which the problem does not have. {remedy}")
    for slot in plan.schedule:
        if not 1 <= slot.subcarrier <= problem.subcarriers:
            raise InputError(
                f"The plan uses subcarrier {slot.subcarrier}, but the problem has 1 to {problem.subcarriers}. {remedy}"
            )
