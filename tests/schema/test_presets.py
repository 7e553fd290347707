import math
import random

import numpy as np
import pytest

from crosslayer import Frame, InputError, Problem
from crosslayer.channels import random_problem
from crosslayer.schema.frame import mcs_table
from crosslayer.schema.mcs_tables import BUILT_IN
from crosslayer.schema.network import Network
from crosslayer.schema.presets import PRESETS
from crosslayer.schema.problem import gain_array
from tests.frames import line


def pair(unit="gain_db", **fields):
    gains = np.array([[np.nan, -70], [-70, np.nan]])
    return Problem.from_arrays(gains, axes="tx,rx", gain_unit=unit, power_dbm=0, demands=[(1, 2)], **fields)


def powers(node):
    return node.total_peak_power_dbm, node.min_power_dbm, node.power_levels_dbm


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_table_rises_and_stays_under_shannon(name):
    rows = mcs_table(Frame(mcs=name))
    for column in ([row.rate for row in rows], [row.min_sinr_db for row in rows]):
        assert column == sorted(set(column))
    assert all(row.rate < math.log2(1 + 10 ** (row.min_sinr_db / 10)) for row in rows)


def test_nr_rates_are_the_standards_less_the_cyclic_prefix():
    rows = mcs_table(Frame(mcs="5g-nr"))
    efficiencies = [rows[index].rate * 15 / 14 for index in (0, 5, 11, 20, 27)]
    assert efficiencies == pytest.approx([0.2344, 1.4766, 2.7305, 5.3320, 7.4063], abs=1e-4)


def test_one_word_gives_a_frame_a_radio_and_a_noise():
    problem = pair(radio="802.15.4")
    assert problem.options.frame == Frame(slots=101, slot_s=0.01, mcs="802.15.4", min_snr_db=18)
    assert (problem.noise_dbm, problem.subcarrier_bandwidth_hz) == (-105, 2e6)
    for node in problem.nodes:
        assert (node.duplex, node.radios, *powers(node)) == ("half", 1, 0, None, [-17, -12, -7, -3, 0])


@pytest.mark.parametrize(
    ("unit", "fields", "min_snr_db"),
    [
        ("gain_db", {"noise_dbm": -90}, 8),
        ("gain_db", {"subcarrier_bandwidth_hz": 20e6}, 18.99),
        ("gain_db", {"subcarrier_bandwidth_hz": 40e6, "noise_dbm": -91}, 12.01),
        ("normalized_db", {}, 12),
    ],
)
def test_the_sensitivity_follows_the_noise_and_the_gains_stay(unit, fields, min_snr_db):
    plain = pair(unit, **fields)
    problem = plain.with_radio("wifi6")
    assert problem.options.frame.min_snr_db == min_snr_db
    assert np.array_equal(gain_array(problem), gain_array(plain))
    assert plain.options.frame is None


def test_keywords_beat_fields_and_fields_beat_the_preset():
    problem = line({"min_snr_db": None}, {"radios": 3, "duplex": "per_subcarrier"})
    changed = problem.with_radio("wifi6", slots=8, radios={"b": 2}, min_power_dbm={"*": -5, "c": None})
    assert changed.options.frame == problem.options.frame.model_copy(update={"slots": 8})
    assert [(node.radios, node.min_power_dbm) for node in changed.nodes] == [(3, -5), (2, -5), (3, None)]
    assert {(node.duplex, node.total_peak_power_dbm) for node in changed.nodes} == {("per_subcarrier", 10)}


def test_a_preset_never_contradicts_the_powers_that_a_node_has():
    rng = random.Random(0)
    for _ in range(200):
        least, level, peak, total = sorted(rng.uniform(-60, 40) for _ in range(4))
        own = {"min_power_dbm": least, "power_levels_dbm": [level], "peak_power_dbm": peak}
        own = {name: value for name, value in (own | {"total_peak_power_dbm": total}).items() if rng.random() < 0.5}
        node = line(node=own | {"power_budget_dbm": rng.uniform(-60, 40)}).with_radio(rng.choice([*PRESETS])).nodes[0]
        assert {name: getattr(node, name) for name in own} == own
        assert node.total_peak_power_dbm is not None


def test_a_network_takes_a_preset_and_a_peak_alone_adds_no_frame():
    problem = random_problem(3, 2, 20)
    network = Network(nodes=problem.nodes, subcarriers=2, gain_unit="normalized_db", report_deadline_s=1)
    assert (network.with_radio("5G").options.frame.mcs, network.with_radio("5G").report_deadline_s) == ("5g-nr", 1)
    assert problem.with_radio(peak_power_dbm=25).options.frame is None
    assert problem.with_radio().options.frame == Frame()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"radio": "lora"}, "no preset. Use 802.15.4, wifi6, 5g-nr"),
        ({"slot": 4}, "Did you mean slots"),
        ({"radios": {"z": 1}}, "radios names the node 'z'"),
        ({"radio": "wifi6", "slots": 0}, "options.frame.slots is 0"),
        ({"radio": "wifi6", "total_peak_power_dbm": "loud"}, r"nodes\[0\].total_peak_power_dbm is 'loud'"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        line().with_radio(**keywords)
