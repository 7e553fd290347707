"""`crosslayer simulate`."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Exit, Option

from crosslayer.cli.flags import (
    DemandFlag,
    Rules,
    Search,
    flag_name,
    given,
    parse_demands,
    with_groups,
)
from crosslayer.cli.gain_flags import Levels, Reading

if TYPE_CHECKING:
    from crosslayer.channels.gains import Choice
    from crosslayer.schema.problem import Problem

_Demands = int | list[tuple[str, str, float]]


@dataclass(frozen=True)
class Model:
    """The paper's channel model, used where there is no trace."""

    subcarriers: Annotated[int | None, Option(help="In the model.  [default: 4]")] = None
    side_m: Annotated[float | None, Option(help="Of the square that holds the nodes.  [default: 300]")] = None
    correlation: Annotated[
        float | None, Option(help="Of the fading from one interval to the next.  [default: 0.99]")
    ] = None


@dataclass(frozen=True)
class Signalling:
    """How the nodes measure and report, and how the controller treats their reports."""

    pilot_symbols: Annotated[
        float | None, Option(help="The length of a pilot; inf measures exactly.  [default: 256]")
    ] = None
    report_loss: Annotated[float | None, Option(help="The chance that a report is lost.  [default: 0]")] = None
    report_deadline_s: Annotated[float | None, Option(help="How long to wait for reports.  [default: 5]")] = None
    fairness: Annotated[
        str | None, Option(metavar="none|proportional", help="Whether to adapt the weights to the rates served.")
    ] = None


@with_groups
def simulate(
    *,
    url: Annotated[
        str | None, Option(envvar="CROSSLAYER_URL", help="The controller. Without it, a private one is started.")
    ] = None,
    network: Annotated[str, Option(help="The id to register, or to change and go on with.")] = "simulated",
    trace: Annotated[str | None, Option(metavar="FILE", help="Replay this file, as import would read it.")] = None,
    intervals: Annotated[int, Option(min=0, help="How many to run; 0 runs until Ctrl-C.")] = 20,
    period_s: Annotated[float, Option(min=0, help="The least time from one interval to the next.")] = 0.0,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each interval.")] = False,
    nodes: Annotated[
        str | None, Option(metavar="N|A,B,...", help="How many in the model (default 6), or which of a trace.")
    ] = None,
    power_dbm: Annotated[float | None, Option(help="Each node's budget.  [default: 20, or 0 with a trace]")] = None,
    demand: DemandFlag = None,
    random_demands: Annotated[int, Option(min=1, help="How many to draw if no --demand is given.")] = 2,
    model: Model,
    signalling: Signalling,
    levels: Levels,
    reading: Reading,
    rules: Rules,
    search: Search,
) -> None:
    """Run simulated nodes against a controller.

    Each node measures noisy pilots, reports over HTTP and fetches its part. A line for each interval sets the sum
    rate that the plan promised beside the one that the true channel delivered, in b/s/Hz. The operator's token, if
    the controller has one, comes from CROSSLAYER_TOKEN.
    """
    from crosslayer.api.private import private_controller
    from crosslayer.cli import rounds, terminal
    from crosslayer.cli.overrides import overridden
    from crosslayer_client import simulator

    terminal.prepare()
    demands, seed = parse_demands(demand or []) or random_demands, search.seed or 0
    if trace is None:
        _refuse_any(given(levels) | given(reading), "it applies only with --trace.")
        truths = _modelled(nodes or "6", 20.0 if power_dbm is None else power_dbm, demands, seed, given(model))
    else:
        _refuse_any(given(model), "it belongs to the channel model, which --trace replaces.")
        truths = _replayed(trace, reading.choice(nodes), power_dbm or 0.0, demands, seed, levels.keywords())
    first = overridden(next(truths), rules.options() | given(search))
    terminal.note(f"Simulating {terminal.size_text(first)} at {first.nodes[0].power_budget_dbm:g} dBm.")
    log = rounds.Log(as_json)
    with ExitStack() as stack:
        url = url or stack.enter_context(private_controller())
        stack.callback(log.summarise)
        if not intervals:
            stack.enter_context(suppress(KeyboardInterrupt))
        truths = islice(chain([first], truths), intervals or None)
        running = simulator.simulate(truths, url, network=network, seed=seed, **given(signalling))
        rounds.follow(running, log.show, period_s)
    raise Exit(1 if log.unplanned else 0)


def _refuse_any(flags: dict[str, Any], reason: str) -> None:
    if flags:
        raise BadParameter(reason, param_hint=flag_name(next(iter(flags))))


def _modelled(nodes: str, power_dbm: float, demands: _Demands, seed: int, model: dict[str, Any]) -> Iterator["Problem"]:
    from crosslayer.channels import fading_problems

    if not nodes.isdecimal():
        raise BadParameter(f"{nodes!r} should be a number of nodes. Ids need --trace.", param_hint="--nodes")
    return fading_problems(int(nodes), model.pop("subcarriers", 4), power_dbm, demands=demands, seed=seed, **model)


def _replayed(
    trace: str, choice: "Choice", power_dbm: float, demands: _Demands, seed: int, levels: dict[str, Any]
) -> Iterator["Problem"]:
    """Each round of the trace, over and over."""
    import numpy as np

    from crosslayer.channels import replay_gains
    from crosslayer.channels.model import random_demands
    from crosslayer.cli import terminal

    snapshots = replay_gains(trace, **choice)
    first = next(snapshots)
    linked, rng = np.asarray(np.isfinite(first.values).any(axis=0)), np.random.default_rng(seed)
    wanted = random_demands(first.nodes, demands, rng, linked) if isinstance(demands, int) else demands
    problem = first.to_problem(power_dbm=power_dbm, demands=wanted, **levels)
    yield problem
    yield from (snapshot.refresh(problem) for snapshot in snapshots)
    terminal.note("The trace has ended, so it starts over.")
    while True:
        yield from (snapshot.refresh(problem) for snapshot in replay_gains(trace, **choice))
