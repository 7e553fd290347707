import uuid
from types import SimpleNamespace

import httpx
import pytest

from benchmarks.cluster import open_cluster
from crosslayer_client import Client
from tests.service.support import TOKEN, WAIT, example_network


@pytest.fixture(scope="package")
def shared():
    """Redis, two API processes and one worker, which the tests that break nothing have in common."""
    with open_cluster() as cluster:
        cluster.start_redis()
        worker = cluster.start_worker()
        apis = [cluster.start_api(token=TOKEN) for _ in range(2)]
        yield SimpleNamespace(cluster=cluster, worker=worker, urls=[cluster.url_of(api, workers=1) for api in apis])


@pytest.fixture
def client(shared):
    with Client(shared.urls[0], TOKEN) as client:
        yield client


@pytest.fixture
def other_client(shared):
    """Through the second API process."""
    with Client(shared.urls[1], TOKEN) as client:
        yield client


@pytest.fixture
def http(shared):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with httpx.Client(base_url=shared.urls[0], headers=headers, timeout=WAIT, verify=False) as http:
        yield http


@pytest.fixture
def name():
    """A network id that no other test uses."""
    return f"net-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def network(client, name):
    """The paper's Example 1, registered."""
    client.put_network(name, example_network())
    return name


@pytest.fixture
def cluster():
    """Empty, and the test's own."""
    with open_cluster() as cluster:
        yield cluster
        print(cluster.log.read_text() if cluster.log.exists() else "")
