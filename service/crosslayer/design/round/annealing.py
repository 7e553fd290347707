"""Plans for max-min without time-sharing that do not come from the relaxation. See `kernels.annealing`."""

import numpy as np

from crosslayer.design.kernels.annealing import Routes, Space, State, anneal
from crosslayer.design.kernels.compiler import IntArray
from crosslayer.design.round.incumbent import Incumbent
from crosslayer.design.route.flows import route
from crosslayer.design.run import in_parallel
from crosslayer.design.scale.instance import Instance
from crosslayer.design.scale.quickest_routes import quickest_routes
from crosslayer.design.schedule import Schedule, within_budgets

_WORK_PER_PLACE = 0.4
"""What a move costs for each place of each subcarrier, as measured, in link sets tried."""
_MOVES_PER_CHOICE, _MOST_RUN_WORK = 400, 150_000
"""A run makes so many moves for each demand and subcarrier, within this work. Longer runs end better, and are fewer."""
_LEAST_RUNS = 2
_EXTRA_HOPS = 3
"""A path may be this much longer than the longest of the quickest routes."""
_WORTH_REFINING, _MOST_REFINED = 0.85, 3
"""So many of the best runs go to the GP, if they reach this part of the best value."""


def can_anneal(instance: Instance) -> bool:
    return instance.max_min and not instance.options.time_sharing and not instance.sources.penalty


def anneal_plans(incumbent: Incumbent, work: float, rng: np.random.Generator) -> None:
    """Spend about `work` on independent runs, and offer the best of them."""
    instance, routes = incumbent.instance, _routes(incumbent.instance)
    move_work = _WORK_PER_PLACE * instance.subcarriers * instance.air.most_links + len(routes.source) / 4
    moves = int(min(_MOVES_PER_CHOICE * len(routes.source) * instance.subcarriers, _MOST_RUN_WORK / move_work))
    paths = _quickest_paths(instance)

    def run(seed: int) -> tuple[float, State]:
        shape, links = (instance.subcarriers, instance.air.most_links), len(instance.air.tx)
        now, trial, best = (State(np.full(shape, -1), np.zeros(shape), paths.copy()) for _ in range(3))
        space = Space(np.zeros(links), np.zeros(links), np.zeros(shape), np.zeros(shape), np.zeros(instance.nodes))
        late = incumbent.generator.out_of_time
        return anneal(instance.air, routes, now, trial, best, space, 0 if late else moves, seed), best

    seeds = rng.integers(2**31, size=max(round(work / (moves * move_work + 1)), _LEAST_RUNS)).tolist()
    results = {round(np.log(level), 3): best for level, best in in_parallel(run, seeds) if level > 0}
    for log_level in sorted(results, reverse=True)[:_MOST_REFINED]:
        if np.exp(log_level) > _WORTH_REFINING * incumbent.value:
            links, power, _ = results[log_level]
            schedule = Schedule(np.arange(len(links)), links, power, np.ones(len(links))).without(links < 0)
            design = route(instance, within_budgets(instance, schedule), incumbent.last_call)
            incumbent.offer(design)
            incumbent.refine(design)


def _routes(instance: Instance) -> Routes:
    demands, link_of = instance.demands, np.full((instance.nodes, instance.nodes), -1)
    link_of[instance.tail, instance.head] = np.arange(len(instance.tail))
    sink = instance.destination[demands.commodity]
    allowed = np.ascontiguousarray(instance.balances.carries[:, demands.commodity])
    remaining = np.ascontiguousarray(instance.airtime[:, sink])
    return Routes(link_of, allowed, demands.source, sink, demands.weight, instance.hop_time, remaining, instance.peak)


def _quickest_paths(instance: Instance) -> IntArray:
    """[demand, hop] the nodes, and then −1."""
    routes = quickest_routes(instance)
    paths = np.full((len(routes), max(map(len, routes)) + _EXTRA_HOPS + 2), -1)
    for path, source, links in zip(paths, instance.demands.source, routes, strict=True):
        path[0], path[1 : len(links) + 1] = source, instance.head[links]
    return paths
