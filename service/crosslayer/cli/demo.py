"""`crosslayer demo`."""

from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, suppress
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from crosslayer.schema.problem import Problem
    from crosslayer_client.simulator import Round

_INTERVALS = 8
_PERIOD_S = 2.0
_SLOTS = 10
"""Of the frame. More slots divide the time more finely, and lengthen its table."""
_FRAME_POWER_DBM = 12.0
"""Low enough that relays are worth their slots, and high enough that fading seldom cuts a node off."""
_TARGET_LOSS = 0.05


def demo(
    keep_running: Annotated[
        bool, Option("--keep-running", help="Go on until Ctrl-C, and print the dashboard's address.")
    ] = False,
    port: Annotated[int, Option(min=0, max=65535, help="The controller's port; 0 takes any that is free.")] = 0,
) -> None:
    """See it work: a controller, a worker and simulated nodes."""
    from crosslayer.api.private import private_controller
    from crosslayer.cli import terminal

    terminal.prepare()
    terminal.note("Starting a controller, with its own Redis and a worker.")
    with private_controller(port=port) as url:
        _example(url)
        fading, framed = _fading(url), _frame(url)
        if keep_running:
            _keep_running(url, fading, framed)
        else:
            terminal.note("To watch it in a browser, run: crosslayer demo --keep-running")


def _example(url: str) -> None:
    from crosslayer.channels.paper import example1
    from crosslayer.cli import terminal

    problem = example1()
    terminal.say(f"The paper's Example 1: {terminal.size_text(problem)} at 10 dBm report their gains over HTTP.\n")
    _show_one_plan(url, "example1", problem)


def _show_one_plan(url: str, network: str, problem: "Problem") -> None:
    from crosslayer.cli import rounds
    from crosslayer.cli.plan_tables import show_plan
    from crosslayer.schema.errors import SolverError
    from crosslayer_client.simulator import simulate

    def show(done: "Round") -> None:
        if done.interval.plan is None:
            raise SolverError(f"The network {network} got no plan. {done.interval.error}")
        show_plan(problem, done.interval.plan)

    rounds.follow(simulate([problem], url, network=network, pilot_symbols=float("inf"), lag=0), show)


def _fading(url: str) -> Iterator["Problem"]:
    """Returns the intervals that are still to come."""
    from crosslayer.channels import fading_problems
    from crosslayer.channels.paper import EXAMPLE_2_POSITIONS_M, example_demands
    from crosslayer.cli import rounds, terminal
    from crosslayer_client.simulator import simulate

    truths = fading_problems(EXAMPLE_2_POSITIONS_M, 4, 20.0, demands=example_demands(), correlation=0.95)
    terminal.say("\nA fading network: 6 nodes on 4 subcarriers at 20 dBm estimate their gains from noisy pilots.")
    terminal.say("Each plan promises a sum rate, in b/s/Hz, and the true channel delivers one.\n")
    log = rounds.Log()
    rounds.follow(simulate(islice(truths, _INTERVALS), url, network="fading"), log.show)
    log.summarise()
    return truths


def _frame(url: str) -> Iterator["Problem"]:
    """Returns the intervals that are still to come."""
    from crosslayer.channels import fading_problems
    from crosslayer.channels.paper import EXAMPLE_2_POSITIONS_M, example_demands
    from crosslayer.cli import terminal
    from crosslayer.schema.options import Options

    options = Options(objective="max_min")
    fluid = fading_problems(EXAMPLE_2_POSITIONS_M, 2, _FRAME_POWER_DBM, demands=example_demands(), options=options)
    truths = (problem.with_radio("wifi6", slots=_SLOTS) for problem in fluid)
    terminal.say(
        "\nA frame for real radios: the same 6 nodes, each with one half-duplex Wi-Fi 6 radio, "
        f"on 2 channels at {_FRAME_POWER_DBM:g} dBm.\n"
    )
    _show_one_plan(url, "frame", next(truths))
    return truths


def _keep_running(url: str, fading: Iterator["Problem"], framed: Iterator["Problem"]) -> None:
    """The frame's network now runs on the controller's clock, and has its margins learnt."""
    import asyncio

    from crosslayer.cli import terminal
    from crosslayer_client.simulator import simulate

    async def follow(rounds: AsyncGenerator["Round", None], rest_s: float) -> None:
        async with aclosing(rounds):
            async for _ in rounds:
                await asyncio.sleep(rest_s)

    async def follow_both() -> None:
        live = simulate(
            framed, url, network="frame", period_s=_PERIOD_S, report_deadline_s=_PERIOD_S / 2, target_loss=_TARGET_LOSS
        )
        await asyncio.gather(follow(simulate(fading, url, network="fading", seed=1), _PERIOD_S), follow(live, 0))

    with suppress(KeyboardInterrupt):
        terminal.say(f"\nThe dashboard is at {url}/ and the API's reference at {url}/docs")
        terminal.note(f"A new interval runs every {_PERIOD_S:g} s. Ctrl-C stops everything.")
        asyncio.run(follow_both())
