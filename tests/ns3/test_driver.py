"""The parts of examples/ns3 that need no ns-3. check_in_ns3.py has the rest."""

import shutil
import subprocess

import numpy as np
import pytest

from examples.ns3.driver import baseline
from examples.ns3.driver.network import network_of
from examples.ns3.driver.program import SOURCES

DESCRIBED = {
    "positions": [[0, 0], [30, 0], [60, 0]],
    "channels": 2,
    "bandwidth_hz": 20e6,
    "power_dbm": 20,
    "noise_dbm": -94,
    "slots": 50,
    "slot_s": 0.001,
    "payload_bits_per_slot": [12_000 * packets for packets in range(12)],
}


def test_the_network_has_a_radio_on_each_channel_and_rates_of_payload():
    network = network_of(DESCRIBED, target_loss=0.02, time_limit_s=1)
    frame, node = network.options.frame, network.nodes[0]
    assert (node.duplex, node.radios, node.peak_power_dbm) == ("per_subcarrier", None, 20)
    assert node.power_budget_dbm == pytest.approx(23.01, abs=0.01)
    assert (frame.slots, frame.slot_s, frame.min_snr_db, network.target_loss) == (50, 0.001, 12, 0.02)
    # No packet fits a slot at MCS 0. One packet a millisecond is 12 Mb/s.
    assert (frame.mcs[0].name, frame.mcs[0].rate * 20e6) == ("HE-MCS1", pytest.approx(12e6))


def toy_mac(capacity_of, estimate_bps, calls):
    """Delivers its load up to a capacity, and beyond that starves its first demand."""

    def simulate(settings, load_bps, time_scale):
        load_bps, capacity_bps = load_bps or estimate_bps, capacity_of(settings)
        weakest_bps = load_bps if load_bps <= capacity_bps else max(capacity_bps - 0.7 * (load_bps - capacity_bps), 0)
        calls.append((baseline.Trial(settings, load_bps, np.array([[weakest_bps], [load_bps]])), time_scale))
        return calls[-1][0]

    return simulate


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_the_settings_and_the_load_that_help(seed):
    rng = np.random.default_rng(seed)
    helpful = baseline.USUAL_CHANGES[rng.integers(len(baseline.USUAL_CHANGES))]
    gain = rng.uniform(1.15, 1.8)

    def capacity_of(settings):
        return 10e6 * (gain if helpful.items() <= settings.items() else 1)

    calls = []
    best = baseline.best_baseline(
        toy_mac(capacity_of, rng.uniform(5e6, 20e6), calls), baseline.FIRST, 2.0, baseline.USUAL
    )
    assert best.weakest_bps >= 10e6 * gain / baseline.OVERLOAD**0.5, "It is within half a step of the best load."
    assert best.weakest_bps == max(trial.weakest_bps for trial, time_scale in calls if time_scale == 1)
    assert {trial.settings["rts_cts"] for trial, _ in calls} == {False, True}


def test_the_search_ends_when_nothing_gets_through():
    assert baseline.best_baseline(toy_mac(lambda _: 0, 0, []), baseline.FIRST, 2.0, baseline.USUAL).weakest_bps == 0


@pytest.mark.skipif(not shutil.which("make"), reason="Needs make")
def test_without_ns3_the_build_names_its_package():
    done = subprocess.run(["make", "-C", SOURCES, "CPPFLAGS=-nostdinc"], capture_output=True, text=True)
    assert done.returncode != 0
    assert "apt-get install --no-install-recommends libns3-dev" in done.stderr
