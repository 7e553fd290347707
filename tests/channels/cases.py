"""The files in files/, as their tools saved them, with the choice that reads each one and its right gains."""

from pathlib import Path

import numpy as np

FILES = Path(__file__).with_name("files")
MATRIX, LINEAR = {"axes": "tx,rx"}, {"axes": "tx,rx", "gain_unit": "gain_linear"}

READ = {
    "complex_text_a.csv": (
        LINEAR,
        {"1>2": [2.5e-9], "1>3": [1e-10], "2>1": [1e-8], "2>3": [4e-10], "3>1": [1.69e-8], "3>2": [9e-10]},
    ),
    "corner_says_rx_a.csv": (
        {"axes": "rx,tx", "gain_unit": "gain_db"},
        {"oak>elm": [-70], "ash>elm": [-80], "elm>oak": [-63], "ash>oak": [-83], "elm>ash": [-66], "oak>ash": [-76]},
    ),
    "edge_list_a.txt": ({"gain_unit": "path_loss_db"}, {"1>2": [71.5], "2>1": [72], "2>3": [80.5], "3>2": [81]}),
    "edge_list_c.out": ({"gain_unit": "gain_db"}, {"0>1": [-58.5], "1>0": [-59.25], "1>2": [-77], "2>1": [-76.5]}),
    "end_columns_a.csv": ({"rx_column": "mac"}, {"aa-01>aa-02": [-71, -73], "aa-02>aa-01": [-70, -75]}),
    "mat_cell_a.mat": (
        {**LINEAR, "axes": "subcarrier,tx,rx", "variable": "H"},
        {"1>2": [2e-9, 4e-9], "2>1": [3e-9, 5e-9]},
    ),
    "mat_not_damaged_a.mat": (LINEAR, {"1>2": [2e-9], "2>1": [4e-9]}),
    "octave_hdf5_a.h5": (
        LINEAR,
        {"1>2": [2e-9], "1>3": [3e-10], "2>1": [4e-9], "2>3": [5e-8], "3>1": [6e-11], "3>2": [7e-8]},
    ),
    "pandas_pivot_a.csv": ({}, {"u>v": [-71, -72.5], "v>u": [-73, -74.5], "v>w": [-85, -86.5]}),
    "pandas_pivot_b.csv": (
        {**MATRIX, "gain_unit": "path_loss_db"},
        {"ap1>s1": [81], "ap1>s2": [92.5], "ap1>s3": [99], "ap2>s1": [95.5], "ap2>s2": [84], "ap2>s3": [78.5]},
    ),
    "plain_dates_a.csv": ({}, {"u>v": [-76], "v>u": [-71.5]}),
    "sionna_pair_a.npy": (
        {**LINEAR, "axes": "sionna"},
        {
            "1>2": [1e-8, 4e-8],
            "1>3": [1.69e-8, 6.76e-8],
            "2>1": [2.5e-9, 1e-8],
            "2>3": [9e-10, 3.6e-9],
            "3>1": [1e-10, 4e-10],
            "3>2": [4e-10, 1.6e-9],
        },
    ),
    "table_self_links_a.csv": (
        {"separate_receivers": True},
        {"tx1>rx1": [-61], "tx1>rx2": [-92], "tx2>rx1": [-97], "tx2>rx2": [-64]},
    ),
    "wrong_column_a.csv": ({"gain_unit": "gain_db"}, {"elm>oak": [-93.5], "oak>elm": [-94], "oak>ash": [-101.25]}),
    "wrong_column_c.csv": ({"gain_unit": "rssi_dbm"}, {"r1>r2": [-64], "r2>r1": [-67], "r2>r3": [-81]}),
    "zero_db_a.csv": ({}, {"p>q": [-66], "q>p": [-68], "q>r": [-78]}),
    "zero_db_b.mat": ({**MATRIX, "gain_unit": "gain_db"}, {"1>2": [-87], "2>1": [-84], "2>3": [-73], "3>2": [-72]}),
}

REFUSED = {
    "end_columns_a.csv": ({}, "'mac', .* 'srcmac', and none is known as rx.* --rx-column"),
    "k7_empty_dst_a.k7": ({}, "no row can be used: it has 3 rows with an empty dst"),
    "mat_cell_a.mat": (LINEAR, r"'H' \(a cell array.*'pos' \(2, 2\) with --variable"),
    "mat_not_damaged_b.mat": (LINEAR, "Octave's own binary format.* save -v7"),
    "sionna_cir_a.npz": ({**LINEAR, "axes": "sionna", "variable": "a"}, "impulse response, with 4 paths.*paths.cfr"),
}

WARNED = {
    "corner_says_rx_a.csv": (MATRIX, "corner .* rows are rx, but --axes calls them tx.* --axes rx,tx"),
    "edge_list_a.txt": (MATRIX, "Columns 1 and 2 look like node ids.* --header tx,rx,value"),
    "table_self_links_a.csv": ({}, "tx = rx, from line 2 on.* --separate-receivers"),
    "wrong_column_a.csv": ({}, "'rx_power_dbm', and not from 'path_gain_db'; see --column"),
}


def problem_of(snapshot, **fields):
    return snapshot.to_problem(**{"power_dbm": 10, "demands": [], "noise_dbm": -100, "pilot_power_dbm": 0, **fields})


def links(problem):
    """The links that have any coupling."""
    return {f"{gain.tx}>{gain.rx}": gain.values for gain in problem.gains if any(v is not None for v in gain.values)}


def values(snapshot):
    """As `links`, but as the file has them."""
    pairs = np.argwhere(~np.isnan(snapshot.values).all(axis=0))
    return {f"{snapshot.nodes[tx]}>{snapshot.nodes[rx]}": snapshot.values[:, tx, rx].tolist() for tx, rx in pairs}
