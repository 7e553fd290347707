"""`crosslayer import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crosslayer.cli.flags import DemandFlag, Rules, Search, given, id_list, parse_demands, with_groups
from crosslayer.cli.gain_flags import Levels, Reading


@with_groups
def import_gains(
    file: Annotated[str, Argument(metavar="FILE", help="K7, CSV, TSV, .npy, .npz or .mat; - for standard input.")],
    *,
    demand: DemandFlag = None,
    power_dbm: Annotated[float, Option(help="Each node's power budget.")],
    levels: Levels,
    nodes: Annotated[str | None, Option(metavar="A,B,...", help="Keep these nodes, in this order.")] = None,
    reading: Reading,
    peak_power_dbm: Annotated[float | None, Option(help="The most that a node may send on one subcarrier.")] = None,
    no_relay: Annotated[str | None, Option("--no-relay", metavar="A,B,...", help="Nodes that do not relay.")] = None,
    normalize: Annotated[bool, Option("--normalize", help="Convert the gains to normalized_db.")] = False,
    output: Annotated[Path | None, Option("--output", "-o", help="Save the Problem here instead of printing.")] = None,
    rules: Rules,
    search: Search,
) -> None:
    """Turn a file of channel gains into a Problem.

    Where the file spans time, each link takes its last value up to --time, which defaults to the end.
    """
    from crosslayer.channels import read_gains
    from crosslayer.channels.documents import problem_json
    from crosslayer.channels.snapshot import normalized, some_of
    from crosslayer.cli import terminal
    from crosslayer.cli.overrides import with_radios
    from crosslayer.schema.errors import InputError

    terminal.prepare()
    demands, options = parse_demands(demand or []), rules.options() | given(search)
    snapshot = read_gains(file, **reading.choice(nodes))
    if not demands:
        raise InputError(f"Give at least one --demand SOURCE,DESTINATION. The nodes are {some_of(snapshot.nodes)}.")
    problem = snapshot.to_problem(power_dbm=power_dbm, demands=demands, options=options, **levels.keywords())
    problem = with_radios(problem, peak_power_dbm, id_list(no_relay or ""))
    terminal.note(
        f"Read {terminal.size_text(problem)}, with gains for {terminal.count_text(len(problem.gains), 'link')}."
    )
    text = problem_json(normalized(problem) if normalize else problem)
    if output:
        terminal.write_file(output, text)
    else:
        print(text)
