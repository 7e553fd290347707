"""A plan as people read it: rates, routes, schedule and powers."""

import math
from collections import defaultdict
from collections.abc import Iterator

from crosslayer.cli.frame_tables import frame_text, seconds_text, show_radios, show_slots
from crosslayer.cli.terminal import count_text, path_text, say, show_table, show_used_columns
from crosslayer.schema.plan import Plan, Rate
from crosslayer.schema.problem import Problem
from crosslayer.schema.units import from_db

_ROUNDING = 1e-9
_MOST_ROUTES = 8
_STOPS = {
    "time_limit": "stopped at the time limit",
    "iteration_limit": "stopped at the iteration limit",
    "solver_failure": "stopped by a solver failure",
    "nothing_to_send": "nothing to send",
}

Route = tuple[list[str], float]
"""The nodes from source to destination, and the rate along them."""


def show_plan(problem: Problem, plan: Plan) -> None:
    say(objective_text(problem, plan))
    if plan.upper_bound is not None and plan.gap is not None:
        say(f"Upper bound: {_figure(plan.upper_bound)} b/s/Hz, so this plan is within {plan.gap:z.2%} of the optimum.")
    if solver := plan.solver:
        stop = _STOPS.get(solver.stop_reason, solver.stop_reason)
        steps = count_text(solver.iterations, "round" if plan.frame else "GP")
        say(f"Method {solver.method}: {stop}, {steps}, {solver.seconds:.3f} s.")
    if plan.frame:
        say(frame_text(plan.frame))
    if plan.rates:
        show_rates(problem, plan)
    if plan.schedule:
        show_table("Routes", ["demand", "route", ">b/s/Hz"], _route_rows(plan))
        if plan.frame:
            show_slots(plan)
            show_radios(problem, plan)
        else:
            columns = [">subcarrier", ">start", ">share", ">link", "tx", "rx", ">mW", ">dBm"]
            show_table("Schedule", columns, _schedule_rows(plan))
        show_table("Mean powers", ["node", ">mW", ">budget", ">used"], _power_rows(problem, plan))


def objective_text(problem: Problem, plan: Plan) -> str:
    name = "Sum rate" if all(demand.weight == 1 for demand in problem.demands) else "Weighted sum rate"
    if problem.options.objective == "max_min":
        name = "Least rate per weight"
    return f"{name}: {_figure(plan.objective)} b/s/Hz"


def show_rates(problem: Problem, plan: Plan) -> None:
    """A column that no demand has a value for is left out."""
    if (share := plan.min_rate_share) is not None:
        say("Every min_rate is met." if share >= 1 else f"Each demand gets at least {share:.1%} of its min_rate.")
    demands = {(demand.source, demand.destination): demand for demand in problem.demands}
    bandwidth_hz = problem.subcarrier_bandwidth_hz
    rows = []
    for rate in plan.rates:
        demand = demands[rate.source, rate.destination]
        in_bits = f"{rate.rate * bandwidth_hz:,.0f}" if bandwidth_hz else ""
        limits = ["" if limit is None else rate_text(limit) for limit in (demand.min_rate, demand.max_rate)]
        name = path_text([rate.source, rate.destination])
        rows.append([name, f"{demand.weight:g}", *limits, rate_text(rate.rate), in_bits, _delay_text(rate)])
    show_used_columns("Rates", ["demand", ">weight", ">min", ">max", ">b/s/Hz", ">b/s", ">worst delay"], rows)


def _delay_text(rate: Rate) -> str:
    if rate.delay_slots is None:
        return ""
    return count_text(rate.delay_slots, "slot") + ("" if rate.delay_s is None else f", {seconds_text(rate.delay_s)}")


def rate_text(rate: float) -> str:
    """Three decimals, so that a column lines up, unless they would hide the value."""
    return f"{rate:.3f}" if rate == 0 or 0.01 <= rate < 1e6 else f"{rate:.2e}"


def routes(plan: Plan) -> Iterator[tuple[Rate, list[Route]]]:
    """Split the flows into whole paths for each demand, by following the fullest hop until the rate is used up."""
    left: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for flow in plan.flows:
        left[flow.destination, flow.tx][flow.rx] += flow.rate
    for rate in plan.rates:
        found: list[Route] = []
        wanted = rate.rate
        while wanted > _ROUNDING * rate.rate:
            path, hops = [rate.source], []
            while onward := left[rate.destination, path[-1]]:
                path.append(max(onward, key=onward.__getitem__))
                hops.append((onward, path[-1]))
            if not hops:
                break
            carried = min(wanted, *(onward[rx] for onward, rx in hops))
            for onward, rx in hops:
                onward[rx] -= carried
                if onward[rx] <= 0:
                    del onward[rx]
            if path[-1] == rate.destination:  # Otherwise rounding left a sliver of flow that leads nowhere.
                found.append((path, carried))
                wanted -= carried
        yield rate, sorted(found, key=lambda route: -route[1])


def _route_rows(plan: Plan) -> Iterator[list[str]]:
    for rate, found in routes(plan):
        rows = [(path_text(path), carried) for path, carried in found]
        if len(rows) > _MOST_ROUTES + 1:
            rest = rows[_MOST_ROUTES:]
            rows[_MOST_ROUTES:] = [(f"{len(rest)} smaller routes", sum(carried for _, carried in rest))]
        for place, (route, carried) in enumerate(rows):
            yield ["" if place else path_text([rate.source, rate.destination]), route, rate_text(carried)]


def _schedule_rows(plan: Plan) -> Iterator[list[str]]:
    """Links that are on together stand below one start and share."""
    for slot in sorted(plan.schedule, key=lambda slot: (slot.subcarrier, slot.start)):
        when = [str(slot.subcarrier), f"{slot.start:.2%}", f"{slot.share:.2%}"]
        for sent in slot.transmissions:
            dbm = 10 * math.log10(sent.power_mw)
            yield [*when, str(sent.link), sent.tx, sent.rx, rate_text(sent.power_mw), f"{dbm:z.1f}"]
            when = ["", "", ""]


def _power_rows(problem: Problem, plan: Plan) -> Iterator[list[str]]:
    spent_mw: dict[str, float] = defaultdict(float)
    for slot in plan.schedule:
        for sent in slot.transmissions:
            spent_mw[sent.tx] += slot.share * sent.power_mw
    for node in problem.nodes:
        if mean_mw := spent_mw[node.id]:
            budget_mw = from_db(node.power_budget_dbm)
            yield [node.id, rate_text(mean_mw), rate_text(budget_mw), f"{mean_mw / budget_mw:.0%}"]


def _figure(value: float) -> str:
    return f"{value:.2f}" if 1 <= value < 1e6 else f"{value:.3g}"
