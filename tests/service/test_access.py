import json
import logging

import httpx
import pytest

from crosslayer.controller.processes.logs import configure_logs
from crosslayer_client import AuthenticationError, Client, ForbiddenError
from tests.service.support import EXAMPLE, REPORTS, TOKEN, WAIT, events_until, example_network, refusal, send

OPEN = {"live", "ready"}
FOR_NODES = {"get_prompt", "report", "get_part", "events"}


def statuses(http, network, headers):
    """The status of every documented operation, by name."""
    found = {}
    for path, operations in http.get("/openapi.json").json()["paths"].items():
        url = http.base_url.join(path.format(network=network, interval=1, node="1", id="0" * 32))
        for method, operation in operations.items():
            with httpx.stream(
                method, url, headers=headers, content=REPORTS[0].model_dump_json(), verify=False
            ) as reply:
                found[operation["operationId"]] = reply.status_code
    return found


@pytest.mark.parametrize(
    "authorization", [None, "Bearer wrong", "Bearer node.bGFiLzE.AA", "Basic !", TOKEN, "Bearer é"]
)
def test_only_the_probes_answer_without_the_token(http, network, authorization):
    found = statuses(http, network, {"Authorization": authorization.encode()} if authorization else {})
    assert found == {name: 200 if name in OPEN else 401 for name in found} and len(found) > 15


def test_pages_ask_a_browser_for_the_token(shared):
    for page in ("/docs", "/openapi.json"):
        response = httpx.get(shared.urls[0] + page, params={"token": TOKEN})
        assert refusal(response, 401) and response.headers["WWW-Authenticate"].startswith("Basic")
        assert httpx.get(shared.urls[0] + page, auth=("", TOKEN)).status_code == 200


def test_a_nodes_token_opens_its_own_routes_and_no_others(client, http, network):
    client.open_interval(network)
    headers = {"Authorization": f"Bearer {client.node_tokens(network)['1']}"}
    found = statuses(http, network, headers)
    assert {name for name, status in found.items() if status < 300} == OPEN | FOR_NODES
    assert {status for status in found.values() if status >= 300} == {403}
    client.put_network(f"{network}x", example_network())
    assert {name for name, status in statuses(http, f"{network}x", headers).items() if status != 403} == OPEN


def test_a_node_acts_only_as_itself_and_sees_no_figures(client, shared, network):
    with Client(shared.urls[1], client.node_tokens(network)["3"]) as node:
        with pytest.raises(ForbiddenError):
            node.report(network, 1, REPORTS[0])
        node.report(network, 1, REPORTS[2])
        send(client, network, 1)
        assert node.get_part(network, 1, "3", wait=WAIT).rates[0].rate > 0
        with pytest.raises(ForbiddenError):
            node.get_part(network, 1, "4")
        events = events_until(node, network, lambda event: event.type == "plan")
    assert events[0].prompt and all(event.summary is None and event.node is None for event in events)


def test_a_token_is_one_nodes_and_goes_with_the_node_or_the_network(client, shared, network):
    def is_accepted(token):
        with Client(shared.urls[0], token) as node:
            try:
                return node.get_prompt(network).interval == 1
            except AuthenticationError:
                return False

    client.open_interval(network)
    tokens = client.node_tokens(network)
    assert not is_accepted(tokens["1"].rpartition(".")[0] + "." + tokens["2"].rpartition(".")[2])
    client.put_network(network, example_network(nodes=EXAMPLE.nodes[1:]))
    assert (is_accepted(tokens["1"]), is_accepted(tokens["2"])) == (False, True)
    client.delete_network(network)
    client.put_network(network, example_network())
    assert not is_accepted(tokens["2"])


def test_no_token_reaches_the_log(client, http, shared, network):
    token = client.node_tokens(network)["1"]
    with Client(shared.urls[0], token) as node:
        node.report(network, 1, REPORTS[0])
    http.get(f"/v1/networks/{network}", params={"token": token})
    client.put_network(TOKEN, example_network())
    client.open_interval(TOKEN)
    client.delete_network(TOKEN)
    log = shared.cluster.log.read_text()
    assert network in log and TOKEN not in log and token not in log


@pytest.mark.parametrize("style", ["json", "text"])
def test_a_log_entry_is_one_line_without_secrets(capsys, monkeypatch, style):
    monkeypatch.setattr(logging.root, "handlers", [])
    configure_logs("warning", style, token="t0ken", redis_url="redis://:pass%40word@redis:6379")
    logging.getLogger("crosslayer.test").error("a\nb t0ken", extra={"error": "\x1b[2J\npass@word"})
    logging.captureWarnings(False)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable() and "t0ken" not in line and "word" not in line
    assert style == "text" or json.loads(line)["message"] == "a\nb ***"


def test_without_a_token_only_loopback_is_served(cluster):
    refused = cluster.start_serve("--host", "0.0.0.0")
    assert refused.wait(WAIT) == 2 and "--allow-anonymous" in cluster.log.read_text()

    cluster.start_redis()
    apis = cluster.start_api(), cluster.start_api("--allow-anonymous")
    local, anonymous = (f"{cluster.url_of(api)}/v1/networks" for api in apis)
    assert local.startswith("http://127.0.0.1:")
    assert httpx.get(local, headers={"Host": "localhost", "Origin": "http://localhost"}).status_code == 200
    refusal(httpx.get(local, headers={"Host": "controller.example"}), 403)
    refusal(httpx.get(local, headers={"Origin": "https://site.example"}), 403)
    assert httpx.get(anonymous, headers={"Host": "controller.example"}).status_code == 200
