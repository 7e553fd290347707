"""The manual's `bash` and `python` blocks run, in order and against a live controller. Its `sh` blocks do not."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crosslayer import Options
from crosslayer.api.private import private_controller

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def environment():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with private_controller() as url:
        yield {**os.environ, "PATH": path, "CROSSLAYER_URL": url, "CROSSLAYER_TOKEN": "", "no_proxy": "127.0.0.1"}


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("bash", "python") if blocks(page, language)],
    ids=lambda value: name_of(value) if isinstance(value, Path) else value,
)
def test_the_examples_run(page, language, environment, tmp_path):
    code = "\n".join(blocks(page, language))
    for tool in {"bash", "curl"} & {language, *code.split()}:
        if not shutil.which(tool):
            pytest.skip(f"These examples need {tool}")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = ["bash", "-euo", "pipefail", "-c", code] if language == "bash" else [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)})" not in README.read_text()] == []


def test_the_model_page_lists_every_option():
    assert [name for name in Options.model_fields if f"`{name}`" not in (ROOT / "docs/model.md").read_text()] == []
