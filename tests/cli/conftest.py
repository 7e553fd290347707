import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from crosslayer.cli.main import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run a command in this process, in a directory that holds example1.json. Words are split at spaces."""
    (tmp_path / "example1.json").write_bytes((Path(__file__).parents[2] / "examples/example1.json").read_bytes())
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CROSSLAYER_URL", raising=False)
    monkeypatch.delenv("CROSSLAYER_TOKEN", raising=False)

    def run(words, *more):
        monkeypatch.setattr(sys, "argv", ["crosslayer", *words.split(), *more])
        with pytest.raises(SystemExit) as ended:
            main()
        return Result(ended.value.code, *capsys.readouterr())

    return run
