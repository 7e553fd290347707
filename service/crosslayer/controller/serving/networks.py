"""Registering networks."""

import json
import math
import secrets
from typing import Any, NamedTuple

from crosslayer.controller.state.records import digest, network_of
from crosslayer.controller.state.settings import Capacity
from crosslayer.controller.state.store import Store
from crosslayer.controller.state.sweeper import Sweeper
from crosslayer.schema.network import Network, NetworkSummary
from crosslayer.schema.problem import Node, reference_db


class Members(NamedTuple):
    """Who belongs to a network, and the secret behind their tokens, which goes when the network does."""

    nodes: list[str]
    secret: str


class Networks:
    def __init__(self, store: Store, sweeper: Sweeper, capacity: Capacity) -> None:
        self._store = store
        self._sweeper = sweeper
        self._kept = capacity.retain_intervals

    async def put(self, name: str, network: Network) -> bool:
        """Returns whether the network is new. Intervals that are open keep the setup that they opened with."""
        setup = network.model_dump_json()
        reply = await self._store.run(
            "put_network",
            network=name,
            epoch=secrets.token_hex(8),
            secret=secrets.token_hex(32),
            setup=setup,
            revision=digest(setup),
            # An earlier report can be reused only while its numbers mean the same.
            scale=f"{network.subcarriers} {network.gain_unit} {reference_db(network)}",
            nodes=json.dumps([node.id for node in network.nodes]),
            prompt=json.dumps(_lasting_prompt(network)),
            subcarriers=network.subcarriers,
            deadline_s=network.report_deadline_s,
            max_stale=network.max_stale_intervals,
            time_limit_s=network.options.time_limit_s,
            period_s=network.period_s,
            target_loss=network.target_loss,
            retain_intervals=self._kept,
        )
        if network.period_s:
            self._sweeper.expect_deadline(0.0)
        return "created" in reply.record

    async def get(self, name: str) -> Network:
        return network_of((await self._store.run("get_network", network=name)).record["setup"])

    async def members(self, name: str) -> Members:
        record = (await self._store.run("get_network", network=name)).record
        return Members(json.loads(record["nodes"]), record["secret"])

    async def summaries(self) -> list[NetworkSummary]:
        rows = (await self._store.run("list_networks")).rows
        return sorted(map(NetworkSummary.model_validate, rows), key=lambda summary: summary.id)

    async def delete(self, name: str) -> None:
        await self._store.run("delete_network", network=name)


def _lasting_prompt(network: Network) -> dict[str, Any]:
    """The fields of a Prompt that are the same in every interval."""
    pilots = [
        {"node": node.id, "order": order, "power_dbm": _pilot_power_dbm(network, node)}
        for order, node in enumerate(network.nodes, 1)
    ]
    return {"pilots": pilots, "subcarriers": network.subcarriers, "gain_unit": network.gain_unit}


def _pilot_power_dbm(network: Network, node: Node) -> float:
    if network.pilot_power_dbm is not None:
        return network.pilot_power_dbm
    spread_dbm = node.power_budget_dbm - 10 * math.log10(network.subcarriers)
    return spread_dbm if node.peak_power_dbm is None else min(spread_dbm, node.peak_power_dbm)
