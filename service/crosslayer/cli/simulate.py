"""`crosslayer simulate`."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Annotated, Any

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
from crosslayer.cli.radio_flags import Radio, Traffic

_MODEL_POWER_DBM = 20.0
_REPORTING_SHARE = 0.3
"""Of a clock's period, the part that the reports get by default. The rest is left for the solve."""
_SHORTEST_DEADLINE_S, _LONGEST_DEADLINE_S = 0.01, 5.0
"""Whatever the period, that default stays between these."""


@dataclass(frozen=True)
class Model:
    """The paper's channel model, used where there is no trace."""

    subcarriers: Annotated[int | None, Option(help="In the model.  [default: 4]")] = None
    side_m: Annotated[
        float | None, Option(help="Of the square that holds the nodes.  [default: 300, or less to suit --radio]")
    ] = None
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
    report_deadline_s: Annotated[
        float | None, Option(help="How long to wait for reports.  [default: 5, or 0.3 of --period if that is less]")
    ] = None
    fairness: Annotated[
        str | None, Option(metavar="none|proportional", help="Whether to adapt the weights to the rates served.")
    ] = None
    period: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Give the network a clock: the controller opens an interval this often."),
    ] = None
    target_loss: Annotated[
        float | None, Option(help="With a frame: learn the links' margins, to lose about this part, such as 0.05.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """For `simulator.simulate`."""
        keywords = given(self)
        if (period_s := keywords.pop("period", None)) is not None:
            deadline_s = min(max(_REPORTING_SHARE * period_s, _SHORTEST_DEADLINE_S), _LONGEST_DEADLINE_S)
            keywords = {"period_s": period_s, "report_deadline_s": deadline_s} | keywords
        return keywords


@dataclass(frozen=True)
class PacketFlags:
    """How the packets of a frame are simulated."""

    frames_per_interval: Annotated[
        int | None, Option(help="How often the frame repeats.  [default: 10, or as often as fits --period]")
    ] = None
    retries: Annotated[int | None, Option(help="How often a packet is sent again on a hop.  [default: 3]")] = None
    queue_packets: Annotated[
        int | None, Option(help="The most that a relay holds.  [default: two frames of its traffic, at least 16]")
    ] = None
    packet_bytes: Annotated[
        int | None, Option(help="A packet's size.  [default: what the slowest MCS carries in a slot]")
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
    period_s: Annotated[
        float, Option(min=0, help="Slow the run down to this time for each interval. For a clock, see --period.")
    ] = 0.0,
    lag: Annotated[
        int | None,
        Option(min=0, help="Send each plan so many intervals after its reports.  [default: 1 with a frame or a clock]"),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each interval.")] = False,
    nodes: Annotated[
        str | None, Option(metavar="N|A,B,...", help="How many in the model (default 6), or which of a trace.")
    ] = None,
    power_dbm: Annotated[
        float | None, Option(help="Each node's budget.  [default: that of --radio; else 20, or 0 with a trace]")
    ] = None,
    demand: DemandFlag = None,
    random_demands: Annotated[int, Option(min=1, help="How many to draw if no --demand is given.")] = 2,
    model: Model,
    signalling: Signalling,
    packets: PacketFlags,
    radio: Radio,
    traffic: Traffic,
    levels: Levels,
    reading: Reading,
    rules: Rules,
    search: Search,
) -> None:
    """Run simulated nodes against a controller.

    Each node measures noisy pilots, reports over HTTP and fetches its part. A line for each interval sets the sum
    rate that the plan promised beside the one that the true channel delivered, in b/s/Hz. A frame is played packet
    by packet, and any other plan as a fluid. The operator's token, if the controller has one, comes from
    CROSSLAYER_TOKEN.
    """
    from crosslayer.api.private import private_controller
    from crosslayer.cli import rounds, terminal, truths
    from crosslayer.cli.overrides import overridden
    from crosslayer_client import simulator
    from crosslayer_client.simulator._run import chosen_lag

    terminal.prepare()
    if period_s and signalling.period is not None:
        raise BadParameter("it paces a run that has no clock. Leave it out with --period.", param_hint="--period-s")
    demands, seed = parse_demands(demand or []) or random_demands, search.seed or 0
    power_dbm = radio.power_dbm(power_dbm)
    if trace is None:
        _refuse_any(given(levels) | given(reading), "it applies only with --trace.")
        power_dbm = _MODEL_POWER_DBM if power_dbm is None else power_dbm
        problems = truths.modelled(nodes or "6", power_dbm, demands, seed, radio.radio, given(model))
    else:
        _refuse_any(given(model), "it belongs to the channel model, which --trace replaces.")
        fields = levels.keywords() | radio.keywords()
        problems = truths.replayed(trace, reading.choice(nodes, levels.unit), power_dbm or 0.0, demands, seed, fields)
    first = traffic.apply(radio.apply(overridden(next(problems), rules.options() | given(search))))
    if first.options.frame is None:
        _refuse_any(
            given(packets) | given(Signalling(target_loss=signalling.target_loss)),
            "it needs a frame. Add --radio or --frame.",
        )
    lag = chosen_lag(lag, first, signalling.period)
    settings = signalling.keywords()
    if given(packets):
        settings["packets"] = simulator.Packets(**given(packets))
    terminal.note(f"Simulating {terminal.size_text(first)} at {first.nodes[0].power_budget_dbm:g} dBm.")
    if url:
        _warn_if_used(url, network)
    log = rounds.Log(as_json)
    with ExitStack() as stack:
        url = url or stack.enter_context(private_controller())
        stack.callback(log.summarise)
        if not intervals:
            stack.enter_context(suppress(KeyboardInterrupt))
        later = (first.model_copy(update={"gains": problem.gains}) for problem in problems)
        series = islice(chain([first], later), intervals + lag if intervals else None)
        running = simulator.simulate(series, url, network=network, seed=seed, lag=lag, **settings)
        rounds.follow(running, log.show, period_s)
    raise Exit(1 if log.unplanned else 0)


def _refuse_any(flags: dict[str, Any], reason: str) -> None:
    if flags:
        raise BadParameter(reason, param_hint=flag_name(next(iter(flags))))


def _warn_if_used(url: str, network: str) -> None:
    from crosslayer.cli.terminal import warn
    from crosslayer_client import Client, NotFoundError

    with Client(url) as client, suppress(NotFoundError):
        client.get_interval(network, "latest")
        warn(
            f"The network {network} has run before, so its mean rates, learnt margins, last reports and last plan can "
            "carry over. For a run that stands alone, choose another --network."
        )
