"""Learnt margins against the best fixed one: `python -m benchmarks.margins`.

Each plan is designed on one interval's gains, and judged on the next one's by the simulator's air. The learner starts
from nothing, and its first 20 intervals are left out. The fixed margin is tuned in hindsight, for each network apart,
on the very intervals that are judged.
"""

import argparse
import logging
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks.margin_runs import RADIOS, SETTLING, TARGET_LOSS, Sent, fixed, learnt, mixed, modelled, replayed
from benchmarks.report import Report
from crosslayer import Problem

_MOST_LOSS = 0.08
_LEAST_RATE_SHARE = 0.93
_MARGINS_DB = [0.0, *(round(0.05 * 1.4**step, 2) for step in range(20))]
"""The fixed margins that may be tried. Closer ones interpolate better, and take longer."""


class Outcome(NamedTuple):
    """Means over the judged intervals."""

    promised: float
    loss: float
    margin_db: float

    @classmethod
    def of(cls, run: Sequence[Sent]) -> "Outcome":
        losses = [loss for sent in run if (loss := sent.link_loss()) is not None]
        promised, margin_db = np.mean([(sent.plan.objective, sent.margin_db()) for sent in run], axis=0).tolist()
        return cls(promised, float(np.mean(losses or [0.0])), margin_db)


class Comparison(NamedTuple):
    """One network's learnt margins, beside the fixed margin that loses the target and the one that loses as much."""

    learnt: Outcome
    at_target: Outcome
    at_same_loss: Outcome


def compare(problems: Sequence[Problem]) -> Comparison:
    own = Outcome.of(learnt(problems))

    @cache
    def tried(place: int) -> Outcome:
        return Outcome.of(fixed(problems, _MARGINS_DB[place]))

    def at_loss(loss: float) -> Outcome:
        """Between the two neighbouring margins whose losses lie on either side."""
        place = min(int(np.searchsorted(_MARGINS_DB, own.margin_db)), len(_MARGINS_DB) - 1)
        while tried(place).loss > loss and place < len(_MARGINS_DB) - 1:
            place += 1
        while place and tried(place - 1).loss <= loss:
            place -= 1
        safe = tried(place)
        if not place or safe.loss > loss:
            return safe
        bold = tried(place - 1)
        part = (loss - safe.loss) / (bold.loss - safe.loss)
        return Outcome(*(a + part * (b - a) for a, b in zip(safe, bold, strict=True)))

    return Comparison(own, at_loss(TARGET_LOSS), at_loss(own.loss))


def show(report: Report, radio: str, channel: str, networks: Iterator[Sequence[Problem]]) -> None:
    results = [compare(problems) for problems in networks]
    losses = [result.learnt.loss for result in results]
    shares = [result.learnt.promised / result.at_target.promised for result in results]
    report.row(
        radio,
        channel,
        f"{np.mean(losses):.1%} ({max(losses):.1%})",
        f"{np.mean([result.learnt.margin_db for result in results]):.2f}",
        f"{np.mean([result.at_target.margin_db for result in results]):.2f}",
        f"{np.mean(shares):.1%} ({min(shares):.1%})",
        f"{np.mean([result.learnt.promised / result.at_same_loss.promised for result in results]):.1%}",
        report.verdict("both", max(losses) <= _MOST_LOSS and min(shares) >= _LEAST_RATE_SHARE),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radios", nargs="+", choices=RADIOS, default=list(RADIOS))
    parser.add_argument("--correlations", nargs="*", type=float, default=[0.9, 0.99, 0.999])
    parser.add_argument("--mixed", action="store_true", help="also run networks in which only some nodes move")
    parser.add_argument("--trace", help="also replay this file, such as a K7 trace")
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=[20, 21, 22], help="each draws a network and its demands"
    )
    parser.add_argument("--intervals", type=int, default=80, help=f"how many to judge, after the first {SETTLING}")
    arguments = parser.parse_args()
    logging.getLogger("crosslayer").setLevel(logging.ERROR)
    channels = {f"correlation {value:g}": partial(modelled, value) for value in arguments.correlations}
    if arguments.mixed:
        channels["mixed speeds"] = partial(mixed)
    if arguments.trace:
        channels["trace"] = partial(replayed, arguments.trace)
    report = Report()
    report.table(
        f"Learnt margins, for a target loss of {TARGET_LOSS:.0%}",
        f"Means over the seeds, each with {arguments.intervals} intervals, and the worst in brackets. "
        f"Each must lose at most {_MOST_LOSS:.0%}, and promise at least {_LEAST_RATE_SHARE:.0%} of the fixed margin's "
        "rate.",
        *("radio", "channel", "loss", "learnt, dB", "fixed, dB", "rate over fixed", "at equal loss", "targets"),
    )
    for radio in arguments.radios:
        for name, draw in channels.items():
            show(report, radio, name, (draw(radio, seed, arguments.intervals) for seed in arguments.seeds))
    raise SystemExit(1 if report.missed else 0)


if __name__ == "__main__":
    main()
