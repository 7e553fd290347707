"""The public surface is a promise: a change to it must be deliberate."""

import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.release.surface import RECORD, surface


def test_the_exports_and_flags_are_those_on_record():
    recorded, present = set(RECORD.read_text().splitlines()), set(surface())
    assert not recorded - present, "A program written against a release may use these."
    assert not present - recorded, "To promise these too, run: python -m tests.release.surface"


@pytest.mark.parametrize(
    ("statement", "heavy"),
    [
        ("import crosslayer.cli.main", "numpy pydantic numba cvxpy redis fastapi"),
        ("from crosslayer_client import Client, simulator", "numba cvxpy redis fastapi"),
        ("from crosslayer import Problem, solve", "cvxpy redis fastapi httpx"),
    ],
)
def test_an_import_leaves_the_heavy_packages_alone(statement, heavy):
    code = f"{statement}; import sys; print(*sys.modules.keys() & {heavy.split()})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_the_command_tells_its_version():
    printed = subprocess.check_output([sys.executable, "-m", "crosslayer", "--version"], text=True)
    assert printed.strip() == version("crosslayer")
