"""Speed and quality of the design of frames against its targets, as Markdown.

Use a quiet machine. --quick takes one case of each kind, and leaves out mapc-optimal unless it is named.
"""

import os

# Only Crosslayer's own threads are measured. The libraries read these as they load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import platform
import secrets
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks.frames import behaviour, peer, targets
from benchmarks.frames.cases import CASES, FrameRun
from benchmarks.frames.trial import OVERRUN
from benchmarks.report import Report
from crosslayer import InputError
from crosslayer.design.warmup import warm_up

SECTIONS = {
    section.__name__: section
    for section in (
        targets.tiny,
        targets.rooms,
        targets.mid,
        targets.big,
        targets.trace,
        behaviour.scaling,
        behaviour.warm,
        behaviour.threads,
        peer.mapc,
    )
}


def main(arguments: Sequence[str] | None = None) -> None:
    names, run = _parse(arguments)
    warm_up()
    print(f"# Frame benchmarks{', quick form' * run.quick}\n")
    print(f"Crosslayer {version('crosslayer')} on Python {platform.python_version()}, with one thread unless stated.")
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}. Fresh seeds start at {run.seed}.")
    print(f"A design misses its target if it overruns its time limit by more than {OVERRUN - 1:.0%}.")
    if run.checker:
        print(f"It also misses if {run.checker.name} refuses its plan.")
    started, report = time.monotonic(), Report()
    try:
        for name in names:
            SECTIONS[name](run, report)
    except InputError as error:
        raise SystemExit(str(error)) from None
    print(f"\nTargets met: {report.met} of {report.met + report.missed}, in {time.monotonic() - started:.0f} s.")


def _file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text!r}.")
    return Path(text)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} should be a whole number from 0.")
    return int(text)


def _parse(arguments: Sequence[str] | None) -> tuple[list[str], FrameRun]:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.frames",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:10}{section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help="run only these")
    add("--quick", action="store_true", help="one case of each kind")
    add("--cases", dest="directory", type=Path, default=CASES, help="has NAME.json, and best_known in index.json")
    add("--only", default="*", metavar="PATTERN", help="only the cases with such a name, as in 'rooms_2x2_*'")
    add("--draws", type=_count, default=1, help="fresh draws like each case (1)")
    add("--seed", type=_count, default=secrets.randbelow(10**6), help="the first fresh seed (random)")
    add("--checker", type=_file, help="a Python script that takes PROBLEM.json and PLAN.json, and fails on a bad plan")
    add("--trace", type=_file, help="a K7 file, for the section trace")
    add("--mapc-python", type=_file, help="a Python 3.12, with or without mapc-optimal (looked for)")
    chosen = vars(parser.parse_args(arguments))
    names, run = chosen.pop("sections"), FrameRun(**chosen)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")
    try:
        if not run.stored("*"):
            parser.error(f"no case in {str(run.directory)!r} is called {run.only!r}. See its index.json.")
    except (OSError, ValueError, LookupError, TypeError, InputError) as error:
        parser.error(
            f"--cases needs NAME.json, and an index.json of {{NAME: {{'best_known': number}}}}. Got {error!r}."
        )
    return names or [name for name in SECTIONS if not (run.quick and name == "mapc")], run


if __name__ == "__main__":
    main()
