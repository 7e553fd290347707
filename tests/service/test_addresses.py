"""A proxy's prefix, and query parameters that are misspelt. tests/deployment/ puts a real nginx in front."""

import pytest

from tests.service.support import TOKEN, refusal


@pytest.mark.parametrize(
    ("header", "kept", "prefix"),
    [
        ("/lab/one/", "", "/lab/one"),
        ("/lab", "/lab", "/lab"),
        ("/v1", "", "/v1"),
        ("/v1", "/v1", "/v1"),
        *((header, "", "") for header in ("/", "//elsewhere.example", "/a/../b", "lab", "/a b", "/\\elsewhere")),
    ],
)
def test_location_gets_a_plain_prefix_and_no_other(http, network, header, kept, prefix):
    opened = http.post(f"{kept}/v1/networks/{network}/intervals", headers={"X-Forwarded-Prefix": header})
    assert opened.headers["Location"] == f"{prefix}/v1/networks/{network}/intervals/1"


def test_a_prefix_opens_nothing_that_needs_a_token(http):
    for prefix, path in [("/v1/networks", "/v1/networks"), ("/x", "/x/v1/networks"), ("/metrics", "/metrics")]:
        assert refusal(http.get(path, headers={"X-Forwarded-Prefix": prefix, "Authorization": ""}), 401)


def test_a_misspelt_parameter_is_served_and_logged_once_with_the_nearest_known_one(http, shared, client, network):
    def warnings():
        return [(e["parameter"], e["message"].split(". ")[1]) for e in shared.cluster.log_entries() if "parameter" in e]

    earlier, node_token = len(warnings()), client.node_tokens(network)["1"]
    for _ in range(2):
        assert http.get(f"/v1/networks/{network}/intervals?limt=1&before=5&BEFORE=2").status_code == 200
        assert refusal(http.get(f"/v1/networks/{network}/intervals/1/nodes/1?wiat=60"), 404)
        assert http.get(f"/v1/networks/{network}?{node_token}&{TOKEN}=1").status_code == 200
    assert warnings()[earlier:] == [
        ("limt", "The nearest known one is limit"),
        ("BEFORE", "The nearest known one is before"),
        ("wiat", "The nearest known one is wait"),
        ("(not shown)", "This route takes none"),
    ]
    for batch in range(3):
        http.get("/livez", params={f"name-{batch}-{number}": 1 for number in range(100)})
    assert len(warnings()) - earlier <= 100 and node_token not in shared.cluster.log.read_text()
