import gzip
from pathlib import Path

import numpy as np
import pytest

from crosslayer import Problem
from crosslayer.channels import read_problem
from crosslayer.channels.paper import EXAMPLE_1_GAINS_DB, example1

K7 = """{"location": "lab", "node_count": 3, "channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2020-05-01 10:00:00,0,1,11,-70,1.0,100
2020-05-01 10:00:00,1,2,12,-75,1.0,100
2020-05-01 11:00:00,0,1,11,-80,1.0,100
"""


@pytest.fixture(autouse=True)
def files(run):
    Path("lab.k7.gz").write_bytes(gzip.compress(K7.encode()))
    Path("gains.csv").write_text('tx,rx,subcarrier,value\n"roof, north",b,1,-80\n')


def test_a_trace_imports_solves_and_verifies(run):
    code, out, err = run("import lab.k7.gz --demand 0,2 --power-dbm 0 -o problem.json")
    assert (code, out) == (0, "")
    assert "Warning: Assuming noise of -105 dBm" in err
    assert "Read 3 nodes on 2 subcarriers, with gains for 2 links." in err
    assert run("solve problem.json -o plan.json").out.startswith(f"Sum rate: {np.log2(1 + 10**2.5):.2f}")
    assert run("verify problem.json plan.json").code == 0


def test_the_flags_reach_the_problem(run):
    out = run(
        "import lab.k7.gz --demand 0,1,2.5 --power-dbm 3 --nodes 1,0 --channels 11 --time 2020-05-01T10:30 "
        "--noise-dbm -100 --pilot-power-dbm -5 --normalize --peak-power-dbm 6 --no-relay 1 "
        "--max-spectral-efficiency 4 --no-certify"
    ).out
    assert Problem.model_validate_json(out) == Problem(
        nodes=[{"id": name, "power_budget_dbm": 3, "peak_power_dbm": 6, "relay": name == "0"} for name in "10"],
        subcarriers=1,
        gain_unit="normalized_db",
        gains=[{"tx": "0", "rx": "1", "values": [35]}],
        demands=[{"source": "0", "destination": "1", "weight": 2.5}],
        options={"max_spectral_efficiency": 4, "certify": False},
    )


def test_an_array_gives_example_1(run):
    np.savez("gains.npz", g=EXAMPLE_1_GAINS_DB, other=np.ones((2, 2)))
    flags = "--variable g --axes subcarrier,link --unit normalized_db --power-dbm 10 --demand 3,2 --demand 4,1"
    run(f"import gains.npz {flags} -o problem.json")
    assert read_problem("problem.json") == example1()


def test_a_wrong_unit_draws_a_warning_and_an_id_may_hold_a_comma(run):
    code, out, err = run(
        "import gains.csv --unit path_loss_db --noise-dbm -100 --power-dbm 0 --demand", '"roof, north",b'
    )
    assert (code, Problem.model_validate_json(out).demands[0].source) == (0, "roof, north")
    assert err.count("They look like gain_db") == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("gains.csv --demand b,c", "Give --unit"),
        ("lab.k7.gz", "The nodes are '0', '1', '2'"),
        ("lab.k7.gz --demand 0", "should be SOURCE,DESTINATION"),
        ("lab.k7.gz --demand 0,1,heavy", "should be SOURCE,DESTINATION"),
        ("lab.k7.gz --demand 0,9", "'9', which is not in nodes"),
        ("lab.k7.gz --demand 0,1 --no-relay 9", "--no-relay is '9'"),
        ("lab.k7.gz --demand 0,1 --unit gain_linear", "from '0' to '1' on subcarrier 1 is -80"),
        ("example1.json --demand 1,2", "solve it as it is"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(run, words, cause):
    code, out, err = run(f"import {words} --power-dbm 0")
    assert (code, out) == (2, "")
    assert cause in err
