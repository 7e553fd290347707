from itertools import islice

import numpy as np
import pytest

from crosslayer import InputError
from crosslayer.channels import fading_problems, random_problem
from crosslayer.channels.model import fading_gains_db, path_loss_db, random_demands
from crosslayer.schema.problem import gain_array


def test_path_loss_follows_the_formula_from_ten_metres():
    assert path_loss_db(np.array([1.0, 10.0, 100.0])) == pytest.approx([65.43, 65.43, 108.73], abs=0.01)


def test_fading_stays_rayleigh_and_drifts_as_asked():
    draws = fading_gains_db(np.array([[0.0, 0], [100, 0]]), 20_000, 0.9, np.random.default_rng(0))
    power = np.array([10 ** (gain_db[:, 0, 1] / 10) for gain_db in islice(draws, 30)])
    assert power[-1].mean() == pytest.approx(power[0].mean(), rel=0.05)
    assert power[-1].std() == pytest.approx(power[-1].mean(), rel=0.05)
    assert np.corrcoef(power[-2], power[-1])[0, 1] == pytest.approx(0.9**2, abs=0.02)


def test_shadowing_spreads_the_mean_gain_by_four_db():
    gain_db = next(fading_gains_db(np.zeros((40, 2)), 400, 0.9, np.random.default_rng(0)))
    mean_db = 10 * np.log10((10 ** (gain_db / 10)).mean(axis=0))[np.triu_indices(40, 1)]
    assert mean_db.mean() == pytest.approx(174 - 53.01 - 65.43, abs=0.5)
    assert mean_db.std() == pytest.approx(4, abs=0.4)


def test_the_channel_depends_on_the_seed_and_not_on_power_or_demands():
    gain = gain_array(random_problem(5, 3, 10, seed=1))
    assert (gain == gain_array(random_problem(5, 3, 20, seed=1, demands=[(1, 2, 0.5)]))).all()
    assert (gain != gain_array(random_problem(5, 3, 10, seed=2))).any()


def test_only_the_gains_change_between_intervals():
    first, second = islice(fading_problems(6, 2, 10, demands=3), 2)
    assert first.gains != second.gains
    assert first.model_copy(update={"gains": second.gains}) == second
    assert len({end for demand in first.demands for end in (demand.source, demand.destination)}) == 6


def test_demands_are_drawn_among_the_pairs_that_have_a_route():
    chain, rng = np.eye(4, k=1, dtype=bool) & [False, True, True, False], np.random.default_rng(0)
    assert {d.source + d.destination for d in random_demands("abcd", 3, rng, chain)} == {"ab", "bc", "ac"}
    with pytest.raises(InputError, match="3 pairs of nodes have a route"):
        random_demands("abcd", 4, rng, chain)


@pytest.mark.parametrize(
    "change",
    [
        {"nodes": 10**9},
        {"nodes": [1, 2, 3]},
        {"subcarriers": 10**9},
        {"side_m": -1},
        {"correlation": 2},
        {"demands": 13},
    ],
)
def test_a_bad_argument_is_refused_by_name(change):
    with pytest.raises(InputError, match=next(iter(change))):
        next(fading_problems(**{"nodes": 4, "subcarriers": 2, "power_dbm": 10, **change}))
