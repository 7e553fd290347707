"""The compiled kernels, against plain NumPy twins."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from crosslayer.design.kernels.claims import expm1_from_below
from crosslayer.design.kernels.pricing import Effort, better_sets
from crosslayer.design.kernels.screening import rough_log1p
from crosslayer.design.kernels.senders import worth_bounds
from crosslayer.design.kernels.set_columns import set_columns
from crosslayer.design.kernels.slots import Sets, least_powers, slot_rates
from crosslayer.design.kernels.usage import summarise
from crosslayer.design.scale.instance import to_instance
from crosslayer.design.select.master import prices_at
from crosslayer.design.select.power_ranges import Cut, PowerRanges
from crosslayer.design.select.start import first_prices
from crosslayer.schema.problem import gain_array
from tests.design.networks import scattered

RADIOS = [{}, {"snr_gap_db": 4, "max_spectral_efficiency": 3}]


def instance_of(seed, **options):
    problem = scattered(seed, nodes=5, demands=4, **options)
    return to_instance(problem, gain_array(problem))


def twin_rates(air, subcarrier, links, power):
    """[..., place] from powers [..., place]."""
    gain = air.snr[subcarrier][np.ix_(air.tx[links], air.rx[links])]
    signal = power * gain.diagonal()
    return np.log1p(np.minimum(signal / (1 + power @ (gain - np.diag(gain.diagonal()))) / air.gap, air.top_sinr))


def twin_worth(air, subproblem, subcarrier, links, power):
    earned = twin_rates(air, subcarrier, links, power) @ subproblem.link_price[links]
    return earned - power @ subproblem.power_price[air.tx[links]]


def link_sets(air, size):
    for links in map(list, itertools.combinations(range(len(air.tx)), size)):
        if len(set(air.tx[links])) == size and not set(air.tx[links]) & set(air.rx[links]):
            yield links


def random_slots(air, rng, count=6):
    links = rng.permutation(np.array(list(link_sets(air, 3))))[:count]
    return Sets(np.sort(rng.integers(2, size=count)), links, 10 ** rng.uniform(-2, 0, links.shape))


@pytest.mark.parametrize("options", RADIOS)
def test_rates_and_the_least_powers_that_keep_them(options):
    air = instance_of(0, **options).air
    slots = random_slots(air, np.random.default_rng(0))
    rate = slot_rates(air, *slots)
    assert rate == pytest.approx(np.array([twin_rates(air, *slot) for slot in zip(*slots, strict=True)]))
    lower = least_powers(air, *slots, np.arange(rate.size).reshape(rate.shape), rate / 2)
    assert slot_rates(air, slots.subcarrier, slots.links, lower) == pytest.approx(rate / 2, rel=1e-3)


def test_a_column_priced_at_the_duals_is_its_sets_worth():
    instance, rng = instance_of(1), np.random.default_rng(1)
    air, balances = instance.air, instance.balances
    dual = rng.uniform(0.1, 1, balances.rows + instance.nodes)
    link_price, commodity, _ = prices_at(instance, dual)
    potential = np.where(balances.row >= 0, dual[balances.row], 0) / balances.unit[:, None]
    drop = (potential[:, air.tx] - potential[:, air.rx]).T * balances.carries
    assert link_price == pytest.approx(drop.max(axis=1).clip(0))

    slots, subproblem = (
        random_slots(air, rng),
        PowerRanges.of(instance, ()).subproblem(prices_at(instance, dual), False),
    )
    columns = set_columns(air, balances, slots, commodity[slots.links])
    profit = -np.add.reduceat(dual[columns.row] * columns.value, columns.start[:-1])
    assert profit == pytest.approx([twin_worth(air, subproblem, *slot) for slot in zip(*slots, strict=True)])


def test_uses_add_up_time_and_energy():
    air, rng = instance_of(2).air, np.random.default_rng(2)
    slots, share = random_slots(air, rng, 20), rng.random(20)
    uses, _ = summarise(air, *slots, share, np.ones(len(air.tx)), True)
    assert uses["time"].sum() == pytest.approx(3 * share.sum())
    for use in uses:
        here = (slots.links == use["link"]) & (slots.subcarrier == use["subcarrier"])[:, None]
        assert use["energy"] == pytest.approx(share @ (slots.power * here).sum(axis=1))
        assert (use["least"], use["most"]) == (slots.power[here].min(), slots.power[here].max())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("options", RADIOS)
def test_pricing_finds_the_best_set_of_a_grid_search_and_the_proof_lies_just_above(seed, options):
    instance, rng = instance_of(seed, **options), np.random.default_rng(seed)
    air, dual = instance.air, first_prices(instance)
    prices = prices_at(instance, dual * rng.uniform(0.5, 1.5, len(dual)) + 0.02)
    subproblem = PowerRanges.of(instance, ()).subproblem(prices, False)
    on_grid = np.zeros(2)
    for size in (1, 2, 3):
        grid = np.array(list(itertools.product(np.geomspace(1e-4, 30, 60 // size), repeat=size)))
        for links, k in itertools.product(link_sets(air, size), range(2)):
            on_grid[k] = max(on_grid[k], twin_worth(air, subproblem, k, links, grid).max())

    nothing = Sets(np.zeros(0, np.int64), np.zeros((0, 3), np.int64), np.zeros((0, 3)))
    found, both, by_price = np.zeros(2), np.arange(2), np.argsort(-prices.link_price)
    sets, _ = better_sets(air, subproblem, by_price, nothing, found, both, Effort(48, 9, 24, 8, 1), 0, np.inf)
    for k, links, power in zip(*sets, strict=True):
        assert found[k] == pytest.approx(twin_worth(air, subproblem, k, links[links >= 0], power[links >= 0]))
    assert (found >= 0.99 * on_grid).all()

    bounds = worth_bounds(air, subproblem, both, np.zeros(2), 1e-3, 0, 1, np.array([np.inf]))[0]
    assert (bounds >= np.maximum(found, on_grid)).all()
    assert (bounds <= 1.01 * found + 2e-3).all()


def test_the_quick_exponential_is_never_too_high_and_the_quick_logarithm_is_close():
    x = np.geomspace(1e-12, 17, 200)
    below = np.array([expm1_from_below(value) for value in x]) / np.expm1(x)
    assert below.max() <= 1 + 1e-14 and below.min() >= 0.99
    assert [rough_log1p(value) for value in np.expm1(x)] == pytest.approx(x, rel=0.015)


@pytest.mark.parametrize("seed", range(12))
def test_no_powers_of_any_set_beat_the_proof_under_cuts_and_in_stripes(seed):
    rng, sharing = np.random.default_rng(seed), seed % 3 == 0
    options = {"max_concurrent_links": None, "time_sharing": sharing, **RADIOS[seed % 2]}
    instance = instance_of(seed, **options)
    air, dual = instance.air._replace(snr=instance.air.snr * 10 ** rng.uniform(-1, 4)), first_prices(instance)
    cuts = Cut(0, int(rng.integers(len(air.tx))), 0.01, 0.5), Cut(0, int(rng.integers(len(air.tx))), 0.0, 0.02)
    ranges = PowerRanges.of(instance, cuts)
    subproblem = ranges.subproblem(prices_at(instance, dual * rng.uniform(0.5, 1.5, len(dual)) + 0.02), False)
    forced, best = set() if sharing else set(np.flatnonzero(ranges.low[0])), -np.inf
    for links in itertools.chain(*(link_sets(air, size) for size in (1, 2, 3, 4))):
        if forced <= set(links):
            power = (10 ** rng.uniform(-6, 1, (1500, len(links)))).clip(ranges.low[0, links], ranges.high[0, links])
            best = max(best, twin_worth(air, subproblem, 0, links, power).max())
    slack, guess, never = 0.003 * abs(best), np.full(2, -1.0), np.array([np.inf])
    bound = max(worth_bounds(air, subproblem, np.arange(1), guess, slack, part, 2, never)[0][0] for part in range(2))
    assert best <= bound <= best + 0.06 * abs(best)


NO_LATE_COMPILATION = """
import sys
from numba.core.dispatcher import Dispatcher
from crosslayer import solve
from crosslayer.design.warmup import warm_up
from tests.design.networks import scattered
from tests.design.random_frames import random_frame

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("crosslayer.design.kernels.")]
    kernels = [value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

warm_up()
before = signatures()
for options in ({}, {"time_sharing": False, "starts": 2}, {"certify": False}, {"max_concurrent_links": 1}):
    for size in ({"nodes": 7, "demands": 4}, {"subcarriers": 256}, {"nodes": 2, "subcarriers": 1, "demands": 1}):
        problem = scattered(0, **size, **options, time_limit_s=0.5)
        solve(problem, warm_start=solve(problem))
solve(scattered(0, time_limit_s=1e-6))
solve(scattered(0, nodes=6, demands=5, time_sharing=False, objective="max_min", time_limit_s=0.3))
solve(scattered(0, nodes=20, subcarriers=1, demands=15, max_concurrent_links=4, time_limit_s=0.5))
for seed in range(6):
    problem = random_frame(seed)
    solve(problem, warm_start=solve(problem))
assert before and signatures() == before, [name for name, _ in signatures() - before]
"""


def test_after_the_warm_up_no_solve_waits_for_the_compiler(pytestconfig):
    command = [sys.executable, "-c", NO_LATE_COMPILATION]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
