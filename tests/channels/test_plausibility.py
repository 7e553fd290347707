import numpy as np
import pytest

from crosslayer import Problem
from crosslayer.channels.paper import EXAMPLE_1_GAINS_DB

SNR_DB = np.array(EXAMPLE_1_GAINS_DB)
NOISE_DBM = -121.0
AS_UNIT = {
    "normalized_db": SNR_DB,
    "normalized_linear": 10 ** (SNR_DB / 10),
    "gain_db": SNR_DB + NOISE_DBM,
    "gain_linear": 10 ** ((SNR_DB + NOISE_DBM) / 10),
    "path_loss_db": -SNR_DB - NOISE_DBM,
    "rssi_dbm": SNR_DB + NOISE_DBM + 5,
}


def build(values, unit, noise_dbm=NOISE_DBM):
    levels = {"noise_dbm": noise_dbm, "pilot_power_dbm": 5, "power_dbm": 10}
    Problem.from_arrays(values, axes="subcarrier,link", gain_unit=unit, demands=[], **levels)


@pytest.mark.parametrize("unit", AS_UNIT)
def test_the_right_unit_draws_no_warning(unit, caplog):
    build(AS_UNIT[unit], unit)
    assert not caplog.text


@pytest.mark.parametrize(
    ("true", "claimed"),
    [
        ("gain_linear", "gain_db"),
        ("gain_linear", "normalized_db"),
        ("gain_linear", "normalized_linear"),
        ("gain_linear", "path_loss_db"),
        ("path_loss_db", "gain_db"),
        ("path_loss_db", "gain_linear"),
        ("path_loss_db", "normalized_db"),
        ("path_loss_db", "rssi_dbm"),
        ("gain_db", "path_loss_db"),
        ("gain_db", "normalized_db"),
        ("normalized_db", "gain_db"),
        ("normalized_db", "path_loss_db"),
        ("normalized_linear", "gain_linear"),
    ],
)
def test_a_wrong_unit_draws_a_warning_that_names_the_right_one(true, claimed, caplog):
    build(AS_UNIT[true], claimed)
    assert f"They look like {true}" in caplog.text


def test_noise_in_milliwatts_draws_a_warning(caplog):
    build(AS_UNIT["gain_db"], "gain_db", noise_dbm=1e-12)
    assert "Check that the noise is in dBm" in caplog.text


@pytest.mark.parametrize("values", [np.zeros((2, 12)), np.ones((2, 12))], ids=["zeros", "equal"])
def test_flat_gains_draw_no_warning(values, caplog):
    build(values, "normalized_linear")
    build(values, "normalized_db")
    assert not caplog.text
