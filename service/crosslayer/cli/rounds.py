"""Simulated intervals as they happen: a line for each, then what each demand got."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

from crosslayer.cli.plan_tables import rate_text
from crosslayer.cli.terminal import count_text, path_text, say, show_table, warn
from crosslayer_client.simulator import Round

_LINE = "{:>8}  {:>9}  {:>9}  {:>7}  {:>8}  {:>8}  {}"


def follow(rounds: AsyncGenerator[Round, None], show: Callable[[Round], None], period_s: float = 0.0) -> None:
    """Show each round, and start them no less than `period_s` apart."""

    async def run() -> None:
        async with aclosing(rounds):
            started = time.monotonic()
            async for done in rounds:
                show(done)
                await asyncio.sleep(started + period_s - time.monotonic())
                started = time.monotonic()

    asyncio.run(run())


class Log:
    """Prints rounds, and keeps only their totals, so that an endless run stays small."""

    def __init__(self, as_json: bool = False) -> None:
        self.count = 0
        self.unplanned = 0
        self._as_json = as_json
        self._promised: Counter[tuple[str, str]] = Counter()
        self._delivered: Counter[tuple[str, str]] = Counter()
        self._warnings: list[str] = []

    def show(self, done: Round) -> None:
        if not self.count and done.interval.interval > 1:
            warn(
                f"The network {done.interval.network} has run before, so its mean rates, last reports and last plan "
                "can carry over. For a run that stands alone, choose another --network."
            )
        if not self.count and not self._as_json:
            say(_LINE.format("interval", "promised", "delivered", "gap", "solve ms", "total ms", "").rstrip())
        self.count += 1
        self.unplanned += done.interval.plan is None
        self._promised.update(done.promised)
        self._delivered.update(done.delivered)
        say(_json_line(done) if self._as_json else _text_line(done))
        if plan := done.interval.plan:
            for warning in plan.warnings:
                if warning not in self._warnings:  # One that lasts is shown when it starts.
                    warn(warning)
            self._warnings = plan.warnings
        else:
            warn(f"Interval {done.interval.interval} has no plan. {done.interval.error}")

    def summarise(self) -> None:
        if self._as_json or not self._promised:
            return
        rows = [(path_text(pair), self._promised[pair], self._delivered[pair]) for pair in self._promised]
        rows.append(("all", self._promised.total(), self._delivered.total()))
        show_table(
            f"Mean rates over {count_text(self.count, 'interval')}, in b/s/Hz",
            ["demand", ">promised", ">delivered", ">share"],
            [
                [name, *(rate_text(total / self.count) for total in (due, got)), f"{got / due:.1%}" if due else "-"]
                for name, due, got in rows
            ],
        )
        if len(self._delivered) > 1 and (squares := sum(got**2 for got in self._delivered.values())):
            say(f"\nJain's fairness index: {self._delivered.total() ** 2 / (len(self._delivered) * squares):.3f}")


def _text_line(done: Round) -> str:
    interval = done.interval
    remarks: list[str] = [] if interval.plan else [interval.status]
    if interval.missing:
        remarks.append(f"{count_text(len(interval.missing), 'report')} missing")
    return _LINE.format(
        interval.interval,
        rate_text(sum(done.promised.values())),
        rate_text(sum(done.delivered.values())),
        "-" if interval.gap is None else f"{interval.gap:z.2%}",
        "-" if interval.solve_seconds is None else f"{1000 * interval.solve_seconds:.0f}",
        f"{1000 * done.seconds:.0f}",
        ", ".join(remarks),
    ).rstrip()


def _json_line(done: Round) -> str:
    fields = {"interval", "status", "error", "missing", "objective", "upper_bound", "gap", "solve_seconds"}
    rates = [
        {"source": pair[0], "destination": pair[1], "promised": promised, "delivered": done.delivered[pair]}
        for pair, promised in done.promised.items()
    ]
    return json.dumps({**done.interval.model_dump(include=fields), "seconds": done.seconds, "rates": rates})
