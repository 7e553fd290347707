"""Signalling intervals: opening them, taking reports, and reading what came of them."""

import asyncio
import json
from contextlib import aclosing, suppress

from crosslayer.controller.state.records import Record, digest, network_of, plan_of
from crosslayer.controller.state.reports import assemble, checked_report
from crosslayer.controller.state.settings import Capacity
from crosslayer.controller.state.store import Store
from crosslayer.controller.state.sweeper import Sweeper
from crosslayer.controller.state.wakeups import Wakeups
from crosslayer.schema.errors import InputError
from crosslayer.schema.interval import Interval, IntervalPage, IntervalSummary, Prompt
from crosslayer.schema.network import Network, Receipt, Report
from crosslayer.schema.part import NodePart
from crosslayer.schema.problem import Problem
from crosslayer.schema.service_errors import ConflictError, NotFoundError
from crosslayer.schema.service_limits import MAX_NETWORKS

_NOT_YET = {
    "latest": "No interval has opened yet. Ask again later.",
    "last_good": "No interval has a plan yet. Ask again later.",
    "next": "The next interval has not opened yet. Ask again, with a longer wait.",
}


class NotYetError(NotFoundError):
    """The interval that was asked for may still come."""


class Intervals:
    """Where a method takes an interval as text, that is a number, `latest`, `last_good` or `next`."""

    def __init__(self, store: Store, wakeups: Wakeups, sweeper: Sweeper, capacity: Capacity) -> None:
        self._store = store
        self._wakeups = wakeups
        self._sweeper = sweeper
        self._kept = capacity.retain_intervals
        self._recent_setups: dict[str, Record] = {}

    async def open(self, network: str, idempotency_key: str | None) -> Prompt:
        once = idempotency_key and digest(idempotency_key)
        record = (
            await self._store.run("open_interval", network=network, once=once, retain_intervals=self._kept)
        ).record
        self._sweeper.expect_deadline(float(record["deadline"]) - float(record["opened_at"]))
        return prompt_of(network, record)

    async def report(self, network: str, interval: int, report: Report) -> Receipt:
        """The setup that the last report met is tried first, which spares a read. The write checks that it holds."""
        with suppress(InputError):
            rules = self._recent_setups.get(network)
            if rules and (receipt := await self._report_under(rules, network, interval, report)):
                return receipt
        while True:  # Again only if the network changed between the read and the write.
            rules = (await self._store.run("get_report_rules", network=network, interval=interval)).record
            if len(self._recent_setups) > MAX_NETWORKS:
                self._recent_setups.clear()
            self._recent_setups[network] = rules
            if receipt := await self._report_under(rules, network, interval, report):
                return receipt

    async def _report_under(self, rules: Record, network: str, interval: int, report: Report) -> Receipt | None:
        setup = network_of(rules["setup"])
        checked = checked_report(report, setup, {*json.loads(rules["nodes"]), *json.loads(rules.get("former", "[]"))})
        record, _ = await self._store.run(
            "report",
            network=network,
            interval=interval,
            node=report.node,
            report=checked.text,
            revision=rules["revision"],
            retain_intervals=self._kept,
        )
        if "setup_changed" in record:
            return None
        if "opened" in record:
            self._sweeper.expect_deadline(setup.report_deadline_s)
        warnings = checked.warnings + _receipt_warnings(interval, record)
        return Receipt.model_validate({**record, "interval": interval, "node": report.node, "warnings": warnings})

    async def prompt(self, network: str, interval: str, wait: float) -> Prompt:
        return prompt_of(network, await self._read("get_prompt", network, interval, wait, until="opened_at"))

    async def get(self, network: str, interval: str, wait: float) -> Interval:
        record = await self._read("get_interval", network, interval, wait)
        nodes, stale = json.loads(record["nodes"]), json.loads(record.get("stale", "{}"))
        reported = [node for node in nodes if f"report:{node}" in record and node not in stale]
        return Interval.model_validate(
            {
                **record,
                "reported": reported,
                "missing": [node for node in nodes if node not in reported],
                "stale": [node for node in nodes if node in stale],
                "weights": json.loads(record.get("weights", "[]")),
                "margins": [
                    {"tx": tx, "rx": rx, "margin_db": margin_db}
                    for tx, rx, margin_db in json.loads(record.get("margins", "[]"))
                ],
                "time_limit_s": record.get("granted_s"),
                "starts_in_s": _seconds_until(record, "starts_at"),
                "plan": plan_of(record),
            }
        )

    async def part(self, network: str, interval: str, node: str, wait: float) -> NodePart:
        record = await self._read("get_part", network, interval, wait, node=node)
        duties, starts_in_s = json.loads(record.get(f"part:{node}", "{}")), _seconds_until(record, "starts_at")
        return NodePart.model_validate({**record, **duties, "node": node, "starts_in_s": starts_in_s})

    async def setup(self, network: str, interval: str) -> Network:
        return network_of((await self._read("get_setup", network, interval, 0.0))["setup"])

    async def problem(self, network: str, interval: str) -> Problem:
        record = await self._read("get_inputs", network, interval, 0.0)
        if record["status"] == "collecting":
            raise ConflictError(f"Interval {record['interval']} is still collecting reports. Ask again once it closes.")
        if "ended_at" not in record and network_of(record["setup"]).target_loss:
            raise ConflictError(f"Interval {record['interval']} has no margins yet. Ask again once it has ended.")
        try:
            return (await asyncio.to_thread(assemble, record)).problem
        except InputError as error:
            raise ConflictError(str(error)) from None

    async def page(self, network: str, before: int | None, limit: int) -> IntervalPage:
        rows = (await self._store.run("list_intervals", network=network, before=before, limit=limit + 1)).rows
        intervals = list(map(IntervalSummary.model_validate, rows[:limit]))
        return IntervalPage(intervals=intervals, next_before=intervals[-1].interval if rows[limit:] else None)

    async def _read(
        self, operation: str, network: str, interval: str, wait: float, until: str = "ended_at", node: str | None = None
    ) -> Record:
        """Wait until the interval has the field `until`. A name is resolved once, so `latest` does not run away."""
        after = None
        async with aclosing(self._wakeups.chances(network, wait)) as chances:
            async for _ in chances:
                record, _rows = await self._store.run(
                    operation, network=network, interval=interval, node=node, after=after
                )
                if "asleep" in record:
                    await self._sweeper.wake_clock(network)
                if node is not None and "nodes" in record and node not in json.loads(record["nodes"]):
                    raise NotFoundError(f"Interval {record['interval']} has no node {node[:80]!a}. Check the id.")
                if until in record:
                    break
                interval, after = record.get("interval", interval), record.get("after")
        if "not_yet" in record:
            raise NotYetError(_NOT_YET.get(interval, f"Interval {interval} has not opened yet. Ask again later."))
        return record


def prompt_of(network: str, record: Record) -> Prompt:
    timing = {"deadline": record["deadline"], "deadline_in_s": _seconds_until(record, "deadline")}
    which = {"network": network, "interval": record["interval"], "status": record["status"]}
    return Prompt.model_validate(json.loads(record["prompt"]) | which | timing)


def _seconds_until(record: Record, field: str) -> float | None:
    """By the clock of Redis, from when it gave the record."""
    return round(float(record[field]) - float(record["now"]), 6) if field in record else None


def _receipt_warnings(interval: int, receipt: Record) -> list[str]:
    if "unawaited" in receipt:
        return [
            f"Interval {interval} did not wait for this node, which had been left out. The report is kept for reuse, "
            "and the next interval waits for the node again."
        ]
    if "stray" in receipt:
        return [
            f"The network is at interval {receipt['latest']}. Interval {interval} gets a plan only if the other nodes "
            "report in it too."
        ]
    return []
