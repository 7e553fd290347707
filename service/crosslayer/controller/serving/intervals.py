"""Signalling intervals: opening them, taking reports, and reading what came of them."""

import asyncio
import json
from contextlib import aclosing, suppress
from datetime import UTC, datetime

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


class NotYetError(NotFoundError):
    """The interval that was asked for may still come."""


class Intervals:
    """Where a method takes an interval as text, that is a number, `latest` or `last_good`."""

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
            rules = (await self._store.run("report_setup", network=network, interval=interval)).record
            if len(self._recent_setups) > MAX_NETWORKS:
                self._recent_setups.clear()
            self._recent_setups[network] = rules
            if receipt := await self._report_under(rules, network, interval, report):
                return receipt

    async def _report_under(self, rules: Record, network: str, interval: int, report: Report) -> Receipt | None:
        setup = network_of(rules["setup"])
        record, _ = await self._store.run(
            "report",
            network=network,
            interval=interval,
            node=report.node,
            report=checked_report(report, setup),
            revision=rules["revision"],
            retain_intervals=self._kept,
        )
        if "setup_changed" in record:
            return None
        if "opened" in record:
            self._sweeper.expect_deadline(setup.report_deadline_s)
        return Receipt.model_validate({**record, "interval": interval, "node": report.node})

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
                "plan": plan_of(record),
            }
        )

    async def part(self, network: str, interval: str, node: str, wait: float) -> NodePart:
        record = await self._read("get_part", network, interval, wait, node=node)
        return NodePart.model_validate({**record, **json.loads(record.get(f"part:{node}", "{}")), "node": node})

    async def setup(self, network: str, interval: str) -> Network:
        return network_of((await self._read("get_setup", network, interval, 0.0))["setup"])

    async def problem(self, network: str, interval: str) -> Problem:
        record = await self._read("get_inputs", network, interval, 0.0)
        if record["status"] == "collecting":
            raise ConflictError(f"Interval {record['interval']} is still collecting reports. Ask again once it closes.")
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
        async with aclosing(self._wakeups.chances(network, wait)) as chances:
            async for _ in chances:
                record = (await self._store.run(operation, network=network, interval=interval, node=node)).record
                if node is not None and "nodes" in record and node not in json.loads(record["nodes"]):
                    raise NotFoundError(f"Interval {record['interval']} has no node {node[:80]!a}. Check the id.")
                if until in record:
                    break
                interval = record.get("interval", interval)
        if "not_yet" in record:
            lack = {"latest": "No interval has opened", "last_good": "No interval has a plan"}
            raise NotYetError(f"{lack.get(interval, f'Interval {interval} has not opened')} yet. Ask again later.")
        return record


def prompt_of(network: str, record: Record) -> Prompt:
    deadline = datetime.fromtimestamp(float(record["deadline"]), UTC)
    return Prompt(network=network, interval=int(record["interval"]), deadline=deadline, **json.loads(record["prompt"]))
