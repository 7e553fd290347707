"""The true channels of `crosslayer simulate`, interval after interval: from the model, or from a trace."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from typer import BadParameter

from crosslayer.channels import fading_problems, replay_gains
from crosslayer.channels.choice import Choice
from crosslayer.channels.model import SIDE_M, random_demands, reach_m
from crosslayer.cli import terminal
from crosslayer.schema.presets import preset_named
from crosslayer.schema.problem import Problem

_Demands = int | list[tuple[str, str, float]]
_SUBCARRIERS = 4
_SIDE_IN_REACHES = 1.2
"""The default square's side, over the distance that a preset's radio reaches. More gives more hops, fewer routes."""


def modelled(
    nodes: str, power_dbm: float, demands: _Demands, seed: int, radio: str | None, model: dict[str, Any]
) -> Iterator[Problem]:
    """The paper's model. A preset brings its receivers' noise, and by default a square that its radios can span."""
    if not nodes.isdecimal():
        raise BadParameter(f"{nodes!r} should be a number of nodes. Ids need --trace.", param_hint="--nodes")
    if radio is not None:
        preset = preset_named(radio)
        weakest_dbm = preset.noise_dbm if preset.sensitivity_dbm is None else preset.sensitivity_dbm
        side_m = min(round(_SIDE_IN_REACHES * reach_m(preset.power_dbm - weakest_dbm)), SIDE_M)
        model = {"side_m": side_m, "noise_dbm": preset.noise_dbm} | model
    subcarriers = model.pop("subcarriers", _SUBCARRIERS)
    return fading_problems(int(nodes), subcarriers, power_dbm, demands=demands, seed=seed, **model)


def replayed(
    trace: str, choice: Choice, power_dbm: float, demands: _Demands, seed: int, fields: dict[str, Any]
) -> Iterator[Problem]:
    """Each round of the trace, over and over."""
    snapshots = replay_gains(trace, **choice)
    first = next(snapshots)
    linked, rng = np.asarray(np.isfinite(first.values).any(axis=0)), np.random.default_rng(seed)
    wanted = random_demands(first.nodes, demands, rng, linked) if isinstance(demands, int) else demands
    problem = first.to_problem(power_dbm=power_dbm, demands=wanted, **fields)
    yield problem
    yield from (snapshot.refresh(problem) for snapshot in snapshots)
    terminal.note("The trace has ended, so it starts over.")
    while True:
        yield from (snapshot.refresh(problem) for snapshot in replay_gains(trace, **choice))
