"""`crosslayer verify`."""

import json
from typing import Annotated

from typer import Argument, Exit, Option

from crosslayer.cli.flags import Rules, with_groups
from crosslayer.cli.radio_flags import Radio, Traffic


@with_groups
def verify(
    problem_file: Annotated[str, Argument(metavar="PROBLEM.json", help="A Problem, or - for standard input.")],
    plan_file: Annotated[str, Argument(metavar="PLAN.json", help="A Plan from any tool, or - for standard input.")],
    *,
    as_json: Annotated[bool, Option("--json", help="Print {feasible, faults}.")] = False,
    power_dbm: Annotated[float | None, Option(help="Give every node this budget.")] = None,
    rules: Rules,
    radio: Radio,
    traffic: Traffic,
) -> None:
    """Check anyone's plan against a problem's constraints.

    Exits with 0 if the plan is feasible, 1 if it is not, and 2 if a file cannot be read. Flags replace what the
    problem says, as they do for solve.
    """
    from crosslayer.channels import read_plan
    from crosslayer.cli import terminal
    from crosslayer.cli.frame_tables import frame_text
    from crosslayer.cli.overrides import overridden
    from crosslayer.cli.plan_tables import objective_text, show_rates
    from crosslayer.design.verify import verify as find_faults

    terminal.prepare()
    problem = overridden(radio.read_problem(problem_file), rules.options(), power_dbm)
    problem = traffic.apply(radio.apply(problem))
    plan = read_plan(plan_file)
    faults = find_faults(problem, plan)
    if as_json:
        print(json.dumps({"feasible": not faults, "faults": faults}))
    elif faults:
        terminal.say(f"The plan is not feasible. It has {terminal.count_text(len(faults), 'fault')}:")
        for fault in faults:
            terminal.say(f"- {fault}")
    else:
        terminal.say(f"The plan is feasible. {objective_text(problem, plan)}")
        if plan.frame:
            terminal.say(frame_text(plan.frame))
        if plan.rates:
            show_rates(problem, plan)
    raise Exit(1 if faults else 0)
