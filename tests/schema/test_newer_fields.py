"""Models that users write also come back in answers, where a field that is new must not break an older client."""

import json

import pytest
from pydantic import ValidationError

from crosslayer.schema.base import InputModel, newer, read_answer
from crosslayer.schema.network import Network
from crosslayer.schema.problem import Problem

SETUP = {
    "nodes": [{"id": "a", "power_budget_dbm": 20}, {"id": "b", "power_budget_dbm": 20}],
    "subcarriers": 1,
    "gain_unit": "normalized_db",
}
PROBLEM = {
    **SETUP,
    "gains": [{"tx": "a", "rx": "b", "values": [3]}],
    "demands": [{"source": "a", "destination": "b"}],
}
FIRST_RELEASE = {
    "setup": "nodes subcarriers gain_unit noise_dbm subcarrier_bandwidth_hz noise_density_dbm_per_hz pilot_power_dbm "
    "options",
    "nodes": "id power_budget_dbm peak_power_dbm relay position",
    "options": "time_sharing max_concurrent_links method certify time_limit_s tolerance starts seed first_start "
    "objective power_per_slot snr_gap_db max_spectral_efficiency",
    "gains": "tx rx values",
    "demands": "source destination weight",
    "network": "report_deadline_s fairness max_stale_intervals",
}
"""What release 217303b can read. Never add to it: give a new field its default with `newer`."""


class Radio(InputModel):
    name: str = "r"
    antennas: int = newer(1)
    levels: list[float] | None = newer(None)


class Site(InputModel):
    radios: list[Radio]


def released(*parts):
    return {name for part in parts for name in FIRST_RELEASE[part].split()}


def test_a_newer_field_is_written_only_when_it_differs_from_its_default():
    site = Site.model_validate({"radios": [{}, {"antennas": 1}, {"antennas": 2, "levels": []}]})
    written = {"radios": [{"name": "r"}, {"name": "r"}, {"name": "r", "antennas": 2, "levels": []}]}
    assert json.loads(site.model_dump_json()) == site.model_dump() == written
    assert Site.model_validate(written) == site
    assert Radio.model_json_schema()["properties"]["antennas"]["default"] == 1


def test_answers_without_newer_features_hold_only_the_first_releases_fields():
    network, problem = Network.model_validate(SETUP).model_dump(), Problem.model_validate(PROBLEM).model_dump()
    assert set(network) == released("setup", "network")
    assert set(problem) == released("setup") | {"gains", "demands"}
    assert set(problem["options"]) == released("options")
    for part in ("nodes", "gains", "demands"):
        assert set(problem[part][0]) == released(part)


@pytest.mark.parametrize("place", [(), ("options",), ("nodes", 1), ("gains", 0), ("demands", 0)])
def test_an_unknown_field_is_ignored_in_an_answer_and_refused_from_a_user(place):
    problem = Problem.model_validate(PROBLEM)
    document = inner = problem.model_dump(mode="json")
    for step in place:
        inner = inner[step]
    inner["invented_later"] = {"by": "a later release"}
    assert read_answer(Problem, json.dumps(document)) == problem
    with pytest.raises(ValidationError, match="not a known field"):
        Problem.model_validate_json(json.dumps(document))
