"""The bound of a fluid design, whose columns are link sets on one subcarrier each."""

import time
from dataclasses import dataclass, replace

import numpy as np

from crosslayer.design.kernels.slots import Sets
from crosslayer.design.prove.certificate import ROUNDING, bound_by_max_rates
from crosslayer.design.prove.worth import WorthBounds, likely_seconds
from crosslayer.design.run import given_time_limit, in_parallel, is_watched, out_of_time, report_bound, thread_count
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.link_sets import SetGenerator
from crosslayer.design.select.power_ranges import Region
from crosslayer.design.select.relaxation import can_start, reprice, select_sets

_QUICK_PASS = 50_000
"""With fewer gains than this, the first pass takes a few milliseconds, so it is made even after the deadline."""
_PASSES = ((0.25, 8.0), (0.07, 0.7), (0.02, 0.2), (0.006, 0.15))
"""The slack of each coarse pass, as a part of the bound, and how long a pass must be likely to take for it to be made.

That is in time limits. Coarse passes cost time, and leave a fair bound if a finer one does not finish."""
_FIRST_PASS_TIME = 0.7
"""The part of the time that the first pass may take. If it does not finish, coarser ones use the rest."""
_HOPELESS, _HOPELESS_TIME = 100, 0.1
"""A proof that is likely to take so many time limits gets only this part of one, in case most sets are ruled out."""
_WIDE_GAP = 9
"""In tolerances. A narrower gap is not worth another pass."""
_GOAL = 4
"""The slack at which the proof is done, in tolerances. Halving it costs up to as much time again."""
_CHEAP_S, _CHEAP_WORK = 2e-4, 3000
"""A proof that is likely to take, or that took, less than this goes on to a slack of one tolerance.

So does one that leaves a wide gap."""
_FEW_LINKS, _FEW_LINKS_CHEAP_S = 3, 0.5
"""With at most so many links at once, a pass under this time does too. It mostly rules out sets that are far from the
best, so the finer slack costs little, and it often saves a second pass. With more links it can cost a hundredfold."""
_PART_OF_GAP, _WIDEST_GOAL = 0.1, 0.01
"""Nor does the slack fall below this part of the gap that the prices leave anyway, up to the second of the bound."""
_EARLY_BOUND_S = 0.3
"""The most that an early bound takes from the search. More makes it tighter on large networks."""
_LEAVES_TIME = 0.8
"""The part of the time left that the leaves are planned to take. If they do not finish, they prove nothing."""
_MOST_REPRICINGS = 6
"""How often the prices may be mended with sets that only the proof found. Each costs another pass."""
_MENDED_FROM = 1.3
"""A leaf's are mended while its bound is more than so many times the slack above the highest ceiling."""


@dataclass(frozen=True)
class Cover:
    """What a search leaves for the proof."""

    root: Region
    """The whole problem."""
    trees: list[list[Region]]
    """The leaves of the tree at several stages of its growth. Those of each stage together cover the root."""
    value: float
    """Of the best design."""
    generator: SetGenerator | None
    """Holds the columns behind the root's prices."""

    @property
    def ceiling(self) -> float:
        """The lowest that the prices suggest."""
        return min(map(_highest_ceiling, [[self.root], *self.trees]))


def upper_bound(instance: Instance, cover: Cover | None, deadline: float) -> float:
    """The bound from the root's prices or, where they promise better, the highest of the leaves that cover it.

    Where no search has left prices, half of the time goes to finding some.
    """
    bound = min(_crude_bound(instance), bound_by_max_rates(instance))
    now, hopeless = (
        time.monotonic(),
        likely_seconds(instance) > _HOPELESS * given_time_limit(instance.options.time_limit_s),
    )
    if hopeless:
        deadline = min(deadline, now + _HOPELESS_TIME * given_time_limit(instance.options.time_limit_s))
    if cover is None and can_start(instance, halfway := (now + deadline) / 2):
        generator, relaxation = select_sets(instance, halfway)
        whole = Region.of((), relaxation)
        cover = Cover(whole, [], relaxation.value, generator)
    if cover is None or (out_of_time(deadline) and instance.air.snr.size >= _QUICK_PASS):
        return bound
    ceiling, started = cover.root.relaxation.ceiling, time.monotonic()
    slack = _goal(instance, ceiling, cover.value)
    if ceiling - cover.ceiling <= slack:
        return min(bound, _root_bound(instance, cover, slack, deadline))
    bound = min(bound, _root_bound(instance, replace(cover, generator=None), slack, deadline))
    # The largest tree that is likely to be proved in time, if each leaf takes about what the root did.
    now = time.monotonic()
    narrow = bound * (1 - _WIDE_GAP * instance.options.tolerance) <= cover.value
    if narrow and likely_seconds(instance) > _CHEAP_S:
        return bound
    most = _LEAVES_TIME * (deadline - now) * thread_count() / (now - started)
    leaves = min((tree for tree in cover.trees if len(tree) <= max(most, len(cover.trees[0]))), key=_highest_ceiling)
    return min(bound, _leaves_bound(instance, cover, leaves, deadline))


def report_early_bound(instance: Instance, root: Region) -> None:
    """Prove the root roughly before a long search, if somebody watches. They may stop before the real proof begins."""
    if is_watched() and instance.options.certify:
        worths = WorthBounds(instance, root)
        worths.tighten(_WIDEST_GOAL * abs(root.relaxation.ceiling), time.monotonic() + _EARLY_BOUND_S)
        bound = min(worths.bound, _crude_bound(instance), bound_by_max_rates(instance))
        if bound > 0:  # Otherwise the minimums are out of reach, and will be lowered.
            report_bound(bound * instance.objective_unit)


def _highest_ceiling(leaves: list[Region]) -> float:
    return min(leaves).relaxation.ceiling


def _goal(instance: Instance, ceiling: float, value: float) -> float:
    """The slack that is worth proving."""
    cheap_s = _FEW_LINKS_CHEAP_S if instance.air.most_links <= _FEW_LINKS else _CHEAP_S
    tolerances = 1 if likely_seconds(instance) < cheap_s else _GOAL
    least = tolerances * max(instance.options.tolerance, 1e-6) * max(ceiling, 1e-9)
    return max(least, min(_PART_OF_GAP * (ceiling - max(value, 0.0)), _WIDEST_GOAL * ceiling))


def _root_bound(instance: Instance, cover: Cover, goal: float, deadline: float) -> float:
    """Tighten in passes. A set that the proof finds and pricing missed shows that the prices can be mended."""
    region, repricings = cover.root, _MOST_REPRICINGS if cover.generator else 0
    scale, worths = max(region.relaxation.ceiling, 1e-9), WorthBounds(instance, region)
    likely = likely_seconds(instance) / given_time_limit(instance.options.time_limit_s)
    slacks = [part * scale for part, _ in _PASSES if part * scale > 2 * goal] + [goal]
    step = min(sum(likely < least for _, least in _PASSES), len(slacks) - 1)
    best, proved_any = np.inf, False
    while step < len(slacks):
        now = time.monotonic()
        in_time = worths.tighten(
            slacks[step], deadline if proved_any or step == 0 else now + _FIRST_PASS_TIME * (deadline - now)
        )
        best = min(best, worths.bound)
        report_bound(best * instance.objective_unit)
        if out_of_time(deadline):
            break
        if not in_time:
            step = max(step - 2, 0)
            continue
        proved_any, missed = True, worths.bound - region.relaxation.ceiling - slacks[step]
        wide = best * (1 - _WIDE_GAP * instance.options.tolerance) > cover.value
        if cover.generator and repricings and worths.found and wide and missed > slacks[step] / 4:
            region = Region.of((), reprice(cover.generator, region, worths.found, deadline))
            worths, repricings = WorthBounds(instance, region), repricings - 1
            continue
        step += 1
        finest = max(instance.options.tolerance, 1e-6) * scale
        worth_it = worths.work < _CHEAP_WORK or (wide and cover.generator is not None)
        if step == len(slacks) and worth_it and finest < slacks[-1] <= _GOAL * finest:
            slacks.append(finest)
    return best


def _leaves_bound(instance: Instance, cover: Cover, leaves: list[Region], deadline: float) -> float:
    """No leaf needs a lower bound than the highest, so most are proved with much slack."""
    top = max(_highest_ceiling(leaves), cover.value, 1e-9)
    goal = _goal(instance, top, cover.value)

    def prove(leaf: Region) -> tuple[float, list[Sets]]:
        if out_of_time(deadline):
            return np.inf, []
        worths = WorthBounds(instance, leaf)
        worths.tighten(goal + min(max(top - leaf.relaxation.ceiling, 0.0), top), deadline, threads=False)
        return worths.bound, worths.found

    leaves, proved = list(leaves), in_parallel(prove, leaves)
    for _ in range(len(leaves) + _MOST_REPRICINGS if cover.generator else 0):
        worst = max(range(len(leaves)), key=lambda leaf: proved[leaf][0])
        bound, missed = proved[worst]
        if bound <= top + _MENDED_FROM * goal or not missed or out_of_time(deadline) or not cover.generator:
            break
        leaves[worst] = Region.of(leaves[worst].cuts, reprice(cover.generator, leaves[worst], missed, deadline))
        mended, missed = prove(leaves[worst])
        proved[worst] = min(bound, mended), missed
    return max(bound for bound, _ in proved)


def _crude_bound(instance: Instance) -> float:
    """No source sends more than its best link would carry on every subcarrier, at an even power and in silence."""
    air, demands = instance.air, instance.demands
    best_snr = np.zeros(instance.nodes)
    np.maximum.at(best_snr, air.tx, instance.best_snr)
    sinr = np.minimum(best_snr * np.minimum(1 / instance.subcarriers, instance.peak) / air.gap, air.top_sinr)
    most = instance.subcarriers * np.log1p(sinr) * (1 + ROUNDING)
    weight = np.zeros(instance.nodes)
    source = instance.destination[demands.commodity] if instance.balances.mirrored else demands.source
    if instance.max_min:
        np.add.at(weight, source, demands.true_weight)
        return float((most[weight > 0] / weight[weight > 0]).min(initial=np.inf))
    np.maximum.at(weight, source, demands.true_weight)
    return float(weight @ most)
