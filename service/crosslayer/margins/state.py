"""All that the learner keeps from one interval to the next."""

from typing import Literal, Self

import numpy as np
from pydantic import ValidationError, model_validator

from crosslayer.margins.fading import Fading
from crosslayer.margins.feedback import Feedback
from crosslayer.margins.stored import Integers, Stored
from crosslayer.margins.traffic import Traffic
from crosslayer.schema.errors import InputError


class State(Stored):
    """A controller stores this, so a change to its fields needs a new version, and must go on reading this one."""

    version: Literal[1] = 1
    nodes: list[str]
    """The order of the arrays."""
    interval: int | None = None
    """The last that was learnt from."""
    stride: int | None = None
    """How far the numbers moved on to reach that one."""
    age: Integers
    """[node] for how many intervals its report had been reused."""
    fading: Fading
    feedback: Feedback = Feedback()
    traffic: Traffic | None = None
    """Of the last plan."""

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        links, fading = (len(self.nodes),) * 2, self.fading
        shapes = {fading.amplitude.shape[1:], fading.mean_amplitude.shape, fading.link_squares.shape}
        if shapes | {fading.link_steps.shape, self.age.shape * 2} != {links}:
            raise ValueError("the arrays do not fit the nodes")
        return self

    @classmethod
    def blank(cls) -> Self:
        return cls(nodes=[], age=np.zeros(0, np.int64), fading=Fading.unknown())

    @classmethod
    def read(cls, text: str) -> Self:
        try:
            return cls.model_validate_json(text)
        except ValidationError:
            complaint = "is damaged, or comes from a later release. Leave it out, and the margins are learnt afresh."
            raise InputError.at(["state"], complaint) from None

    def fitted(self, nodes: list[str], subcarriers: int) -> Self:
        """For the network as it is now. What is known of the nodes that stayed is kept."""
        same_spectrum = subcarriers == len(self.fading.amplitude)
        if nodes == self.nodes and same_spectrum:
            return self
        former = {node: place for place, node in enumerate(self.nodes)}
        places = [former.get(node, -1) for node in nodes]
        fitted = {
            "nodes": nodes,
            "age": np.append(self.age, 0)[places],
            "fading": self.fading.rearranged(places, subcarriers),
            "traffic": self.traffic.rearranged(places) if self.traffic and same_spectrum else None,
        }
        return self.model_copy(update=fitted)
