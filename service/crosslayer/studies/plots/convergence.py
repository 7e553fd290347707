"""The objective after each GP, against the plan's own and the proven bound."""

from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from crosslayer.schema.plan import Plan
from crosslayer.studies.plots.style import BLUE, GREEN, INK, say_instead

CONVERGENCE_HEIGHT_IN = 1.9


def draw_convergence(figure: Figure | SubFigure, plan: Plan) -> None:
    axes = figure.subplots()
    history = plan.solver.history if plan.solver else []
    step, steps = ("round", "Rounds of the search") if plan.frame else ("GP", "Geometric programs solved")
    if not history and not plan.upper_bound:
        say_instead(axes, "The plan records no iterations and no bound.")
        return
    if plan.upper_bound is not None:
        axes.axhline(plan.upper_bound, color=INK, ls="--", lw=0.8, label=f"upper bound, {plan.upper_bound:.5g}")
    gap = "" if plan.gap is None else f" (gap {plan.gap:.2%})"
    axes.axhline(plan.objective, color=GREEN, lw=0.8, label=f"plan, {plan.objective:.5g}{gap}")
    if history:
        axes.plot(
            range(1, len(history) + 1), history, "o-" if len(history) <= 60 else "-", c=BLUE, label=f"after each {step}"
        )
    # At least 1% is shown, so that a difference in the last digits does not look like progress.
    values = [*history, plan.objective, plan.upper_bound or plan.objective]
    span = max(max(values) - min(values), 0.01 * max(values)) or 1.0
    axes.set(xlim=(0.5, max(len(history), 1) + 0.5), ylim=(max(values) - 1.08 * span, max(values) + 0.08 * span))
    axes.set(title="Convergence", xlabel=steps, ylabel="Objective")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, borderpad=0.2)
