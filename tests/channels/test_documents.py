import gzip
import json

import numpy as np
import pytest

from crosslayer import InputError, Plan
from crosslayer.channels import random_problem, read_plan, read_problem
from crosslayer.channels.documents import plan_json, problem_json

PROBLEM = random_problem(3, 2, 10)
TEXT = problem_json(PROBLEM)
PLAN = Plan(schedule=[], powers=[], flows=[], rates=[], objective=0, warnings=["Zoë is out of reach."])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_documents_come_back_from_any_encoding(encoding, pack, saved):
    assert read_problem(saved(pack(TEXT.replace("\n", "\r\n").encode(encoding)))) == PROBLEM
    assert read_plan(saved(pack(plan_json(PLAN).encode(encoding)))) == PLAN


def test_a_plan_is_taken_out_of_a_controllers_answer(saved):
    assert read_plan(saved(json.dumps({"status": "succeeded", "plan": PLAN.model_dump()}))) == PLAN
    with pytest.raises(InputError, match="status is 'queued'"):
        read_plan(saved('{"status": "queued", "plan": null}'))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        (TEXT[:-40], "ends too early"),
        ('{"nodes": [1,]}', "Remove the comma"),
        ("{\n// mine\n}", "line 2, column 1 .* Remove the comment"),
        ("{'nodes': []}", "straight double quotes"),
        ('{"nodes": None}', "lower case"),
        ('{"nodes": [], "nodes": []}', "'nodes' twice"),
        ("[" * 100_000, "nests too deeply"),
        ("tx,rx,value\n", "crosslayer import"),
        (plan_json(PLAN), "holds a plan"),
        (TEXT.replace("gain_unit", "gain_units"), "Did you mean gain_unit"),
        (TEXT.replace("10.0", "NaN", 1), r"nodes\[0\].power_budget_dbm is nan"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_the_file_and_the_cause(text, cause, saved):
    with pytest.raises(InputError, match=f"problem.json: .*{cause}"):
        read_problem(saved(text, "problem.json"))


def test_an_array_file_is_pointed_to_import(tmp_path):
    np.save(tmp_path / "h.npy", np.ones((2, 2)))
    with pytest.raises(InputError, match="crosslayer import"):
        read_problem(tmp_path / "h.npy")
