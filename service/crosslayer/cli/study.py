"""`crosslayer study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, BadParameter, Option

if TYPE_CHECKING:
    from crosslayer.studies.study import Row, Task

Name = Literal["example1", "example2", "power", "reuse", "convergence", "starts", "regions", "frames"]


def study(
    name: Annotated[Name, Argument(metavar="NAME", help="One of those above.")],
    *,
    output: Annotated[Path, Option("--output", "-o", help="The directory for NAME.csv and the plot.")] = Path(),
    picture_format: Annotated[Literal["png", "svg", "pdf"], Option("--format", help="Of the plot.")] = "png",
    networks: Annotated[int | None, Option(min=1, max=100_000, help="How many random networks to draw.")] = None,
    seed: Annotated[int, Option(min=0, help="Of the first network. The others count on from it.")] = 0,
    method: Annotated[Literal["guided", "paper"] | None, Option(help="Which algorithm to run.")] = None,
    processes: Annotated[int | None, Option(min=1, help="How many to use. The default is one for each core.")] = None,
) -> None:
    """Run one of the paper's experiments, or the study of frames.

    Prints its findings, and writes every result as CSV, and a plot.

    \b
    example1     routes, schedule and powers, beside those printed
    example2     six nodes without time-sharing, over many draws of the fading
    power        rate against power for the four designs, under both weightings
    reuse        the effect of I, the limit on concurrent links
    convergence  the paper's algorithm, GP by GP
    starts       the paper's algorithm from 80 random starts
    regions      the rates that two demands can get at once
    frames       what each rule of a real radio costs, and what joint design gains
    """
    from crosslayer.cli import terminal
    from crosslayer.studies.catalogue import STUDIES
    from crosslayer.studies.plots.style import picture
    from crosslayer.studies.runner import write_csv
    from crosslayer.studies.study import Settings

    chosen = STUDIES[name]
    if method not in (None, *chosen.methods):
        raise BadParameter(f"{name} examines the method {chosen.methods[0]}. Leave this out.", param_hint="--method")
    if chosen.networks is None and (networks or seed):
        raise BadParameter(f"{name} has one fixed network. Leave these out.", param_hint="--networks and --seed")
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadParameter(f"{str(output)!r} cannot be made: {error.strerror}.", param_hint="--output") from None

    terminal.prepare()
    terminal.mention_compiling()
    settings = Settings(range(seed, seed + (networks or chosen.networks or 1)), method or chosen.methods[0])
    rows = _run_with_a_bar(name, chosen.tasks(settings), processes)
    for table in chosen.findings(rows):
        terminal.show_table(*table)
    table_file, picture_file = output / f"{name}.csv", output / f"{name}.{picture_format}"
    write_csv(table_file, rows)
    with picture(picture_file) as figure:
        chosen.draw(figure, rows, settings)
    terminal.note(f"Wrote {table_file} and {picture_file}.")


def _run_with_a_bar(name: str, tasks: "list[Task]", processes: int | None) -> "list[Row]":
    from rich.console import Console
    from rich.progress import Progress

    from crosslayer.studies.runner import run_tasks

    with Progress(console=Console(stderr=True)) as progress:
        bar = progress.add_task(name, total=len(tasks))
        return run_tasks(tasks, processes, lambda: progress.advance(bar))
