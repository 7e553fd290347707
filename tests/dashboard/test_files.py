import re
from importlib.resources import files

import httpx
import pytest

from crosslayer.api.dashboard import PATHS
from tests.service.support import TOKEN, refusal


@pytest.fixture
def http(url):
    with httpx.Client(base_url=url, verify=False) as http:
        yield http


def test_every_file_is_used_and_loads_without_the_token_under_a_strict_policy(http):
    found, waiting = set(), {"/"}
    while waiting:
        found.add(path := waiting.pop())
        response = http.get(path)
        assert response.status_code == 200 and response.headers["X-Content-Type-Options"] == "nosniff"
        policy = dict(rule.split(" ", 1) for rule in response.headers["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == "'none'" and set(policy.values()) == {"'none'", "'self'", "'script'"}
        waiting |= {f"/dashboard/{name}" for name in re.findall(r'"(?:dashboard|\.)/([\w.-]+)"', response.text)} - found
    assert found == PATHS and len(found) == len(list((files("crosslayer.api.dashboard") / "static").iterdir()))


def test_nothing_else_below_the_dashboard_is_open_or_served(http):
    for path in ("/dashboard/", "/dashboard/absent.js", "/dashboard/__init__.py"):
        refusal(http.get(path), 401)
        refusal(http.get(path, auth=("", TOKEN)), 404)


def test_a_browser_asks_again_and_is_told_that_its_copy_holds(http):
    headers = http.get("/dashboard/main.js").headers
    assert headers["Cache-Control"] == "no-cache"
    assert http.get("/dashboard/main.js", headers={"If-None-Match": headers["ETag"]}).status_code == 304
    assert http.get("/dashboard/api.js", headers={"If-None-Match": headers["ETag"]}).status_code == 200
