"""Work that a controller queues: the states it passes through, and a one-off solve."""

from datetime import datetime
from typing import Literal

from crosslayer.schema.base import OutputModel
from crosslayer.schema.plan import Plan

Status = Literal["collecting", "queued", "running", "succeeded", "failed", "cancelled"]


class Work(OutputModel):
    """Something that ends in a plan or a stated reason."""

    status: Status
    """Only an interval is ever `collecting`."""
    error: str | None = None
    """Why it failed or was cancelled."""

    @property
    def ended(self) -> bool:
        """Whether the status is final."""
        return self.status in ("succeeded", "failed", "cancelled")


class Job(Work):
    """Work, with its way through the queue."""

    attempts: int = 0
    """How many times a worker has started on it."""
    queued_at: datetime | None = None
    started_at: datetime | None = None
    ended_at: datetime | None = None


class Solve(Job):
    """The design of one whole problem, apart from any network."""

    id: str
    plan: Plan | None = None
    """Given once the status is `succeeded`."""


class Health(OutputModel):
    """The answer of a probe."""

    status: Literal["ok"] = "ok"
    workers: int | None = None
    """How many warm workers are alive. Only the readiness probe counts them."""
