"""The guided method, step by step."""

import numpy as np

from crosslayer.design.guided.certificate import Prices
from crosslayer.design.guided.generation import Generator, Relaxation
from crosslayer.design.guided.master import Master, Mix
from crosslayer.design.guided.refine import without_short_slots
from crosslayer.design.guided.routes import plain_design
from crosslayer.design.guided.search import Region, Search
from crosslayer.design.guided.start import first_columns, first_prices
from crosslayer.design.instance import Instance
from crosslayer.design.outcome import Outcome

_NARROW, _MIDDLING, _WIDE = 8, 16, 48
"""Beam widths for pricing."""
_TREE_WORK = 300_000
"""The most that one start spends on branching: about 0.3 s. See `Generator.work`."""


def design_guided(
    instance: Instance, deadline: float, last_call: float, earlier: Mix | None = None
) -> tuple[Outcome, Prices]:
    """Search until `deadline`, and have a design by `last_call`. `earlier` holds the slots of a plan to start from."""
    options = instance.options
    generator, relaxation = select_sets(instance, deadline, earlier)
    root, mix = Region.of((), relaxation), generator.master.mix()
    search, leaves = Search(generator, last_call), [root]
    usage = search.round(mix, relaxation)
    exact = options.power_per_slot and options.time_sharing  # The relaxation is then the problem itself.

    def shortfall() -> float:
        """How far the best design is below the relaxation, in tolerances."""
        return 0.0 if exact else (1 - search.best.value / max(relaxation.value, 1e-300)) / options.tolerance

    if earlier is not None and not options.time_sharing:
        search.round(earlier, relaxation)
    if shortfall() > 1 and options.time_sharing:
        search.narrow_powers(relaxation, mix, usage)
    elif shortfall() > 1:
        search.fix_subcarriers(relaxation, mix)
    search.refine()
    if shortfall() > 1:
        work = _TREE_WORK * min(shortfall() / 20, 1.0) * (1.0 if earlier is None else 0.25)
        leaves = search.branch(root, work)
        rng = np.random.default_rng(options.seed)
        for _ in range(options.starts - 1 if min(leaves).relaxation.ceiling > search.cutoff else 0):
            search.explore(root, work, rng)
        search.refine()
    out_of_time = generator.out_of_time
    if out_of_time or search.best.value < 1e-3 * relaxation.value:
        search.offer(plain_design(instance))
    design = without_short_slots(instance, search.best, last_call)
    return Outcome(design, "time_limit" if out_of_time else "converged", search.history), Prices(root, leaves)


def select_sets(instance: Instance, deadline: float, earlier: Mix | None = None) -> tuple[Generator, Relaxation]:
    """Solve the relaxation: roughly with a narrow beam, then closely with a wide one."""
    master, options = Master(instance), instance.options
    master.add_nearest(first_columns(instance))
    generator = Generator(master, deadline)
    if earlier is not None:
        master.add_nearest(earlier)
        master.solve(deadline)
        if not options.certify:  # The earlier plan brings the rare sets along, and no proof needs close prices.
            return generator, generator.relax(first_prices(instance), options.tolerance, _MIDDLING)
    rough = generator.relax(first_prices(instance), 10 * options.tolerance, _NARROW)
    return generator, generator.relax(rough.dual, options.tolerance / 2, _WIDE)
