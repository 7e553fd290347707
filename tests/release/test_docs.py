"""The manual's `bash` and `python` blocks run, in order and against a live controller. Its `sh` blocks do not.

A block whose fence says `text output` must be what the nearest such block above it prints, and `…` stands for any text
within a line. With `text output approximate`, its numbers may also be a little off, as a solver's last digits are.
"""

import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crosslayer import Demand, Gain, Node, Options, Plan, Problem
from crosslayer.api.private import private_controller

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
END_OF_BLOCK = "<end of block>"
PRINT_END = {"bash": f"echo '{END_OF_BLOCK}'", "python": f"print('{END_OF_BLOCK}', flush=True)"}
NUMBER = r"(\d+(?:,\d{3})*(?:\.\d+)?%?)"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def shown_outputs(page, language):
    """For each output: the place of its block among those of this language, its text, and if it is approximate."""
    place, latest = -1, None
    for fence, text in re.findall(r"^```(.+?)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL):
        if fence in PRINT_END:
            place, latest = place + (fence == language), fence
        elif "output" in fence.split() and latest == language:
            yield place, text, "approximate" in fence.split()


def is_near(shown, printed):
    """Within 2%, or one step of the last digit shown. A percentage, such as a gap, may also be 0.1 points off."""
    digits = [number.rstrip("%").replace(",", "") for number in (shown, printed)]
    step = 1.01 * 10 ** -len(digits[0].partition(".")[2]) if "." in shown else 0
    return math.isclose(*map(float, digits), rel_tol=0.02, abs_tol=max(step, 0.1 * shown.endswith("%")))


def agrees(shown, printed, approximate):
    """The widths of a table's columns do not count."""
    shown, printed = (re.sub(r"(?m)^ | $", "", re.sub(r"([ ─])\1+", r"\1", text)).strip() for text in (shown, printed))
    pieces = re.split(NUMBER, shown) if approximate else [shown]
    pattern = NUMBER.join(re.escape(words).replace("…", ".*") for words in pieces[::2])
    match = re.fullmatch(pattern, printed)
    return bool(match) and all(map(is_near, pieces[1::2], match.groups()))


@pytest.mark.parametrize(
    ("printed", "exact", "approximate"),
    [
        ("link 4: 5.02 b/s/Hz, gap 0.06%, in 3 s", True, True),
        ("link   4: 5.02 b/s/Hz, gap 0.06%, in a while\n", True, True),
        ("link 4: 5.04 b/s/Hz, gap 0.01%, in 3 s", False, True),
        ("link 4: 5.20 b/s/Hz, gap 0.06%, in 3 s", False, False),
        ("link 4: 5.02 b/s/Hz, gap 0.60%, in 3 s", False, False),
        ("link 5: 5.02 b/s/Hz, gap 0.06%, in 3 s", False, False),
        ("link 4: 5.02 Mb/s, gap 0.06%, in 3 s", False, False),
        ("link 4: 5.02 b/s/Hz, gap 0.06%, in 3 s\nand more", False, False),
    ],
)
def test_an_output_that_drifts_is_noticed(printed, exact, approximate):
    shown = "link 4: 5.02 b/s/Hz, gap 0.06%, in …"
    assert (agrees(shown, printed, False), agrees(shown, printed, True)) == (exact, approximate)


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
    code = "".join(f"{block}\n{PRINT_END[language]}\n" for block in blocks(page, language))
    for tool in {"bash", "curl"} & {language, *code.split()}:
        if not shutil.which(tool):
            pytest.skip(f"These examples need {tool}")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = ["bash", "-euo", "pipefail", "-c", code] if language == "bash" else [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    printed = done.stdout.split(END_OF_BLOCK)
    for place, shown, approximate in shown_outputs(page, language):
        assert agrees(shown, printed[place], approximate), f"The page shows\n{shown}\nbut it prints{printed[place]}"


@pytest.mark.parametrize("name", ["tutorial", "walkthrough"])
@pytest.mark.parametrize("language", PRINT_END)
def test_the_first_pages_show_their_output(name, language):
    assert list(shown_outputs(ROOT / f"docs/{name}.md", language))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```$", "", page.read_text())
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)})" not in README.read_text()] == []


@pytest.mark.parametrize("model", [Problem, Node, Gain, Demand, Options, Plan])
def test_the_reference_lists_every_field(model):
    page = ROOT / "docs/reference" / ("plan.md" if model is Plan else "problem.md")
    assert [name for name in model.model_fields if f"`{name}`" not in page.read_text()] == []
