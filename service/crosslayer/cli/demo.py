"""`crosslayer demo`."""

from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from crosslayer_client.simulator import Round

_INTERVALS = 8
_PERIOD_S = 2.0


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
        _fading(url, keep_running)


def _example(url: str) -> None:
    from crosslayer.channels.paper import example1
    from crosslayer.cli import rounds, terminal
    from crosslayer.cli.plan_tables import show_plan
    from crosslayer.schema.errors import SolverError
    from crosslayer_client.simulator import simulate

    problem = example1()

    def show(done: "Round") -> None:
        if done.interval.plan is None:
            raise SolverError(f"Example 1 got no plan. {done.interval.error}")
        show_plan(problem, done.interval.plan)

    terminal.say(f"The paper's Example 1: {terminal.size_text(problem)} at 10 dBm report their gains over HTTP.\n")
    rounds.follow(simulate([problem], url, network="example1", pilot_symbols=float("inf")), show)


def _fading(url: str, keep_running: bool) -> None:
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
    if not keep_running:
        terminal.note("To watch it in a browser, run: crosslayer demo --keep-running")
        return
    with suppress(KeyboardInterrupt):
        terminal.say(f"\nThe dashboard is at {url}/ and the API's reference at {url}/docs")
        terminal.note(f"A new interval runs every {_PERIOD_S:g} s. Ctrl-C stops everything.")
        rounds.follow(simulate(truths, url, network="fading", seed=1), lambda _: None, _PERIOD_S)
