"""Which column is which, lists without a header, and pivots."""

import pytest

from crosslayer import InputError
from crosslayer.channels import read_gains
from tests.channels.cases import problem_of, values


@pytest.mark.parametrize(
    ("names", "unit", "taken", "is_doubted"),
    [
        ("loss,rssi_avg", "rssi_dbm", 2, True),
        ("loss,total_path_loss_db", "path_loss_db", 2, True),
        ("gain,Signal strength (dBm)", "rssi_dbm", 2, True),
        ("snr,rssi", "rssi_dbm", 2, True),
        ("gain_db,gain_linear", "gain_linear", 2, True),
        ("rx_power_dbm,sinr_db", "normalized_db", 2, True),
        ("rx_power_dbm,path_gain_db", "rssi_dbm", 1, True),
        ("loss,weight", "path_loss_db", 1, True),
        ("snr,level", "rssi_dbm", 1, True),
        ("Loss (%),signal", None, 2, False),
        ("packet_loss,rsrp", None, 2, False),
        ("tx_power_dbm,gain_db", None, 2, False),
        ("rssi,noise_dbm", None, 1, False),
        ("rssi_std,rssi_mean", None, 2, False),
        ("antenna_gain,coupling_db", "gain_db", 2, False),
    ],
)
def test_the_unit_and_the_names_choose_the_column(names, unit, taken, is_doubted, saved, caplog):
    assert values(read_gains(saved(f"tx,rx,{names}\na,b,1,2\n"), gain_unit=unit)) == {"a>b": [taken]}
    assert ("--column" in caplog.text) == is_doubted


def test_a_unit_that_comes_later_and_fits_another_column_is_refused(saved):
    snapshot = read_gains(saved("tx,rx,signal_dbm,loss\na,b,-64,0\n"))
    with pytest.raises(InputError, match="'loss' was read, but rssi_dbm suggests 'signal_dbm'"):
        problem_of(snapshot, gain_unit="rssi_dbm")


def test_a_lone_column_of_something_else_draws_a_warning(saved, caplog):
    read_gains(saved("tx,rx,pdr\na,b,0.9\n"))
    assert "its name suggests something else" in caplog.text


@pytest.mark.parametrize(
    ("header", "choice"),
    [
        ("src_mac,dst_mac,ch,rssi", {}),
        ("Sender Address,Receiver Address,ch,rssi", {}),
        ("id_tx,id_rx,ch,rssi", {}),
        ("txName,rxName,ch,rssi", {}),
        ("neighbor,node,band,rssi", {"tx_column": "Neighbor", "rx_column": "node", "subcarrier_column": "band"}),
        ("rx,tx,ch,rssi", {"tx_column": "rx", "rx_column": "tx"}),
        ("one,two,three,four", {"header": "tx,rx,subcarrier,value"}),
    ],
)
def test_the_ends_may_have_other_names(header, choice, saved):
    assert values(read_gains(saved(f"{header}\na,b,1,-70\na,b,2,-71\n"), **choice)) == {"a>b": [-70, -71]}


def test_a_usual_name_beats_a_longer_one(saved):
    assert values(read_gains(saved("src_mac,tx,rx,rssi\nff,a,b,-70\n"))) == {"a>b": [-70]}


def test_ids_that_nearly_agree_draw_a_warning(saved, caplog):
    assert read_gains(saved("tx,rx,value\noak,1E+00,1\n1,oak.,2\n")).nodes == ["1", "oak", "oak."]
    assert "'oak' and 'oak.' differ only in case or punctuation" in caplog.text


LISTED = {"1>2": [-71], "2>1": [-72], "2>3": [-80], "3>2": [-81]}
LIST = "1 2 -71\n2 1 -72\n2 3 -80\n3 2 -81\n"


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        LIST.replace(" ", ",").replace("\n", ",\n"),
        "# measured on the roof\n" + LIST.replace(" ", "\t"),
        LIST.replace(" ", ";").replace("\n", ",0\n"),
        "".join(" " + " ".join(f"{float(cell):.8e}" for cell in line.split()) + "\n" for line in LIST.splitlines()),
    ],
    ids=["spaces", "commas", "comment", "decimal commas", "save -ascii"],
)
def test_three_columns_of_ids_and_a_value_are_a_list(text, saved, caplog):
    assert values(read_gains(saved(text))) == LISTED
    assert "read as a list of links" in caplog.text
    caplog.clear()
    assert values(read_gains(saved(text), header="rx,tx,value"))["2>1"] == [-71]
    assert not caplog.text


def test_a_list_may_name_its_nodes(saved):
    assert values(read_gains(saved("elm oak -70\noak elm -71\n"))) == {"elm>oak": [-70], "oak>elm": [-71]}
    assert values(read_gains(saved("from to rssi\nelm oak -70\n"))) == {"elm>oak": [-70]}
    assert values(read_gains(saved("7,elm,oak,x,-70\n"), header="time,tx,rx,-,rssi")) == {"elm>oak": [-70]}


@pytest.mark.parametrize(
    ("text", "is_a_list"),
    [
        ("1 2 71\n2 1 72\n1 3 90\n", True),
        ("101,100,11,85\n102,100,11,88\n102,100,12,87\n", True),
        ("0.5 0 1 2e-9\n0.7 1 0 3e-9\n", True),
        ("0 80 90.5\n80 0 85\n90 85 0\n", False),
        ("81 92 99.5\n95 84 78\n", False),
        ("80 81 83\n82 80 85\n81 84 82\n83 83 80\n", False),
    ],
)
def test_a_list_is_told_from_a_matrix(text, is_a_list, saved, caplog):
    read_gains(saved(text), axes="tx,rx")
    assert ("look like node ids" in caplog.text) == is_a_list
    with pytest.raises(InputError, match="--header tx,rx,value"):
        read_gains(saved(text))


ROWS = "u,v,-71.0,-72.0\nv,u,-73.0,-74.0\n"
PIVOTS = {
    "two values": ",,gain_db,gain_db,pdr,pdr\nsubcarrier,,1,2,1,2\ntx,rx,,,,\n" + ROWS.replace("\n", ",1.0,1.0\n"),
    "a statistic": ",,mean,mean\n,,gain_db,gain_db\nsubcarrier,,1,2\ntx,rx,,\n" + ROWS,
    "an unnamed level": ",,gain_db,gain_db\n,,1,2\nsrc,dst,,\n" + ROWS,
    "merged cells": ";;gain_db;\n;subcarrier;1;2\ntx;rx;;\n" + ROWS.replace(",", ";"),
    "blank rows and a last comma": ",,gain_db,gain_db,\n\nsubcarrier,,1,2,\ntx,rx,,,\n" + ROWS.replace("\n", ",\n"),
    "labels as floats": "tx,rx,2.405,2.41\n" + ROWS,
    "links on top": "tx,u,v\nrx,v,u\nsubcarrier,,\n1,-71.0,-73.0\n2,-72.0,-74.0\n",
    "receivers on top": "rx,v,v,u,u\nsubcarrier,1,2,1,2\ntx,,,,\nu,-71.0,-72.0,,\nv,,,-73.0,-74.0\n",
    "receivers alone on top": "tx,subcarrier,u,v\nu,1,,-71.0\nu,2,,-72.0\nv,1,-73.0,\nv,2,-74.0,\n",
    "times in the index": ",,,gain_db,gain_db\nsubcarrier,,,1,2\ntime,tx,rx,,\n"
    "1,u,v,-71,-72\n0,u,v,-1,-1\n0,v,u,-73,-74\n",
    "times on top": "time,,0,1,1\nsubcarrier,,1,1,2\ntx,rx,,,\nu,v,-9,-71,-72\nv,u,-9,-73,-74\n",
    "index reset": ",tx,rx,gain_db,gain_db\nsubcarrier,,,1,2\n0,u,v,-71.0,-72.0\n1,v,u,-73.0,-74.0\n",
    "no index": "tx,rx,gain_db,gain_db\n,,1,2\n" + ROWS,
}


@pytest.mark.parametrize("form", PIVOTS)
def test_every_pivot_gives_the_same_gains(form, saved):
    assert values(read_gains(saved(PIVOTS[form]))) == {"u>v": [-71, -72], "v>u": [-73, -74]}


def test_a_pivot_may_hold_several_values_or_need_no_axes(saved):
    assert values(read_gains(saved(PIVOTS["two values"]), column="pdr"))["u>v"] == [1, 1]
    assert values(read_gains(saved(PIVOTS["times in the index"]), time=0))["u>v"] == [-1, -1]
    grouped = read_gains(saved(",,gain_db,gain_db\n,,mean,count\ntx,rx,,\nu,v,-71.5,2\n"))
    assert (values(grouped), grouped.gain_unit) == ({"u>v": [-71.5]}, "gain_db")
    matrix = saved(",gain_db,gain_db\ntx,u,v\nrx,,\nu,,-73\nv,-71,\n")
    assert values(read_gains(matrix)) == values(read_gains(matrix, axes="tx,rx")) == {"u>v": [-71], "v>u": [-73]}


BAND = ",,gain_db,gain_db\nband,,1,2\ntx,rx,,\n" + ROWS


def test_a_level_of_another_name_can_be_named(saved):
    assert values(read_gains(saved(BAND), subcarrier_column="band"))["u>v"] == [-71, -72]


@pytest.mark.parametrize(
    ("text", "choice", "cause"),
    [
        (BAND, {}, "header spans 3 rows .* 'band'.* --subcarrier-column"),
        ("node,neighbor,rssi\n1,2,-70\n", {}, "'node', 'neighbor', 'rssi', and none is known as tx or rx"),
        ("node,neighbor,rssi\n1,2,-70\n", {"tx_column": "nod"}, "no column 'nod'.* 'node'.* --tx-column"),
        ("node,neighbor,rssi\na,2,-70\nb,3,-71\n", {"axes": "tx,rx"}, "leave out --axes"),
        ("tx,rx,value\n1,2,-70\n2,3,-71\n", {"axes": "tx,rx"}, "leave out --axes"),
        ("tx1,81,92.5\ntx2,95.5,84\n", {"axes": "tx,rx"}, "'tx1' is not a number"),
        ("tx,17,40\n17,x,90\n", {}, "give --axes tx,rx"),
        ("rx,a,b\na,,90\nb,91,\n", {}, "give --axes rx,tx"),
        ("time,t,tx,rx,value\n1,1,a,b,1\n", {}, "could be the time.* --time-column"),
        (LIST, {"header": "tx,rx"}, "no column for the gains"),
        (LIST, {"header": "a,b,c"}, "--header is 'a,b,c'"),
        ("1 2 11 -70\n", {"header": "tx,rx,value"}, "line 1 has 4 cells, but --header names 3"),
        ("tx,rx,rssi\n1,1,-60\n2,2,-61\n", {}, "no row can be used: it has 2 rows from a node to itself"),
        ("tx,rx,rssi\n1,2,\n2,1,n/a\n", {}, "no row can be used: it has 2 rows with an empty rssi"),
        ("datetime,src,dst,rssi\n1,,a,-1\n1,a,a,-1\n", {}, "1 row with an empty src and 1 row from a node to itself"),
        ("tx,rx,rssi\n1,2,-60\n", {"min_pdr": 0.5}, "no column named pdr"),
        ("tx,rx,rssi,pdr\n1,2,-60,1\n", {"min_pdr": 50}, "Write 0.5 for 50%"),
    ],
)
def test_a_refusal_names_the_cause_and_the_flag(text, choice, cause, saved):
    with pytest.raises(InputError, match=cause):
        read_gains(saved(text), **choice)
