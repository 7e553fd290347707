"""How the relaxation departs from the paper's model: links with several powers, and links that cannot all be on."""

from dataclasses import replace

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.usage import pack_subcarriers, summarise
from crosslayer.design.scale.instance import Instance
from crosslayer.design.schedule import Schedule, within_budgets
from crosslayer.design.select.link_sets import RelaxedSchedule


class Usage:
    """One record for each link and subcarrier in use. `kernels.usage.USE` lists the fields."""

    def __init__(self, instance: Instance, relaxed: RelaxedSchedule, link_price: FloatArray) -> None:
        self._instance, self._schedule = instance, relaxed.schedule
        schedule, sharing = relaxed.schedule, instance.options.time_sharing
        self.uses, self._use = summarise(
            instance.air, schedule.subcarrier, schedule.links, schedule.power, schedule.share, link_price, sharing
        )

    def rounded(self) -> Schedule:
        """A feasible schedule on the same energy: each link at its mean power, and no links in conflict."""
        instance, schedule = self._instance, self._schedule
        if not instance.options.time_sharing:
            subcarrier, links, power = pack_subcarriers(instance.air, self.uses)
            return within_budgets(instance, Schedule(subcarrier, links, power, np.ones(len(links))))
        if not instance.options.power_per_slot:
            mean = np.append(self.uses["energy"] / self.uses["time"], 0.0)
            schedule = replace(schedule, power=mean[self._use])
        return within_budgets(instance, schedule.merged())
