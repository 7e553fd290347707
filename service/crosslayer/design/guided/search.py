"""One network from the relaxation to a design: select, round, refine and branch, for as long as that gains anything."""

from collections.abc import Iterator

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.outcome import Outcome
from crosslayer.design.prove.link_sets import Cover, report_early_bound
from crosslayer.design.refine.short_slots import without_short_slots
from crosslayer.design.round.annealing import anneal_plans, can_anneal
from crosslayer.design.round.dives import hold_subcarriers, narrow_powers
from crosslayer.design.round.incumbent import Incumbent
from crosslayer.design.round.tree import Tree, search_neighbourhoods
from crosslayer.design.run import given_time_limit
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.link_sets import RelaxedSchedule
from crosslayer.design.select.power_ranges import Region
from crosslayer.design.select.relaxation import select_sets

_TREE_WORK = 300_000
"""What branching first gets, and each further start: about 0.3 s. See `SetGenerator.work`."""
_LEAST_START_WORK = 100_000
"""A further start gets at least this, which is a few neighbourhoods. A single one seldom holds a better plan."""
_NOTHING_TO_REFINE = 0.3
"""A rounding within so many tolerances of the ceiling is left as it is. A GP takes a fifth of a small solve."""
_FULL_SHORTFALL = 20
"""A plan that is fewer tolerances than this below the relaxation gets as much less."""
_WARM_SHORTFALL, _WARM_WORK = 6, 0.25
"""An earlier plan has the fruit of earlier branching. So it branches only from this shortfall, with this part."""
_WIDE_GAP, _WARM_WIDE_GAP = 7, 100
"""In tolerances. While the gap is wider, the search goes on with twice the work each time."""
_DEAR_ROOT = 1_000_000
"""With time-sharing it does not after a relaxation of this much work, as a few more regions would change nothing."""
_TREES_PER_SECOND = 1.2
"""It ends after so many times `_TREE_WORK` for each second of the time limit, which leaves the proof about half."""
_LEAST_PROGRESS, _HOPELESS_GAP = 0.04, 0.1
"""It also ends when a doubling closes less than the first part of the gap, unless the gap is above the second."""
_ANNEALING_GAP, _ANNEALING_PART = 0.05, 0.4
"""Where annealing applies, it gets this part of the work on top while the gap is wider than the first."""
_NEIGHBOURHOOD_PART = 0.35
"""The part of that work which looks only for better plans. The rest lowers the ceiling too."""


def search(
    instance: Instance,
    deadline: float,
    last_call: float,
    earlier: RelaxedSchedule | None,
    dual: FloatArray | None = None,
    *,
    whole: bool = True,
) -> tuple[Outcome, Cover]:
    """Search until `deadline`, and have a design by `last_call`. It starts from any `earlier` slots and any prices.

    Unless the instance is the `whole` problem, its prices prove nothing.
    """
    options = instance.options
    generator, relaxation = select_sets(instance, deadline, earlier, dual)
    root, relaxed = Region.of((), relaxation), generator.solution()
    incumbent = Incumbent(generator, last_call)
    tree, usage = Tree(incumbent, root), incumbent.round(relaxed, relaxation)
    root_work, covers = generator.work, []
    exact = options.power_per_slot and options.time_sharing  # The relaxation is then the problem itself.

    def shortfall() -> float:
        """How far the best design is below the relaxation, in tolerances."""
        return 0.0 if exact else (1 - incumbent.value / max(relaxation.value, 1e-300)) / options.tolerance

    if earlier is not None and (not options.time_sharing or instance.sources.penalty):
        incumbent.round(earlier, relaxation)
    if shortfall() > 1 and options.time_sharing:
        narrow_powers(incumbent, relaxation, relaxed, usage)
    elif shortfall() > 1:
        hold_subcarriers(incumbent, relaxation, relaxed)
    if incumbent.value < (1 - _NOTHING_TO_REFINE * options.tolerance) * relaxation.ceiling:
        incumbent.refine()
    if shortfall() > (1 if earlier is None else _WARM_SHORTFALL):
        work = _TREE_WORK * min(shortfall() / _FULL_SHORTFALL, 1.0) * (1.0 if earlier is None else _WARM_WORK)
        rng = np.random.default_rng(2**32)  # The first start is the same for every seed.
        if whole and work == _TREE_WORK:
            report_early_bound(instance, root)
        _anneal(incumbent, tree, work, rng)
        tree.grow(work)
        incumbent.refine()
        covers.append(tree.leaves)
        if root_work < _DEAR_ROOT or not options.time_sharing:
            wide = (_WIDE_GAP if earlier is None else _WARM_WIDE_GAP) * options.tolerance
            covers += _go_on(incumbent, tree, root, work, wide, rng)
        rng = np.random.default_rng(options.seed)
        for _ in range(options.starts - 1 if tree.ceiling > incumbent.cutoff else 0):
            _anneal(incumbent, tree, work, rng)
            search_neighbourhoods(incumbent, root, max(work, _LEAST_START_WORK), rng)
        incumbent.refine()
    design = without_short_slots(instance, incumbent.best, last_call)
    outcome = Outcome(
        design, "time_limit" if generator.out_of_time else "converged", incumbent.history or [design.value]
    )
    return outcome, Cover(root, covers, incumbent.value, generator)


def _anneal(incumbent: Incumbent, tree: Tree, work: float, rng: np.random.Generator) -> None:
    if can_anneal(incumbent.instance) and incumbent.value < (1 - _ANNEALING_GAP) * tree.ceiling:
        anneal_plans(incumbent, _ANNEALING_PART * work, rng)


def _go_on(
    incumbent: Incumbent, tree: Tree, root: Region, work: float, wide: float, rng: np.random.Generator
) -> Iterator[list[Region]]:
    """Double the work while the gap is wide, there is something left to try, and trying still helps.

    Yields the leaves after each step.
    """
    left = _TREE_WORK * _TREES_PER_SECOND * given_time_limit(incumbent.instance.options.time_limit_s) - work
    before = np.inf
    while left > 0 and tree.is_open and not incumbent.generator.out_of_time:
        gap = 1 - incumbent.value / tree.ceiling
        if gap <= wide or (1 - _LEAST_PROGRESS) * before < gap < _HOPELESS_GAP:
            return
        step = min(work, left)
        _anneal(incumbent, tree, step, rng)
        search_neighbourhoods(incumbent, root, _NEIGHBOURHOOD_PART * step, rng)
        tree.grow((1 - _NEIGHBOURHOOD_PART) * step, plunging=False)
        incumbent.refine()
        yield tree.leaves
        left, work, before = left - step, 2 * work, gap
