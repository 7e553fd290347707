"""Select the link sets that matter, by solving the relaxation in which every slot has its own powers."""

from dataclasses import replace

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.run import out_of_time
from crosslayer.design.scale.instance import Instance
from crosslayer.design.select.generation import Relaxation
from crosslayer.design.select.link_sets import RelaxedSchedule, SetGenerator
from crosslayer.design.select.start import first_columns, first_prices

_NARROW, _MIDDLING, _WIDE, _WIDEST = 8, 12, 48, 128
"""Beam widths for pricing. More links need more: a set that is missed leaves the prices off, and the gap wide."""
_SAMPLED_SUBCARRIERS = 32


def select_sets(instance: Instance, deadline: float, earlier: RelaxedSchedule | None = None) -> tuple[Relaxation]:
    """Solve it roughly with a narrow beam, then closely with a wide one."""
    options, prices = instance.options, _starting_prices(instance, deadline)
    generator, links = _generator(instance, deadline), len(instance.air.tx)
    if earlier is not None:
        prices += 0.8 * (_earlier_prices(generator, earlier) - prices)
        if not options.certify:  # The earlier plan brings the rare sets along, and no proof needs close prices.
            return generator, generator.relax(prices, 6 * options.tolerance, min(max(links // 10, _MIDDLING), _WIDE))
    rough = generator.relax(prices, 10 * options.tolerance, _NARROW)
    if generator.out_of_time:
        return generator, rough
    return generator, generator.relax(rough.dual, options.tolerance / 2, min(max(links // 3, _WIDE), _WIDEST))


def can_start(instance: Instance, deadline: float) -> bool:
    """Whether there is time for the first few pivots, which cannot be cut short."""
    return not out_of_time(deadline - 2e-8 * (instance.balances.rows + instance.nodes) ** 2)


def _generator(instance: Instance, deadline: float) -> SetGenerator:
    generator = SetGenerator(instance, deadline)
    generator.add_nearest(first_columns(instance))
    return generator


def _earlier_prices(generator: SetGenerator, earlier: RelaxedSchedule) -> FloatArray:
    """Add the earlier slots, and return the master's duals. Quieter and louder copies show it what power is worth."""
    for factor in (1.0, 0.5, 2.0):
        scaled = replace(earlier.schedule, power=factor * earlier.schedule.power)
        generator.add_nearest(replace(earlier, schedule=scaled))
    generator.master.solve(generator.deadline)
    return generator.master.dual


def _starting_prices(instance: Instance, deadline: float) -> FloatArray:
    """Of many subcarriers, a sample with its part of every budget gives nearly the right prices at little cost."""
    stride = instance.subcarriers // _SAMPLED_SUBCARRIERS
    if stride < 8:
        return first_prices(instance)
    sample = replace(
        instance,
        air=instance.air._replace(snr=instance.air.snr[::stride] / stride),
        best_snr=instance.best_snr / stride,
        peak=instance.peak * stride,
    )
    dual = _generator(sample, deadline).relax(first_prices(sample), 0.005, _NARROW).dual.copy()
    dual[instance.balances.rows :] *= stride
    return dual
