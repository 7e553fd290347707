"""`crosslayer import`."""

import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from crosslayer.cli.flags import DemandFlag, Rules, Search, given, id_list, parse_demands, with_groups
from crosslayer.cli.gain_flags import Levels, Reading
from crosslayer.cli.radio_flags import Radio, Traffic

if TYPE_CHECKING:
    from crosslayer.channels import Snapshot
    from crosslayer.schema.problem import Problem

_Demands = list[tuple[str, str, float]]


@with_groups
def import_gains(
    file: Annotated[str, Argument(metavar="FILE", help="K7, CSV, .npy, .npz, .mat or HDF5; - for standard input.")],
    *,
    summary: Annotated[bool, Option("--summary", help="Only print what was read. It needs no demand.")] = False,
    demand: DemandFlag = None,
    sink: Annotated[str | None, Option(metavar="ID", help="Give every other node a demand to this one.")] = None,
    power_dbm: Annotated[float | None, Option(help="Each node's power budget. Needed unless --radio is given.")] = None,
    levels: Levels,
    nodes: Annotated[str | None, Option(metavar="A,B,...", help="Keep these nodes, in this order.")] = None,
    reading: Reading,
    no_relay: Annotated[str | None, Option("--no-relay", metavar="A,B,...", help="Nodes that do not relay.")] = None,
    normalize: Annotated[bool, Option("--normalize", help="Convert the gains to normalized_db.")] = False,
    output: Annotated[Path | None, Option("--output", "-o", help="Save the Problem here instead of printing.")] = None,
    rules: Rules,
    radio: Radio,
    traffic: Traffic,
    search: Search,
) -> None:
    """Turn a file of channel gains into a Problem, and say what was read.

    Where the file spans time, each link takes its last value up to --time, which defaults to the end.
    """
    from crosslayer.channels import read_gains
    from crosslayer.channels.documents import problem_json
    from crosslayer.channels.snapshot import normalized
    from crosslayer.channels.wording import some_of
    from crosslayer.cli import terminal
    from crosslayer.cli.flag_words import naming_flags
    from crosslayer.cli.overrides import with_radios
    from crosslayer.schema.errors import InputError

    def build() -> "Problem":
        keywords = levels.keywords() | radio.keywords()
        problem = snapshot.to_problem(power_dbm=budget_dbm or 0.0, demands=demands, options=options, **keywords)
        return traffic.apply(radio.apply(with_radios(problem, None, id_list(no_relay or ""))))

    terminal.prepare()
    with naming_flags(file):
        demands, options = parse_demands(demand or []), rules.options() | given(search)
        budget_dbm = radio.power_dbm(power_dbm)
        if budget_dbm is None and not summary:
            raise InputError("Give each node's budget with --power-dbm, or a --radio. To look first, give --summary.")
        snapshot = read_gains(file, **reading.choice(nodes, levels.unit))
        demands += [] if sink is None else _to_sink(sink, snapshot.nodes, demands)
        if summary:
            _print_summary(snapshot, build)
            return
        if not demands:
            raise InputError(
                f"Give at least one --demand SOURCE,DESTINATION, or a --sink. The nodes are {some_of(snapshot.nodes)}."
            )
        problem = build()
    for line in snapshot.summary(problem).split("\n"):
        terminal.note(line)
    text = problem_json(normalized(problem) if normalize else problem)
    if output:
        terminal.write_file(output, text)
    else:
        print(text)


def _to_sink(sink: str, nodes: list[str], demands: _Demands) -> _Demands:
    """A demand from every other node, but for those that a --demand has given a weight already."""
    from crosslayer.schema.errors import InputError
    from crosslayer.schema.problem import unknown_node

    if (sink := unicodedata.normalize("NFC", sink)) not in nodes:
        raise InputError(f"--sink {unknown_node(sink, nodes)}")
    named = {source for source, destination, _ in demands if destination == sink}
    return [(node, sink, 1.0) for node in nodes if node != sink and node not in named]


def _print_summary(snapshot: "Snapshot", build: Callable[[], "Problem"]) -> None:
    """A unit or a noise that is missing only keeps the SNR out of it. Any other fault is an error after it."""
    from crosslayer.cli import terminal
    from crosslayer.cli.flag_words import in_flags
    from crosslayer.schema.errors import InputError

    try:
        problem = build()
    except InputError as error:
        terminal.say(snapshot.summary())
        if not error.errors or not all(" is missing" in fault.detail for fault in error.errors):
            raise
        terminal.note(f"The SNR is not known yet. {in_flags(str(error))}")
    else:
        terminal.say(snapshot.summary(problem))
