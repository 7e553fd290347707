"""When every demand has its `max_rate`, carry the same traffic in the least time that transmissions are on."""

from dataclasses import replace

import numpy as np

from crosslayer.design.frames.instants import InstantMix, join, take
from crosslayer.design.frames.radios import FrameInstance
from crosslayer.design.frames.relaxation import InstantGenerator, lone_instants, to_columns
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.scale.demands import LEAST_AIRTIME, exactly
from crosslayer.design.scale.quickest_routes import next_hops
from crosslayer.design.select.master import Master

_RATE_BEFORE_AIRTIME = 1e5
"""What the rates count beside a whole frame of airtime. More keeps them more surely, and costs the program digits."""
_POWERS = (np.inf, 100.0, 10.0, 1.0)
"""At which a link is offered alone, in budgets. A louder burst is shorter, as long as the budget allows it."""
_HEADROOM = 1 + 1e-6
"""Covers what the program's tolerance may take from the rates."""


def leanest_mix(frame: FrameInstance, generator: InstantGenerator, rate: FloatArray, deadline: float) -> InstantMix:
    """Choose among the master's instants, and their links and those of the quickest routes each alone."""
    instance, demands, hop = frame.instance, frame.instance.demands, next_hops(frame.instance)
    airtime = instance.airtime[demands.source, instance.destination[demands.commodity]]
    wanted = np.minimum(rate, np.maximum(demands.max_rate, LEAST_AIRTIME / airtime))
    used = generator.master.shares()[0]
    busy, carrying = take(generator.pool, used), generator.commodities[used]
    loaded = (busy.link >= 0) & (carrying >= 0)
    pairs = np.hstack(([hop[hop >= 0], np.nonzero(hop >= 0)[0]], [busy.link[loaded], carrying[loaded]]))
    link, commodity = np.unique(pairs, axis=1)
    instants = join(busy, *(lone_instants(frame, link, power) for power in _POWERS))
    carrying = np.vstack((carrying, np.tile(commodity[:, None], (len(_POWERS), frame.width))))

    master = Master(replace(instance, sources=exactly(_HEADROOM * wanted, _RATE_BEFORE_AIRTIME * frame.width)), 1)
    columns = to_columns(frame, instants, carrying)._replace(cost=-1.0 * (instants.link >= 0).sum(axis=1))
    master.add_columns(columns, (np.arange(len(instants.link)),))
    master.solve(deadline)
    column, share = master.shares()
    return InstantMix(take(instants, master.records[0][column]), share).merged().within_limits(frame.rules)
