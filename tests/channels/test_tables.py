import codecs
import gzip
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from crosslayer import InputError
from crosslayer.channels import read_gains
from crosslayer.channels.paper import EXAMPLE_1_GAINS_DB, example1

CLEAN = "tx,rx,subcarrier,value\nZoë,b,1,-6.1\nZoë,b,2,1.5\nb,Zoë,1,-12.25\n"
VALUES = np.array([[[np.nan, -6.1], [-12.25, np.nan]], [[np.nan, 1.5], [np.nan, np.nan]]])
HEADER, *ROWS = CLEAN.splitlines(keepends=True)

AS_SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "semicolons with decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "upper case": HEADER.upper() + "".join(ROWS),
    "synonyms": "Source Node,Destination,Channel,Gain (dB)\n" + "".join(ROWS),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Gains from the roof, 3 March\n\n" + CLEAN,
    "units row": HEADER + ",,-,dB\n" + "".join(ROWS),
    "comments": "# " + HEADER + "# first run\n" + "".join(ROWS),
    "header repeated": HEADER + HEADER.join(ROWS),
    "rows reversed": HEADER + "".join(reversed(ROWS)),
    "row repeated": CLEAN + ROWS[0],
    "pandas index": "," + HEADER + "".join(f"{place},{row}" for place, row in enumerate(ROWS)),
    "typographic minus": CLEAN.replace("-", "−"),
    "no coupling written out": CLEAN + "b,Zoë,2,NaN\n",
    "self-link": CLEAN + "b,b,1,0\n",
    "a column for each subcarrier": "tx,rx,sc1,sc2\nZoë,b,-6.1,1.5\nb,Zoë,-12.25,\n",
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(form, saved):
    snapshot = read_gains(saved(AS_SAVED[form]))
    assert (snapshot.nodes, snapshot.channels) == (["Zoë", "b"], [1, 2])
    assert_array_equal(snapshot.values, VALUES)


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def paper_block(first, last):
    header = ["", *(f"link {link}" for link in range(first, last + 1))]
    return lines(
        [header, *([f"subcarrier {k}", *row[first - 1 : last]] for k, row in enumerate(EXAMPLE_1_GAINS_DB, 1))]
    )


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        (paper_block(1, 12), {}),
        (paper_block(1, 6) + paper_block(7, 12), {}),
        (paper_block(1, 12).replace(" ", "\xa0"), {}),
        (lines(reversed(line.split(",")) for line in paper_block(1, 12).splitlines()), {}),
        (lines([("link", 1, 2), *zip(range(1, 13), *EXAMPLE_1_GAINS_DB, strict=True)]), {}),
        (lines(EXAMPLE_1_GAINS_DB), {"axes": "subcarrier,link"}),
        ("# dB\n" + lines(EXAMPLE_1_GAINS_DB).replace(",", " "), {"axes": "subcarrier,link"}),
        (lines(EXAMPLE_1_GAINS_DB).replace("\n", ",\n"), {"axes": "subcarrier,link"}),
    ],
    ids=["one block", "as printed", "hard spaces", "mirrored", "links down", "bare", "savetxt", "trailing commas"],
)
def test_the_papers_table_gives_example_1(text, choice, saved):
    snapshot = read_gains(saved(text), **choice)
    assert snapshot.to_problem(gain_unit="normalized_db", power_dbm=10, demands=[(3, 2), (4, 1)]) == example1()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (HEADER, "no rows of gains"),
        ("1,2,3\n", "no header was found"),
        (HEADER + "a,b,1,-6,1\n", "line 2: .*decimal commas"),
        (HEADER + "a,b,1\n", "line 2: it has 3 of the header's 4 cells"),
        (HEADER + 'a,b,1,"1,234"\n', "'1,234' is ambiguous"),
        ("tx;rx;value\na;b;1,5\nb;a;1.5\n", "line 3: .*decimal mark is ambiguous"),
        (HEADER + "a,b,1,#DIV/0!\n", "line 2: '#DIV/0!' is not a number"),
        (HEADER + "a,,1,3\n", "line 2: its rx is empty"),
        (HEADER + "a,\x1b[31mb,1,3\n", r"line 2: .*\\x1b.*control"),
        (HEADER + "a,b,1,3\na,b,1,4\n", "lines 2 and 3 .* both 3 and 4"),
        ("tx,rx,snr,rssi\na,b,1,2\n", "'snr', 'rssi' with --column"),
        ("tx,src,rx,value\na,a,b,1\n", "both 'tx' and 'src' could be the tx"),
        ("time,tx,rx,value\n01/02/2024,a,b,1\n", "line 2: '01/02/2024' .* year first"),
        (paper_block(1, 5), "5 links"),
        (
            CLEAN.encode() + "Zoë,c,1,3\n".encode("cp1252"),
            "(?<=csv): its encoding is ambiguous: line 2 has UTF-8, but line 5",
        ),
        (b"PK\x03\x04 a workbook", "Save the sheet as CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(content, cause, saved):
    with pytest.raises(InputError, match=f"gains.csv.*{cause}"):
        read_gains(saved(content))


def test_a_guessed_code_page_is_said_and_can_be_overruled(saved, caplog):
    path = saved("tx,rx,value\nузел,b,3\n".encode("cp1251"))
    assert read_gains(path, encoding="cp1251").nodes == ["b", "узел"]
    assert not caplog.text
    read_gains(path)
    assert "Windows-1252" in caplog.text


def test_the_chosen_column_is_read(saved):
    assert read_gains(saved("tx,rx,snr,rssi\na,b,1,2\n"), column="RSSI").values[0, 0, 1] == 2


def test_ids_are_text_in_natural_order(saved):
    assert read_gains(saved("tx,rx,value\nn10,n2,1\n007,7,1\nNA,n2,1\n")).nodes == ["007", "7", "NA", "n2", "n10"]


def test_whole_numbers_saved_as_floats_are_the_same_ids(saved):
    assert read_gains(saved("tx,rx,value\n1,2.0,1\n1.000000000000000000e+01,1.0,1\n")).nodes == ["1", "2", "10"]


def test_labels_in_a_bare_table_draw_a_warning(saved, caplog):
    read_gains(saved("0,1,2\n-60,-70,-72\n-71,-61,-73\n"), axes="tx,rx")
    assert "like labels" in caplog.text


def test_a_spreadsheet_error_in_a_bare_table_is_no_comment(saved):
    assert_array_equal(read_gains(saved("#N/A,5\n6,7\n"), axes="subcarrier,link").values[:, 0, 1], [np.nan, 6])
    with pytest.raises(InputError, match="'#DIV/0!' is not a number"):
        read_gains(saved("#DIV/0!,5\n6,7\n"), axes="subcarrier,link")


def test_a_unit_comes_from_the_user_or_openly_from_the_column(saved, caplog):
    rest = {"power_dbm": 0, "demands": [("a", "b")], "noise_dbm": -100}
    with pytest.raises(InputError, match="--unit"):
        read_gains(saved("tx,rx,value\na,b,80\n")).to_problem(**rest)
    named = read_gains(saved("tx,rx,Path loss (dB)\na,b,80\n"))
    assert named.to_problem(**rest).gain_unit == "path_loss_db"
    assert "Reading the values as path_loss_db" in caplog.text
    assert named.to_problem(gain_unit="normalized_db", **rest).gain_unit == "normalized_db"
    assert "though their column says path_loss_db" in caplog.text


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from([CLEAN, paper_block(1, 12)]), st.integers(0, 90), st.text('01,;.-e"\n\t{[]link ', max_size=8))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, text, place, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text[:place] + damage + text[place + 2 :], encoding="utf-8")
    try:
        snapshot = read_gains(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert snapshot.values.shape == (len(snapshot.channels), len(snapshot.nodes), len(snapshot.nodes))


def test_two_values_at_one_time_draw_a_warning(saved, caplog):
    read_gains(saved("time,tx,rx,value\n1,a,b,90\n2,a,b,95\n2,a,b,95\n2,b,a,\n2,b,a,\n"))
    assert not caplog.text
    misspelt = read_gains(saved("time,tx,rx,subcarier,value\n1,a,b,1,90\n1,a,b,2,95\n"))
    assert misspelt.values[:, 0, 1].tolist() == [95]
    assert "lines 2 and 3 give one link and subcarrier both 90 and 95" in caplog.text


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (",a,b\na,,90\nb,91.5,\n", ["a", "b"]),
        ("Losses, in dB\n\ntx\\rx;b;a\na;90;\nb;;91,5\n", ["a", "b"]),
        (",A,B,\na,,90,\nb,91.5,,\n", ["a", "b"]),
        (",0,1\n0,,90\n1,91.5,\n", ["0", "1"]),
        ("tx\t17\t40\n17\tNaN\t90\n40\t91.5\tNaN\n", ["17", "40"]),
    ],
)
def test_a_matrix_labelled_with_ids(text, ids, saved):
    gains = read_gains(saved(text), axes="tx,rx")
    assert gains.nodes == ids
    assert_array_equal(gains.values, [[[np.nan, 90], [91.5, np.nan]]])
    assert read_gains(saved(text), axes="rx,tx").values[0, 1, 0] == 90
    with pytest.raises(InputError, match="--axes tx,rx"):
        read_gains(saved(text))
    with pytest.raises(InputError, match="names its own nodes"):
        read_gains(saved(text), axes="tx,rx", ids=["c", "d"])


def test_an_empty_last_column_that_would_make_a_square_draws_a_warning(saved, caplog):
    read_gains(saved("0,90,\n91,0,\n"), axes="tx,rx")
    assert "last column" not in caplog.text
    read_gains(saved("0,90,\n91,0,\n95,80,\n"), axes="tx,rx")
    assert "last column is empty" in caplog.text


def test_a_symmetric_matrix_keeps_its_first_row_and_unlike_labels_are_refused(saved):
    assert read_gains(saved(",90,95\n90,,80\n95,80,\n"), axes="tx,rx").values[0, 0, 2] == 95
    with pytest.raises(InputError, match="the same ids"):
        read_gains(saved(",a,b\na,,90\nc,91,\n"), axes="tx,rx")
