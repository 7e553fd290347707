"""The worked examples of Rashtchi, Gohary and Yanikomeroglu."""

from itertools import permutations

from crosslayer.schema.options import Options
from crosslayer.schema.problem import Demand, Gain, Node, Problem

EXAMPLE_1_GAINS_DB = (
    (-6.1, -11.1, 1.86, -12.3, -13.5, 42.4, 15.82, -2.43, -5.82, -6.9, 35.0, 3.304),
    (-5.7, 1.57, 5.64, -5.98, -19.2, 40.7, -3.38, -5.61, 0.871, -0.6, 41.2, -14.5),
)
"""The paper's g as [subcarrier][link]."""

EXAMPLE_2_POSITIONS_M = ((283, 202), (191, 208), (287, 20), (72, 76), (201, 67), (86, 200))
"""Of nodes 1 to 6. The example has 4 subcarriers and budgets of 20 dBm; its fading was not published."""


def example_demands() -> list[Demand]:
    """Both examples send from 3 to 2 and from 4 to 1, with equal weights."""
    return [Demand(source="3", destination="2"), Demand(source="4", destination="1")]


def example1(power_dbm: float = 10.0, options: Options | None = None) -> Problem:
    """Four nodes on two subcarriers. The paper states 20 dBm, but its printed plan is the one for 10 dBm."""
    ids = ["1", "2", "3", "4"]
    by_link = zip(*EXAMPLE_1_GAINS_DB, strict=True)
    return Problem(
        nodes=[Node(id=name, power_budget_dbm=power_dbm) for name in ids],
        subcarriers=len(EXAMPLE_1_GAINS_DB),
        gain_unit="normalized_db",
        gains=[
            Gain(tx=tx, rx=rx, values=list(values))
            for (tx, rx), values in zip(permutations(ids, 2), by_link, strict=True)
        ],
        demands=example_demands(),
        options=options or Options(),
    )
