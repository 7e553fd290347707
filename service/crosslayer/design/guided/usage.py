"""How a mix departs from the paper's model: links with several powers and, without time-sharing, links in conflict."""

from dataclasses import replace

import numpy as np

from crosslayer.design.guided.master import Mix
from crosslayer.design.instance import Instance
from crosslayer.design.kernels.compiler import FloatArray
from crosslayer.design.kernels.usage import pack_subcarriers, summarise
from crosslayer.design.schedule import Schedule, within_budgets


class Usage:
    """One record for each link and subcarrier that a mix uses. `kernels.usage.USE` lists the fields."""

    def __init__(self, instance: Instance, mix: Mix, link_price: FloatArray) -> None:
        self._instance, self._schedule = instance, mix.schedule
        schedule, sharing = mix.schedule, instance.options.time_sharing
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
