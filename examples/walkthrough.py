"""The algorithm and the proof on three nodes, in small: the numbers of docs/walkthrough.md.

This uses none of Crosslayer's code. `select` runs column generation, and `prove` bounds the optimum.
"""

import argparse
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

from scipy.optimize import linprog

GAIN = {"a→b": 7.5, "b→c": 7.5, "a→c": 1.0}
"""The SNR that 1 mW gives. The one demand is from a to c."""
BUDGET_MW = 1.0
LOUDEST_MW = 4.0
"""The most that pricing offers, since free power has no best value. It steers the search, and the proof ignores it."""
ROUNDS = 4
"""Of column generation. Each comes nearer to the optimum."""
SLACKS = (0.1, 0.01)
"""How far the pair's bound may stay above the best single link, pass by pass. Less slack takes more boxes."""

Column = dict[str, float]
"""The links that are on together, each with its power in mW."""
Box = dict[str, tuple[float, float]]
"""For each link, the least and the greatest power in mW."""


@dataclass(frozen=True)
class Prices:
    """What a unit of traffic is worth on each link, and what 1 mW costs each sender."""

    link: dict[str, float]
    power: dict[str, float]


PROOF_PRICES = Prices({"a→b": 0.5, "b→c": 0.5, "a→c": 1.0}, {"a": 0.3, "b": 0.3})
"""The second round's prices, to one digit."""


def sender(link: str) -> str:
    return link[0]


def interference(link: str, column: Column) -> float:
    """In units of the noise. The only links that may be on together, a→c and b→c, have the same receiver."""
    return sum(GAIN[other] * power_mw for other, power_mw in column.items() if other != link)


def rate(link: str, power_mw: float, interfering: float = 0.0) -> float:
    return math.log2(1 + GAIN[link] * power_mw / (1 + interfering))


def link_worth(prices: Prices, link: str, power_mw: float, interfering: float = 0.0) -> float:
    return prices.link[link] * rate(link, power_mw, interfering) - prices.power[sender(link)] * power_mw


def worth(prices: Prices, column: Column) -> float:
    return sum(link_worth(prices, link, power_mw, interference(link, column)) for link, power_mw in column.items())


def best_power(prices: Prices, link: str, interfering: float = 0.0) -> float:
    """Water-filling: the power at which a link is worth most."""
    price = prices.power[sender(link)]
    return max(prices.link[link] / (price * math.log(2)) - (1 + interfering) / GAIN[link], 0.0) if price else math.inf


def solve_master(columns: list[Column]) -> tuple[float, Prices, float]:
    """The best mix of these columns: its rate, its prices, and the price of time.

    The variables are the demand's rate and each column's share. Every link carries all that it can.
    """

    def carried(link: str, column: Column) -> float:
        return rate(link, column[link], interference(link, column)) if link in column else 0.0

    def spent(node: str, column: Column) -> float:
        return sum(power_mw for link, power_mw in column.items() if sender(link) == node)

    rows = [
        [1, *(-carried("a→b", column) - carried("a→c", column) for column in columns)],  # a sends its own traffic on.
        [0, *(carried("a→b", column) - carried("b→c", column) for column in columns)],  # b sends on what it receives.
        [0, *(spent("a", column) for column in columns)],
        [0, *(spent("b", column) for column in columns)],
        [0, *(1 for _ in columns)],  # The shares fit into the interval.
    ]
    best = linprog([-1] + [0] * len(columns), A_ub=rows, b_ub=[0, 0, BUDGET_MW, BUDGET_MW, 1])
    at_a, at_b, power_a, power_b, time = (abs(float(dual)) for dual in best.ineqlin.marginals)
    return -best.fun, Prices({"a→b": at_a - at_b, "b→c": at_b, "a→c": at_a}, {"a": power_a, "b": power_b}), time


def column_generation() -> Iterator[tuple[float, Prices, float, list[Column]]]:
    """Each round's answer from the master, and the single links that are worth more than the time they take."""
    columns: list[Column] = [{link: BUDGET_MW} for link in GAIN]
    for _ in range(ROUNDS):
        reached, prices, time_price = solve_master(columns)
        loudest = [{link: min(best_power(prices, link), LOUDEST_MW)} for link in GAIN]
        better = [column for column in loudest if worth(prices, column) > time_price]
        yield reached, prices, time_price, better
        columns += better


def box_bound(prices: Prices, box: Box) -> float:
    """No powers in the box are worth more: each link takes its best power, against the least interference."""
    quietest = {link: low for link, (low, _) in box.items()}
    total = 0.0
    for link, (low, high) in box.items():
        least = interference(link, quietest)
        total += link_worth(prices, link, min(max(best_power(prices, link, least), low), high), least)
    return total


def cover_pair(prices: Prices, enough: float) -> list[tuple[float, Box]]:
    """Boxes that cover the useful powers of a→c with b→c, each with a bound of at most `enough`."""
    whole = {link: (0.0, best_power(prices, link)) for link in ("a→c", "b→c")}
    highest_first = [(-box_bound(prices, whole), sorted(whole.items()))]
    while -highest_first[0][0] > enough:
        box = dict(heapq.heappop(highest_first)[1])
        widest = max(box, key=lambda link: box[link][1] - box[link][0])
        low, high = box[widest]
        for half in (low, (low + high) / 2), ((low + high) / 2, high):
            part = {**box, widest: half}
            heapq.heappush(highest_first, (-box_bound(prices, part), sorted(part.items())))
    return [(-negated, dict(box)) for negated, box in highest_first]


def best_alone(prices: Prices, link: str) -> float:
    return link_worth(prices, link, best_power(prices, link))


def show_selection() -> None:
    print("round   rate   price at b   power price   time price   new columns (worth)")
    for number, (reached, prices, time_price, better) in enumerate(column_generation(), 1):
        new = ", ".join(f"{link} at {c[link]:.2f} mW ({worth(prices, c):.3f})" for c in better for link in c)
        at_b, power_price = prices.link["b→c"], prices.power["a"]
        print(f"{number:5}  {reached:5.3f}  {at_b:11.3f}  {power_price:12.3f}  {time_price:11.3f}   {new}")


def show_proof() -> None:
    prices = PROOF_PRICES
    print("link   best power    rate   worth")
    for link in GAIN:
        power_mw = best_power(prices, link)
        print(f"{link}   {power_mw:8.3f} mW  {rate(link, power_mw):6.3f}  {best_alone(prices, link):6.3f}")
    single = max(best_alone(prices, link) for link in GAIN)
    budgets = BUDGET_MW * sum(prices.power.values())
    print("\nboxes   the pair is worth at most   upper bound")
    for slack in (math.inf, *SLACKS):
        boxes = cover_pair(prices, single + slack)
        pair = max(bound for bound, _ in boxes)
        print(f"{len(boxes):5}  {pair:26.3f}  {budgets + max(single, pair):12.3f}")


if __name__ == "__main__":
    steps = {"select": show_selection, "prove": show_proof}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", nargs="?", choices=steps, help="Both, if none is given.")
    chosen = parser.parse_args().step
    for step in [chosen] if chosen else steps:
        steps[step]()
