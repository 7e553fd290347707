"""One radio. It knows its own traffic, what it hears of the pilots, and what the controller tells it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crosslayer.schema.interval import Prompt
from crosslayer.schema.network import Report, ReportedDemand, ReportedGain
from crosslayer.schema.part import NodePart
from crosslayer.schema.service_errors import ConflictError
from crosslayer.schema.units import from_db
from crosslayer_client._clients import AsyncClient
from crosslayer_client.simulator._air import Air

_FALSE_ALARMS = 1e-6
"""How often noise alone passes for a pilot. Without such a threshold, every pair of nodes would seem to be a link."""


def estimate_gains_db(received: NDArray[np.complex128], power_dbm: float, symbols: float) -> list[float | None]:
    """The paper's g in dB on each subcarrier, or None where no pilot stands out from the noise.

    The energy of the averaged pilot is p g + 1 ÷ symbols in the mean, so the noise's part is taken off.
    """
    noise = 1 / symbols
    return [
        10 * math.log10((energy - noise) / from_db(power_dbm)) if energy > -math.log(_FALSE_ALARMS) * noise else None
        for energy in (np.abs(received) ** 2).tolist()
    ]


@dataclass(frozen=True)
class SimulatedNode:
    """A node with its own connection, token and noise."""

    id: str
    network: str
    client: AsyncClient
    rng: np.random.Generator
    pilot_symbols: float
    report_loss: float

    async def take_part(self, interval: int, air: Air, demands: Sequence[ReportedDemand], wait: float) -> NodePart:
        """Hear the prompt, measure, report, and fetch this node's part of the plan."""
        prompt = await self.client.get_prompt(self.network, interval, wait=wait)
        report = Report(node=self.id, gains=self._measure(prompt, air), demands=list(demands))
        if self.rng.random() >= self.report_loss:
            with suppress(ConflictError):  # It missed the deadline, and the interval lists it as missing.
                await self.client.report(self.network, interval, report)
        return await self.client.get_part(self.network, interval, self.id, wait=wait)

    def _measure(self, prompt: Prompt, air: Air) -> list[ReportedGain]:
        gains = []
        for pilot in prompt.pilots:
            if pilot.node != self.id:
                received = air.pilot(pilot, self.id, self.pilot_symbols, self.rng)
                values = estimate_gains_db(received, pilot.power_dbm, self.pilot_symbols)
                if any(value is not None for value in values):
                    gains.append(ReportedGain(tx=pilot.node, values=values))
        return gains
