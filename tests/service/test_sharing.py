"""One network must not starve another, on one worker."""

import asyncio
from contextlib import asynccontextmanager
from subprocess import PIPE

from benchmarks.cluster import eventually, network_of, reports_of
from crosslayer.channels.model import random_problem
from crosslayer.controller.processes.tasks import in_background
from crosslayer.controller.working import pool
from crosslayer.controller.working.solver_process import SolverProcess
from tests.service.support import WAIT, run_interval, send, slow_problem


def test_a_quick_network_is_served_beside_slow_ones_whether_or_not_they_look_slow(client, network):
    small = random_problem(15, 16, 20, demands=6, options=slow_problem(600).options)
    slow = {f"{network}-large": slow_problem(600), f"{network}-small": small}
    try:
        for name, problem in slow.items():
            client.put_network(name, network_of(problem, report_deadline_s=600))
            send(client, name, 1, reports_of(problem))
        eventually(lambda: [client.get_prompt(name).status for name in slow] == ["running"] * 2)
        assert [run_interval(client, network, number).status for number in (1, 2)] == ["succeeded"] * 2
        assert [client.get_interval(name).status for name in slow] == ["running"] * 2
    finally:
        for name in slow:
            client.delete_network(name)


def test_the_pool_grows_for_a_long_job_and_shrinks_after_it(monkeypatch):
    alive = []

    @asynccontextmanager
    async def quick_to_start(*_):
        solver = SolverProcess(await asyncio.create_subprocess_exec("sleep", "600", stdin=PIPE, stdout=PIPE))
        alive.append(solver)
        try:
            yield solver
        finally:
            solver.kill()
            await solver.exited()
            alive.remove(solver)

    async def grow_and_shrink():
        solvers = pool.SolverPool(threads=1)
        async with asyncio.timeout(WAIT), in_background(solvers.run()):
            await solvers.ready.wait()
            held = solvers.borrow(leave=1)
            assert solvers.borrow(leave=1) is None
            solvers.make_room_for("long")
            await solvers.wait_for_idle(2)
            assert len(alive) == 3
            solvers.forget("long")
            while len(alive) > 2:
                await asyncio.sleep(0.01)
            await asyncio.sleep(0.1)
            assert len(alive) == 2 and held.usable
        assert alive == []

    monkeypatch.setattr(pool, "warm_solver", quick_to_start)
    monkeypatch.setattr(pool, "_KEEP_SPARE_S", 0.02)
    asyncio.run(grow_and_shrink())
