"""The fields of frames and demands: what is refused, and what is written."""

import pytest
from pydantic import ValidationError

from crosslayer import Frame, InputError, Plan, Problem
from crosslayer.schema.frame import mcs_table
from crosslayer.schema.part import split_plan
from crosslayer.schema.plan import Transmission
from tests.frames import line, line_plan
from tests.schema.test_problem import VALID

ROW = {"min_sinr_db": 4, "rate": 1}
FRAME = {"frame": {}}


def problem(options, node=None, demand=None, gain=None):
    firsts = {"nodes": node, "demands": demand, "gains": gain}
    lists = {name: [{**VALID[name][0], **(first or {})}, *VALID[name][1:]] for name, first in firsts.items()}
    return Problem.model_validate({**VALID, **lists, "options": options})


@pytest.mark.parametrize(
    ("options", "fields", "start"),
    [
        ({**FRAME, "time_sharing": False}, {}, "options.time_sharing is false, but a frame"),
        ({**FRAME, "method": "paper"}, {}, "options.frame is not modelled"),
        ({"frame": {"mcs": [ROW]}, "snr_gap_db": 1}, {}, "options.snr_gap_db shapes"),
        ({"frame": {"mcs": [ROW]}, "max_spectral_efficiency": 1}, {}, "options.max_spectral_efficiency shapes"),
        ({"frame": {"mcs": "wifi"}}, {}, "options.frame.mcs is 'wifi', which is no built-in table. Use 802.15.4"),
        ({"frame": {"mcs": []}}, {}, "options.frame.mcs is not valid: List should have at least 1"),
        ({"frame": {"mcs": [ROW] * 65}}, {}, "options.frame.mcs is not valid: List should have at most 64"),
        ({"frame": {"mcs": [{**ROW, "rate": 0}]}}, {}, "options.frame.mcs[0].rate is 0"),
        ({"frame": {"mcs": [{**ROW, "name": "\x1b"}]}}, {}, "options.frame.mcs[0].name is"),
        ({"frame": {"mcs": [ROW, {**ROW, "name": "0"}]}}, {}, "options.frame.mcs[1] is called '0', as mcs[0]"),
        ({"frame": {"slots": 10_001}}, {}, "options.frame.slots is 10001"),
        ({"frame": {"margin_db": -3}}, {}, "options.frame.margin_db is -3"),
        ({}, {"node": {"duplex": "half"}}, "nodes[0].duplex holds only in a frame"),
        ({}, {"node": {"radios": 1}}, "nodes[0].radios holds only in a frame"),
        ({}, {"node": {"total_peak_power_dbm": 0}}, "nodes[0].total_peak_power_dbm holds only"),
        ({}, {"node": {"min_power_dbm": 0}}, "nodes[0].min_power_dbm holds only"),
        ({}, {"node": {"power_levels_dbm": [0]}}, "nodes[0].power_levels_dbm holds only"),
        ({}, {"gain": {"margin_db": 1}}, "gains[0].margin_db holds only"),
        (FRAME, {"node": {"power_levels_dbm": [0] * 65}}, "nodes[0].power_levels_dbm is not valid"),
        (FRAME, {"node": {"power_levels_dbm": [5], "peak_power_dbm": 4}}, "nodes[0].power_levels_dbm are all above"),
        (FRAME, {"node": {"power_levels_dbm": [5], "min_power_dbm": 6}}, "nodes[0].power_levels_dbm are all under"),
        (
            FRAME,
            {"node": {"power_levels_dbm": [0, 9], "min_power_dbm": 1, "total_peak_power_dbm": 8}},
            "nodes[0].power_levels_dbm that reach min_power_dbm are all above total_peak_power_dbm",
        ),
        (FRAME, {"node": {"min_power_dbm": 1, "peak_power_dbm": 0}}, "nodes[0].min_power_dbm is 1, above peak"),
        (FRAME, {"node": {"min_power_dbm": 1, "total_peak_power_dbm": 0}}, "nodes[0].min_power_dbm is 1, above total"),
        ({}, {"demand": {"min_rate": 2, "max_rate": 1}}, "demands[0].min_rate is 2, above max_rate"),
        ({"method": "paper"}, {"demand": {"min_rate": 2}}, "demands[0].min_rate is not modelled"),
        ({"method": "paper"}, {"demand": {"max_rate": 0}}, "demands[0].max_rate is not modelled"),
    ],
)
def test_a_refusal_names_the_field(options, fields, start):
    with pytest.raises(ValidationError) as caught:
        problem(options, **fields)
    (fault,) = InputError.from_pydantic(caught.value.errors()).errors
    assert fault.detail.startswith(start)


def test_rows_keep_their_order_and_get_names():
    assert [(row.name, row.rate) for row in mcs_table(line().options.frame)] == [("fast", 2), ("1", 1)]
    assert mcs_table(Frame()) is None


def test_wifi_rates_are_the_standards_on_20_mhz():
    mbps = [round(row.rate * 20, 1) for row in mcs_table(Frame(mcs="802.11ax"))]
    assert mbps == [8.6, 17.2, 25.8, 34.4, 51.6, 68.8, 77.4, 86.0, 103.2, 114.7, 129.0, 143.4]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("written", [line(), line({"mcs": "802.15.4"}, {"radios": 1}), problem(FRAME), line_plan()])
def test_a_round_trip(written):
    assert type(written).model_validate_json(written.model_dump_json()) == written


def test_only_a_frame_writes_the_fields_of_frames():
    sent = {"link": 1, "tx": "a", "rx": "b", "power_mw": 1.0}
    assert Transmission(**sent).model_dump() == sent
    assert Transmission(**sent, rate=1.0).model_dump() == {**sent, "rate": 1.0, "mcs": None}
    plan = Plan(schedule=[], powers=[], flows=[], rates=[], objective=0)
    assert not plan.model_dump().keys() & {"frame", "queues", "min_rate_share"}
    assert "mcs" in Transmission.model_json_schema(mode="serialization")["properties"]


def test_a_part_has_its_slots_its_queue_and_the_frames_timing():
    plan = line_plan()
    parts = split_plan(plan, ["a", "idle"])
    (turn,) = parts["b"].send
    assert (turn.subcarrier, turn.first_slot, turn.slot_count, turn.start_s, turn.mcs) == (2, 2, 2, 0.02, "fast")
    assert (parts["b"].queue.backlog, parts["a"].queue) == (4, None)
    assert parts["c"].frame == parts["idle"].frame == plan.frame
