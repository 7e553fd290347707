"""The guided method, step by step."""

from dataclasses import dataclass

from crosslayer.design.guided.generation import Generator
from crosslayer.design.guided.master import Master
from crosslayer.design.guided.refine import refine, without_short_slots
from crosslayer.design.guided.search import Region, Search
from crosslayer.design.guided.start import first_prices, quickest_routes
from crosslayer.design.instance import Instance
from crosslayer.design.outcome import Outcome

WORK = 300_000
DEBUG = []


@dataclass(frozen=True)
class Prices:
    """What the search leaves for the certificate."""

    root: Region
    leaves: list[Region]


def design_guided(instance: Instance, deadline: float, last_call: float) -> tuple[Outcome, Prices]:
    options = instance.options
    master = Master(instance)
    master.add_nearest(quickest_routes(instance))
    generator = Generator(master, deadline)
    relaxation = generator.relax(first_prices(instance), 10 * options.tolerance, 8)
    relaxation = generator.relax(relaxation.dual, options.tolerance / 2, 48)
    root, mix = Region.of((), relaxation), master.mix()
    search = Search(generator, last_call)
    usage = search.round(mix, relaxation)
    history: list[float] = []
    leaves = [root]
    import time

    DEBUG[:] = []

    def note(s):
        DEBUG.append(
            f"{s} {search.best.value / relaxation.ceiling:.4f} {1e3 * (time.monotonic() - deadline + 0.85 * options.time_limit_s):.0f}ms"
        )

    note("root")
    enough = relaxation.value * (1 - options.tolerance)
    if search.best.value < enough and not options.power_per_slot:
        if options.time_sharing:
            search.narrow_powers(relaxation, mix, usage)
        else:
            search.fix_subcarriers(relaxation, mix)
        note("dive")
    search.offer(refine(instance, search.best, history, deadline))
    note("gp")
    if search.best.value < enough and not (options.power_per_slot and options.time_sharing):
        refined = search.best
        leaves = search.branch(root, generator.work + WORK)
        note(f"tree{search.nodes}")
        if search.best is not refined:
            search.offer(refine(instance, search.best, history, deadline))
            note("gp")
    design = without_short_slots(instance, search.best, last_call)
    return Outcome(design, "time_limit" if generator.out_of_time else "converged", history), Prices(root, leaves)
