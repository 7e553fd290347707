"""One attempt at one job: start it, watch over the solve, and store what came of it."""

import asyncio
import logging
from contextlib import suppress

from crosslayer.controller.processes.tasks import first_of
from crosslayer.controller.state.records import Record
from crosslayer.controller.state.store import Store
from crosslayer.controller.working.solver_process import SolverDiedError, SolverProcess
from crosslayer.schema.service_errors import UnavailableError

_CHECK_S = 0.2
"""How often a running job's record is read, to learn whether it was cancelled."""
_OVERRUN_FACTOR = 1.25
_OVERRUN_GRACE_S = 20.0
"""Covers what the time limit does not: reading a large problem, and the first import of cvxpy."""
_log = logging.getLogger(__name__)


async def attempt(store: Store, solver: SolverProcess, job: str, hand_back: asyncio.Event) -> None:
    """Raises `UnavailableError` if the job could not be started. It is then offered again."""
    inputs = (await store.run("start_job", job=job)).record
    if "ended" in inputs:
        return
    allowed_s = _OVERRUN_FACTOR * float(inputs["time_limit_s"]) + _OVERRUN_GRACE_S
    solving = asyncio.create_task(asyncio.wait_for(solver.ask(inputs), allowed_s))
    fault = None
    try:
        await first_of(solving, _ended_elsewhere(store, job), hand_back.wait())
    except SolverDiedError as error:
        fault = str(error)
    except TimeoutError:
        fault = f"the solver gave no answer in {allowed_s:.0f} s, far past its time limit"
    context = {"job": job, "network": inputs.get("network"), "interval": int(inputs.get("interval", 0)) or None}
    if fault or solving.cancelled():
        if fault:
            _log.warning("An attempt was lost", extra={**context, "error": fault})
        await _insist(
            store, "release_job", {"job": job, "attempt": inputs["attempts"]} | ({"fault": fault} if fault else {})
        )
        return
    result = solving.result()
    if trace := result.pop("traceback", None):
        _log.error("The solver raised an exception", extra={**context, "traceback": trace})
    await _insist(store, "fail_job" if "error" in result else "complete_job", {"job": job, **result})


async def _ended_elsewhere(store: Store, job: str) -> None:
    while True:
        await asyncio.sleep(_CHECK_S)
        with suppress(UnavailableError):
            if "ended" in (await store.run("check_job", job=job)).record:
                return


async def _insist(store: Store, operation: str, arguments: Record) -> None:
    """Hold a result through an outage, so that the work is not done again."""
    while True:
        with suppress(UnavailableError):
            await store.run(operation, **arguments)
            return
        await asyncio.sleep(_CHECK_S)
