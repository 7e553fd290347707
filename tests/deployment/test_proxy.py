"""The controller below a path prefix, behind a real nginx and in a real browser."""

from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import pytest
from playwright.sync_api import expect

from benchmarks.cluster import network_of, open_cluster, reports_of
from benchmarks.proxy import PREFIX, manuals_location, start_nginx
from crosslayer import Problem
from crosslayer_client import Client
from tests.dashboard.conftest import browser, page  # noqa: F401
from tests.dashboard.support import expect_status, sign_in
from tests.service.conftest import name  # noqa: F401
from tests.service.support import EXAMPLE, TOKEN, WAIT, events_until, example_network, refusal, run_interval

ONLY_STRIPS = "/plain"
"""A proxy that takes the prefix off and says nothing of it, before a controller that has not been told either."""
TOLD = [PREFIX, "/by/header", "/by/flag"]


@pytest.fixture(scope="module")
def site():
    with open_cluster() as cluster:
        cluster.start_redis()
        cluster.start_worker()
        apis = [cluster.start_api(token=TOKEN), cluster.start_api("--root-path", "/by/flag/", token=TOKEN)]
        url, flagged = (cluster.url_of(api, workers=1) for api in apis)
        locations = [
            manuals_location(url),
            f"location /by/header/ {{ proxy_pass {url}/; proxy_set_header X-Forwarded-Prefix /by/header; }}",
            f"location /by/flag/ {{ proxy_pass {flagged}/; }}",
            f"location {ONLY_STRIPS}/ {{ proxy_pass {url}/; }}",
            "location / { return 410; }",
        ]
        yield SimpleNamespace(url=start_nginx(cluster, locations))


@pytest.mark.parametrize("prefix", TOLD)
def test_every_location_leads_through_the_proxy(site, prefix, name):  # noqa: F811
    with httpx.Client(base_url=site.url + prefix, auth=("", TOKEN), timeout=WAIT) as http:
        http.put(f"/v1/networks/{name}", content=example_network().model_dump_json()).raise_for_status()
        made = [
            http.post(f"/v1/networks/{name}/intervals"),
            http.post("/v1/solves", content=EXAMPLE.model_dump_json()),
        ]
        for response in made:
            target = response.url.join(response.headers["Location"])
            assert target.path.startswith(f"{prefix}/v1/") and http.get(target).json()["status"]
        assert http.get("/openapi.json").json()["servers"] == [{"url": prefix}]
        assert f"{prefix}/docs" in refusal(http.get("/nothing"), 404)["detail"]
        assert "<title>Crosslayer" in http.get(site.url + prefix, follow_redirects=True).text


@pytest.mark.parametrize("prefix", [*TOLD, ONLY_STRIPS])
def test_events_come_at_once_and_tokens_keep_their_bounds(site, prefix, name):  # noqa: F811
    with Client(site.url + prefix, TOKEN) as client:
        client.put_network(name, example_network())
        run_interval(client, name, 1)
        token = client.node_tokens(name)["3"]
    with Client(site.url + prefix, token) as node:
        assert node.get_part(name, 1, "3").send
        assert events_until(node, name, lambda event: event.type == "plan")
    assert refusal(httpx.get(f"{site.url}{prefix}/v1/networks", auth=("", token)), 403)
    assert refusal(httpx.get(f"{site.url}{prefix}/v1/networks"), 401)
    assert httpx.get(f"{site.url}{prefix}/readyz").status_code == 200


def test_the_manuals_setup_passes_large_bodies_and_odd_node_ids(site, name):  # noqa: F811
    odd = Problem.model_validate_json(EXAMPLE.model_dump_json().replace('"3"', '"a//../b"'))
    with Client(site.url + PREFIX, TOKEN) as client:
        client.put_network(name, network_of(odd, report_deadline_s=600))
        run_interval(client, name, 1, reports_of(odd))
        assert client.get_part(name, 1, "a//../b").send
    padded = EXAMPLE.model_dump_json() + 3 * 2**20 * " "
    assert httpx.post(f"{site.url}{PREFIX}/v1/solves", content=padded, auth=("", TOKEN)).status_code == 202


@pytest.mark.parametrize("prefix", [PREFIX, ONLY_STRIPS])
def test_the_dashboard_follows_a_network(site, page, prefix, name):  # noqa: F811
    paths = []
    page.on("request", lambda request: paths.append(urlsplit(request.url).path))
    with Client(site.url + prefix, TOKEN) as client:
        client.put_network(name, example_network())
        sign_in(page, f"{site.url}{prefix}/#/{name}")
        for interval in (1, 2):
            run_interval(client, name, interval)
            expect_status(page, interval, "Planned")
    assert f"{prefix}/v1/networks/{name}/events" in paths and all(path.startswith(f"{prefix}/") for path in paths)
    assert page.get_by_role("link", name="API reference").evaluate("link => link.pathname") == f"{prefix}/docs"


@pytest.mark.parametrize("prefix", [PREFIX, ONLY_STRIPS])
def test_the_docs_page_loads_and_can_try_a_request(site, browser, prefix):  # noqa: F811
    with browser.new_context(http_credentials={"username": "", "password": TOKEN}) as context:
        tab = context.new_page()
        tab.goto(f"{site.url}{prefix}/docs#/solves/submit_solve")
        tab.get_by_role("button", name="Try it out").click()
        with tab.expect_response(f"{site.url}{prefix}/v1/solves") as answer:
            tab.get_by_role("button", name="Execute").click()
        assert answer.value.status == 202
        expect(tab.locator(".live-responses-table")).to_contain_text("queued")
