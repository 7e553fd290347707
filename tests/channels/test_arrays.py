from itertools import permutations

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from crosslayer import InputError, Problem
from crosslayer.channels import read_gains, replay_gains
from crosslayer.schema.problem import gain_array

RNG = np.random.default_rng(0)
H = (RNG.normal(size=(3, 3, 2)) + 1j * RNG.normal(size=(3, 3, 2))) * ~np.eye(3, dtype=bool)[:, :, None]
"""Complex amplitudes as [tx, rx, subcarrier]."""
POWER = np.abs(H) ** 2
REST = {"gain_unit": "normalized_linear", "power_dbm": 10, "demands": [(1, 2)]}


def assert_holds_power(problem):
    assert_allclose(gain_array(problem), POWER.transpose(2, 0, 1))


def save_matlab_73(path, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        pairs = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
        file.create_dataset("H", data=pairs if np.iscomplexobj(array) else array.T).attrs["MATLAB_class"] = b"double"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "h.npy": np.save,
    "h.npz": lambda path, array: np.savez_compressed(path, H=array, frequencies=np.arange(2)),
    "h.mat": lambda path, array: savemat(path, {"H": array, "note": "roof", "fc": 3.4}),
    "struct.mat": lambda path, array: savemat(path, {"result": {"H": array}}),
    "v73.mat": save_matlab_73,
}


@pytest.mark.parametrize("array", [H, POWER], ids=["complex", "real"])
@pytest.mark.parametrize("name", SAVERS)
def test_every_kind_of_file_gives_the_same_gains(name, array, tmp_path):
    SAVERS[name](tmp_path / name, array)
    assert_holds_power(read_gains(tmp_path / name, axes="tx,rx,subcarrier").to_problem(**REST))


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_axes_may_come_in_any_order(order):
    axes = [("tx", "rx", "frequency")[axis] for axis in order]
    assert_holds_power(Problem.from_arrays(H.transpose(order), axes=axes, **REST))


def test_sionnas_response_is_read_with_or_without_a_batch():
    response = H.transpose(1, 0, 2)[:, None, :, None, None, :]
    assert_holds_power(Problem.from_arrays(response, axes="sionna", **REST))
    assert_holds_power(Problem.from_arrays(response[None], axes="sionna", **REST))
    larger = np.zeros((2, 3, 4, 3, 1, 1, 2), complex)
    larger[1, :, 2:3] = response
    assert_holds_power(Problem.from_arrays(larger, axes="sionna,rx_ant=3,batch=2", **REST))


def test_an_antenna_must_be_picked():
    response = np.stack([0 * H, H], axis=-1)
    with pytest.raises(InputError, match="rx_ant=1"):
        Problem.from_arrays(response, axes="tx,rx,subcarrier,rx_ant", **REST)
    assert_holds_power(Problem.from_arrays(response, axes="tx,rx,subcarrier,rx_ant=2", **REST))


@pytest.mark.parametrize(
    ("gains", "names", "links"),
    [
        ([[5]], {}, {("tx1", "rx1"): 5}),
        ([[5, 6]], {}, {("tx1", "rx1"): 5, ("tx1", "rx2"): 6}),
        (
            [[5, 6], [np.nan, 8]],
            {"ids": ["a", "b"], "rx_ids": ["c", "d"]},
            {("a", "c"): 5, ("a", "d"): 6, ("b", "d"): 8},
        ),
    ],
)
def test_receivers_may_be_other_devices(gains, names, links):
    problem = Problem.from_arrays(gains, axes="tx,rx", **{**REST, "demands": []}, **names)
    assert {(gain.tx, gain.rx): gain.values[0] for gain in problem.gains} == links


def test_a_diagonal_that_looks_like_data_is_mentioned_once(tmp_path, caplog):
    np.save(tmp_path / "h.npy", np.arange(12).reshape(3, 2, 2))
    assert len(list(replay_gains(tmp_path / "h.npy", axes="time,tx,rx"))) == 3
    assert caplog.text.count("--rx-ids") == 1


def test_an_infinite_loss_and_a_masked_value_are_no_coupling():
    losses = np.ma.masked_equal([[[0, 0, 0], [80, np.inf, -1]], [[np.inf] * 3, [0, 0, 0]]], -1)
    rest = {**REST, "gain_unit": "path_loss_db", "noise_dbm": -100, "power_dbm": [0, 5]}
    problem = Problem.from_arrays(losses, axes="tx,rx,subcarrier", **rest)
    assert [gain.values for gain in problem.gains] == [[80, None, None]]
    assert [node.power_budget_dbm for node in problem.nodes] == [0, 5]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"axes": "tx,rx"}, r"names 2 axes, but the array has the shape \(3, 3, 2\)"),
        ({"axes": "tx,tx,subcarrier"}, "needs tx and rx"),
        ({"gains": H, "gain_unit": "normalized_db"}, "complex amplitudes"),
        ({"gains": -POWER}, "The gain from '1' to '2' on subcarrier .* set gain_unit to normalized_db"),
        ({"gains": [[1, 2], [3]]}, "regular arrays"),
        ({"gains": np.ones((2000, 1, 50))}, "Check the order of the axes"),
        ({"gain_unit": "dB"}, "gain_unit is 'dB', but should be 'normalized_db'"),
        ({"gain_unit": "gain_linear"}, "noise_dbm is missing"),
        ({"ids": ["a", "b"]}, "ids has 2 distinct ids, but its axis has 3"),
        ({"power_dbm": [1, 2]}, "Give one number, or 3"),
        ({"demands": (1, 2)}, r"demands\[0\] is 1, but should be \(source, destination\)"),
        ({"demands": [(1, 9)]}, "'9', which is not in nodes"),
        ({"noise_db": -90}, "Did you mean noise_dbm"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_arrays(**{"gains": POWER, "axes": "tx,rx,subcarrier", **REST, **change})


def test_the_order_of_axes_and_the_variable_are_never_guessed(tmp_path):
    path = tmp_path / "two.npz"
    np.savez(path, before=2 * POWER, after=POWER)
    with pytest.raises(InputError, match=r"'before' \(3, 3, 2\), 'after' .* --variable"):
        read_gains(path, axes="tx,rx,subcarrier")
    with pytest.raises(InputError, match="never guessed"):
        read_gains(path, variable="after")
    assert_holds_power(read_gains(path, variable="after", axes="tx,rx,subcarrier").to_problem(**REST))


def test_matlabs_dropped_last_axis_is_restored(tmp_path):
    savemat(tmp_path / "h.mat", {"H": POWER[:, :, 0]})
    assert read_gains(tmp_path / "h.mat", axes="tx,rx,subcarrier").values.shape == (1, 3, 3)


def test_a_time_axis_is_chosen_from_or_replayed(tmp_path):
    path, axes = tmp_path / "h.npy", "time,tx,rx,subcarrier"
    np.save(path, [POWER, 2 * POWER, 3 * POWER])
    scales = [snapshot.values[0, 0, 1] / POWER[0, 1, 0] for snapshot in replay_gains(path, axes=axes, time=2)]
    assert scales == pytest.approx([2, 3])
    chosen = read_gains(path, axes=axes, time=1, nodes=[3, 1], channels=[2])
    assert_array_equal(chosen.values, [[[np.nan, POWER[2, 0, 1]], [POWER[0, 2, 1], np.nan]]])
    with pytest.raises(InputError, match="Choose from 1 to 3"):
        read_gains(path, axes=axes, time=4)


class LeavesAMark:
    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return self.mark.touch, ()


@pytest.mark.parametrize("name", ["h.npy", "h.npz"])
def test_nothing_is_unpickled(name, tmp_path):
    SAVERS[name](tmp_path / name, np.array([LeavesAMark(tmp_path / "mark")], dtype=object))
    with pytest.raises(InputError, match="pickled"):
        read_gains(tmp_path / name, axes="link")
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_that_was_cut_short_is_refused(name, tmp_path):
    path = tmp_path / name
    SAVERS[name](path, H)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged"):
        read_gains(path, axes="tx,rx,subcarrier")
