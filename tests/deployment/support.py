"""What the tests of deployments share, apart from fixtures."""

import httpx

from benchmarks.cluster import eventually
from tests.service.support import WAIT, example_network, refusal

NETWORK = example_network().model_dump_json()


def http_of(url):
    """It never tries again, unlike the client."""
    return httpx.Client(base_url=url, timeout=WAIT, verify=False)


def put(http, name):
    return http.put(f"/v1/networks/{name}", content=NETWORK)


def cause_in(response):
    detail = refusal(response, 503)["detail"]
    assert response.headers["Retry-After"]
    return detail


def until_ready(http):
    eventually(lambda: http.get("/readyz").status_code == 200)


def until_logged(cluster, words, since=0):
    eventually(lambda: words in cluster.log.read_text()[since:], seconds=20)
