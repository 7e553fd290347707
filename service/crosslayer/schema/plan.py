"""The control-channel payload. Rates are in b/s/Hz of one subcarrier, and only non-zero entries are listed."""

from typing import Literal

from pydantic import Field

from crosslayer.schema.base import NodeId, OutputModel

StopReason = Literal["converged", "time_limit", "iteration_limit", "solver_failure", "nothing_to_send"]


class OnLink(OutputModel):
    """Something that belongs to a directed link."""

    link: int
    """The paper's label ℓ, from 1, by the order of `nodes`."""
    tx: NodeId
    rx: NodeId


class Transmission(OnLink):
    """A link that is on during a slot."""

    power_mw: float


class Slot(OutputModel):
    """An element of the paper's Γ: links that use a subcarrier together for a part of the interval."""

    subcarrier: int
    """From 1."""
    start: float
    """A fraction of the interval."""
    share: float
    """The paper's γ, a fraction of the interval."""
    transmissions: list[Transmission]


class Power(OnLink):
    """The paper's q. With `power_per_slot`, the mean while the link is on."""

    subcarrier: int
    power_mw: float


class Flow(OnLink):
    """The paper's x: what a link carries on a subcarrier for a destination, averaged over the interval."""

    subcarrier: int
    destination: NodeId
    rate: float
    rate_bps: float | None = None
    """Given where the subcarrier bandwidth is known."""


class Rate(OutputModel):
    """The paper's s: what a demand gets from end to end."""

    source: NodeId
    destination: NodeId
    rate: float
    rate_bps: float | None = None
    """Given where the subcarrier bandwidth is known."""


class SolverReport(OutputModel):
    """How a plan was found."""

    method: str
    stop_reason: str
    """`converged`, `time_limit`, `iteration_limit`, `solver_failure` or `nothing_to_send`."""
    iterations: int
    """How many GPs were solved."""
    seconds: float
    history: list[float]
    """The true objective after each GP."""


class Plan(OutputModel):
    """A schedule, powers and flows that satisfy every constraint of a problem."""

    schedule: list[Slot]
    powers: list[Power]
    flows: list[Flow]
    """Free of cycles."""
    rates: list[Rate]
    """One for each demand, in the order of `demands`."""
    objective: float
    """The value that `rates` reach."""
    upper_bound: float | None = None
    """No plan can beat this. null without `certify`."""
    gap: float | None = None
    """1 − objective ÷ upper_bound. null without `certify`."""
    solver: SolverReport | None = None
    """Crosslayer always fills this in. A plan from another tool may leave it out."""
    warnings: list[str] = Field(default_factory=list)
