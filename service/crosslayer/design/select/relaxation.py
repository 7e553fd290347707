"""Select the link sets that matter, by solving the relaxation in which every slot has its own powers."""

from dataclasses import replace

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.pricing import Effort
from crosslayer.design.kernels.slots import Sets
from crosslayer.design.run import out_of_time
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.generation import Relaxation
from crosslayer.design.select.link_sets import RelaxedSchedule, SetGenerator
from crosslayer.design.select.master import prices_at
from crosslayer.design.select.power_ranges import Region
from crosslayer.design.select.start import first_columns, first_prices

_ROUGH, _ROUGH_TOLERANCES = Effort(width=6, trials=3, dives=0, swapped=1, taken=8), 10
"""The first rounds move the prices far, so a quick search serves, until they are within so many tolerances."""
_CLOSE_TOLERANCES = 0.5
"""Where the thorough search then stops. The rest of the tolerance is left for rounding."""
_NARROWEST, _WIDEST, _LINKS_PER_WIDTH = 12, 48, 12
"""Its beam grows with the links. A set that it misses leaves the prices off, and costs the proof another pass."""
_LINKS_PER_DIVE = 20
"""Dives grow with the links too. The beam alone finds the best pairs, so they start at three links."""
_WARM = Effort(width=12, trials=3, dives=6, swapped=3, taken=12)
"""An earlier plan brings the rare sets along, so one middling search serves."""
_WARM_TOLERANCES, _PROVED_WARM_TOLERANCES = 6, 3
"""Where that stops, without a proof and with one. What is left adds to the gap."""
_TRUST_IN_EARLIER = 0.8
"""The weight of the prices that an earlier plan implies. The rest keeps those of idle nodes plausible."""
_EARLIER_POWERS = (1.0, 0.5, 2.0)
"""An earlier slot comes at these multiples of its powers, which shows the master what power is worth."""
_SAMPLED_SUBCARRIERS, _LEAST_STRIDE, _SAMPLE_TOLERANCE = 32, 8, 0.005
"""From 32 × 8 subcarriers on, a sample of about 32 gives the first prices. A larger one is truer, and dearer."""
_START_SECONDS_PER_ENTRY = 2e-8
"""What the first pivots take for each entry of the basis, as measured."""


def thorough(instance: Instance) -> Effort:
    width = min(max(len(instance.air.tx) // _LINKS_PER_WIDTH, _NARROWEST), _WIDEST)
    dives = len(instance.air.tx) // _LINKS_PER_DIVE if instance.air.most_links > 2 else 0
    return Effort(width, trials=2 + width // 8, dives=min(dives, width // 2), swapped=1 + width // 8, taken=16)


def select_sets(
    instance: Instance, deadline: float, earlier: RelaxedSchedule | None = None, dual: FloatArray | None = None
) -> tuple[SetGenerator, Relaxation]:
    """Solve it roughly with a quick search, then closely with a thorough one. `dual` holds good prices to start at."""
    options, generator = instance.options, _generator(instance, deadline)
    if earlier is not None:
        implied = _earlier_prices(generator, earlier)
        if dual is None:
            dual = _starting_prices(instance, deadline)
            dual += _TRUST_IN_EARLIER * (implied - dual)
            return generator, _relax_warm(generator, earlier, dual)
    dual = _starting_prices(instance, deadline) if dual is None else dual
    rough = generator.relax(dual, _ROUGH_TOLERANCES * options.tolerance, _ROUGH)
    if generator.out_of_time:
        return generator, rough
    return generator, generator.relax(rough.dual, _CLOSE_TOLERANCES * options.tolerance, thorough(instance))


def _relax_warm(generator: SetGenerator, earlier: RelaxedSchedule, dual: FloatArray) -> Relaxation:
    """A set that pricing misses costs the proof a second pass. So where passes are dear, a thorough search follows."""
    options, widest, slots = generator.instance.options, thorough(generator.instance), earlier.schedule
    if not options.certify:
        return generator.relax(dual, _WARM_TOLERANCES * options.tolerance, min(_WARM, widest))
    if widest.dives <= _WARM.dives:
        return generator.relax(dual, _PROVED_WARM_TOLERANCES * options.tolerance, min(_WARM, widest))
    generator.remember(Sets(slots.subcarrier, slots.links, slots.power))
    rough = generator.relax(dual, _ROUGH_TOLERANCES * options.tolerance, _WARM)
    return generator.relax(rough.dual, _PROVED_WARM_TOLERANCES * options.tolerance, widest)


def reprice(generator: SetGenerator, region: Region, missed: list[Sets], deadline: float) -> Relaxation:
    """Solve a region again with some sets that pricing missed."""
    instance, generator.deadline = generator.instance, deadline
    generator.restrict(region.cuts)
    dual = region.relaxation.dual
    commodity = prices_at(instance, dual).commodity
    for sets in missed:
        generator.add(sets, commodity[sets.links])
        generator.remember(sets)
    return generator.relax(dual, instance.options.tolerance, thorough(instance), -np.inf)


def can_start(instance: Instance, deadline: float) -> bool:
    """Whether there is time for the first few pivots, which cannot be cut short."""
    return not out_of_time(deadline - _START_SECONDS_PER_ENTRY * (instance.balances.rows + instance.nodes) ** 2)


def _generator(instance: Instance, deadline: float) -> SetGenerator:
    generator = SetGenerator(instance, deadline)
    generator.add_nearest(first_columns(instance))
    return generator


def _earlier_prices(generator: SetGenerator, earlier: RelaxedSchedule) -> FloatArray:
    """Add the earlier slots, and return the master's duals."""
    for factor in _EARLIER_POWERS:
        scaled = replace(earlier.schedule, power=factor * earlier.schedule.power)
        generator.add_nearest(replace(earlier, schedule=scaled))
    generator.master.solve(generator.deadline)
    return generator.master.dual


def _starting_prices(instance: Instance, deadline: float) -> FloatArray:
    """Of many subcarriers, a sample with its part of every budget gives nearly the right prices at little cost."""
    stride = instance.subcarriers // _SAMPLED_SUBCARRIERS
    if stride < _LEAST_STRIDE or instance.has_rate_limits:
        return first_prices(instance)
    sample = replace(
        instance,
        air=instance.air._replace(snr=instance.air.snr[::stride] / stride),
        best_snr=instance.best_snr / stride,
        peak=instance.peak * stride,
    )
    dual = _generator(sample, deadline).relax(first_prices(sample), _SAMPLE_TOLERANCE, _ROUGH).dual.copy()
    dual[instance.balances.rows :] *= stride
    return dual
