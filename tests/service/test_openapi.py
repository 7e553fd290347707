import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from crosslayer import Plan, Problem, verify
from crosslayer.api.examples import examples
from crosslayer_client import Client
from tests.service.support import TOKEN, WAIT

FILE = Path(__file__).parents[2] / "openapi/openapi.json"
DOCUMENT = json.loads(FILE.read_text())


def test_the_file_is_what_the_service_serves(http):
    assert http.get("/openapi.json").json() == DOCUMENT, "Run: python -m crosslayer.api > openapi/openapi.json"


def test_every_json_body_has_an_example_that_fits_its_schema():
    bodies = [
        message["content"]["application/json"]
        for operations in DOCUMENT["paths"].values()
        for operation in operations.values()
        for message in (operation.get("requestBody", {}), *operation["responses"].values())
        if "application/json" in message.get("content", {})
    ]
    assert len(bodies) > 15
    for body in bodies:
        jsonschema.validate(body["example"], {**body["schema"], "components": DOCUMENT["components"]})


def test_the_example_plan_is_the_answer_to_the_example_problem(client):
    problem, plan = Problem.model_validate(examples()["Problem"]), Plan.model_validate(examples()["Solve"]["plan"])
    assert verify(problem, plan) == []
    assert client.solve(problem).objective == pytest.approx(plan.objective, rel=1e-3)


def test_the_frames_examples_fit_their_schemas_and_each_other():
    schemas = DOCUMENT["components"]["schemas"]
    shown = {name: schemas[name]["examples"][0] for name in ("Network", "Problem", "Solve", "Interval", "NodePart")}
    for name, example in shown.items():
        jsonschema.validate(example, {**schemas[name], "components": DOCUMENT["components"]})
    assert verify(Problem.model_validate(shown["Problem"]), Plan.model_validate(shown["Solve"]["plan"])) == []
    assert [(turn["first_slot"], turn["mcs"]) for turn in shown["NodePart"]["send"]] == [(1, "fast")]


def test_no_generated_request_breaks_the_service_or_its_description(cluster):
    cluster.start_redis()
    url = cluster.url_of(cluster.start_api(token=TOKEN))
    with Client(url, TOKEN) as client:
        client.put_network("lab", examples()["Network"])
        client.open_interval("lab")
    # The waits are pinned, or each request would be held. An event stream has no end to check.
    (cluster.folder / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", FILE, "--url", url, "--checks", checks]
    flags = ["--seed=1", "--max-examples=12", "--phases=examples,coverage,fuzzing", "--exclude-operation-id=events"]
    result = subprocess.run(
        [*command, *flags, "--suppress-health-check=all", "--header", f"Authorization: Bearer {TOKEN}"],
        cwd=cluster.folder,
        capture_output=True,
        text=True,
        timeout=10 * WAIT,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert not [entry for entry in cluster.log_entries() if entry["level"] == "error"]
