"""What a Problem accepts, and how it refuses the rest."""

import copy

import numpy as np
import pytest
from pydantic import ValidationError

from crosslayer import InputError, Problem
from crosslayer.schema.network import Network, ReportedGain
from crosslayer.schema.problem import Node, gain_array, link_label

VALID = {
    "nodes": [{"id": 1, "power_budget_dbm": 10}, {"id": "2", "power_budget_dbm": 10}],
    "subcarriers": 2,
    "gain_unit": "normalized_db",
    "gains": [{"tx": "1", "rx": 2, "values": [-10, None]}],
    "demands": [{"source": "1", "destination": "2"}],
    "options": {},
}


def refusal(pointer, value, **fields):
    data = entry = copy.deepcopy({**VALID, **fields})
    *path, last = (int(part) if part.isdigit() else part for part in pointer.split("/")[1:])
    for part in path:
        entry = entry[part]
    entry[last] = value
    with pytest.raises(ValidationError) as caught:
        Problem.model_validate(data)
    return InputError.from_pydantic(caught.value.errors()).errors[0]


def test_defaults_integer_ids_and_missing_gains():
    problem = Problem.model_validate(VALID)
    assert [node.id for node in problem.nodes] == ["1", "2"]
    assert (problem.demands[0].weight, problem.options.max_concurrent_links, problem.options.certify) == (1, 3, True)
    assert gain_array(problem) == pytest.approx(np.array([[[0, 0.1], [0, 0]], [[0, 0], [0, 0]]]))
    assert Problem.model_validate_json(problem.model_dump_json()) == problem


def test_link_labels_follow_the_paper():
    assert [link_label(tx, rx, 4) for tx in range(4) for rx in range(4) if tx != rx] == list(range(1, 13))


@pytest.mark.parametrize(
    ("pointer", "value", "words"),
    [
        ("/options/time_share", True, "Did you mean time_sharing?"),
        ("/options/time_sharing", "no", "valid boolean"),
        ("/options/max_concurrent_links", 0, "greater than or equal to 1"),
        ("/options/time_limit_s", 1e9, "less than or equal to 600"),
        ("/gain_unit", "dB", "normalized_db"),
        ("/subcarriers", True, "valid integer"),
        ("/nodes/1/id", "1", "an earlier node"),
        ("/nodes/1/id", "a\nb", "control"),
        ("/nodes/0/power_budget_dbm", float("nan"), "finite"),
        ("/gains/0/rx", "3", "not in nodes"),
        ("/gains/0/values", [1], "subcarriers is 2"),
        ("/gains/0/values/1", float("inf"), "finite"),
        ("/gains/0/values/1", 4000, "4000"),
        ("/demands/0/destination", "9", "not in nodes"),
        ("/demands/0/weight", -1, "greater than or equal to 0"),
    ],
)
def test_a_refusal_names_the_field(pointer, value, words):
    fault = refusal(pointer, value)
    assert fault.pointer == pointer
    assert words in fault.detail


@pytest.mark.parametrize(
    ("model", "data", "remedy"),
    [
        (Node, {"id": "a", "power_dbm": 10}, "Did you mean power_budget_dbm"),
        (Node, {"id": "a", "peak_power": 10}, "Did you mean peak_power_dbm"),
        (Node, {"id": "a", "power_budget_dbm": 10, "power_dbm": 20}, "Did you mean peak_power_dbm"),
        (ReportedGain, {"tx": "a", "rx": "b", "values": [1]}, "The fields are tx, values"),
        (Network, VALID, "The fields are nodes, "),
    ],
)
def test_a_suggested_field_is_one_that_would_mend_the_input(model, data, remedy):
    with pytest.raises(ValidationError, match=remedy):
        model.model_validate(data)


def test_decibels_taken_for_linear_get_the_remedy():
    detail = refusal("/gain_unit", "normalized_linear").detail
    assert detail.startswith("gains[0].values[0] is -10")
    assert "set gain_unit to normalized_db" in detail


def test_a_unit_names_what_else_it_needs():
    assert refusal("/gain_unit", "gain_db").pointer == "/noise_dbm"
    assert refusal("/gain_unit", "rssi_dbm", noise_dbm=-100).pointer == "/pilot_power_dbm"


@pytest.mark.parametrize("field", ["gains", "demands"])
def test_a_pair_given_twice_is_refused(field):
    assert refusal(f"/{field}", VALID[field] * 2).pointer.startswith(f"/{field}/1")
