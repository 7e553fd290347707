"""The token, the event stream, stepping back, and the states in which there is no plan to show."""

from urllib.parse import urlsplit

from playwright.sync_api import expect

from crosslayer.api.private import private_controller
from crosslayer.channels.paper import example1
from crosslayer_client import Client
from tests.dashboard.support import enter_token, expect_status, headline, planned, sign_in, table_rows
from tests.service.support import EXAMPLE, REPORTS, TOKEN, WAIT, example_network, send


def test_it_asks_for_the_operators_token_and_sends_it_only_in_a_header(page, client, url, name):
    planned(client, name, EXAMPLE)
    requests = []
    page.on("request", lambda request: requests.append(request))
    sign_in(page, f"{url}/#/{name}", "mistyped")
    expect(page.locator("#refusal")).to_contain_text("refused that token")
    enter_token(page, client.node_tokens(name)["1"])
    expect(page.locator("#refusal")).to_contain_text("Use the operator token")
    enter_token(page, TOKEN)
    expect_status(page, 1, "Planned")
    page.reload()
    expect_status(page, 1, "Planned")

    assert all(request.url.startswith(url) and TOKEN not in request.url for request in requests)
    stream = [request for request in requests if request.url.endswith("/events")][-1]
    assert stream.headers["authorization"] == f"Bearer {TOKEN}"
    assert TOKEN not in page.url + page.content() + str(page.context.storage_state())

    page.get_by_role("button", name="Forget the token").click()
    expect(page.locator("#network")).to_be_hidden()
    page.reload()
    expect(page.get_by_label("Operator token")).to_be_focused()


def test_it_follows_reports_and_plans_and_keeps_the_last_plan_up(page, client, show, name):
    client.put_network(name, example_network())
    show()
    expect(page.locator("#empty")).to_contain_text(f"{name} has no intervals yet")

    send(client, name, 1, REPORTS[1:3])
    expect(page.locator("#reports li")).to_have_text(["⋯1 awaited", "✓2 reported", "✓3 reported", "⋯4 awaited"])
    expect_status(page, 1, "Collecting")
    expect(page.locator("#schedule")).to_contain_text("once the nodes have reported")
    send(client, name, 1)
    expect_status(page, 1, "Planned")
    first = f"{client.get_interval(name, 1).sum_rate:.3f}"
    expect(headline(page, "Sum rate")).to_have_text(first)

    client.put_network(name, example_network(report_deadline_s=0.01, max_stale_intervals=0))
    client.open_interval(name)
    expect_status(page, 2, "Failed")
    expect(page.locator("#error")).to_have_text(client.get_interval(name, 2).error)
    expect(page.locator("#reports .legend")).to_contain_text("4 left out")
    expect(page.locator("#status")).to_contain_text("Showing the plan of 1")
    expect(headline(page, "Sum rate")).to_have_text(first)

    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#schedule")).to_contain_text("failed, so it has no plan")
    expect(headline(page, "Sum rate")).to_have_text("–")

    client.delete_network(name)
    expect(page.locator("#empty")).to_contain_text(f"There is no network {name}")
    again = planned(client, name, example1(20))
    expect(page.locator("#absent")).to_have_text("Interval 2 has not opened yet.")
    page.get_by_role("button", name="Go live").click()
    expect(headline(page, "Sum rate")).to_have_text(f"{again.sum_rate:.2f}")


def test_a_silent_node_is_told_from_one_that_reported(page, client, show, name):
    planned(client, name, EXAMPLE)
    client.put_network(name, example_network(report_deadline_s=0.01))
    send(client, name, 2, REPORTS[:1])
    warnings = client.get_interval(name, 2, wait=WAIT).plan.warnings
    show()
    expect(page.locator(".chips li")).to_have_text(["✓1 reported", *(f"↺{n} last report reused" for n in "234")])
    expect(page.locator(".warnings li")).to_have_text(warnings)


def test_the_keyboard_steps_back_to_intervals_as_they_were(page, client, show, name):
    for interval, power_dbm in ((1, 0), (2, 10), (5, 20)):
        planned(client, name, example1(power_dbm), interval)
    assert client.get_interval_network(name, 2).nodes == EXAMPLE.nodes != client.get_network(name).nodes
    show()
    expect_status(page, 5, "Planned")
    page.keyboard.press("ArrowLeft")
    expect_status(page, 2, "Planned")
    expect(page.locator("#power li").first).to_contain_text("of 10.0")
    assert page.url.endswith(f"#/{name}/2")

    planned(client, name, EXAMPLE, 6)
    expect(page.locator("#history .column")).to_have_count(4)
    expect_status(page, 2, "Planned")
    earlier = page.get_by_role("button", name="Earlier")
    earlier.press("Enter")
    expect(page.locator("#power li").first).to_contain_text("of 1.00")
    expect(earlier).to_be_disabled()
    expect(earlier).to_be_focused()

    page.keyboard.press("Tab")
    page.keyboard.type("7\n")
    expect(page.locator("#absent")).to_have_text("Interval 7 has not opened yet.")
    client.open_interval(name)
    expect_status(page, 7, "Collecting")
    page.locator("#history .column").nth(2).click()
    expect_status(page, 5, "Planned")
    page.get_by_role("button", name="Go live").press("Space")
    expect_status(page, 7, "Collecting")

    expected = [
        [
            str(done.interval),
            "Planned",
            *(f"{value:#.4g}" for value in (done.sum_rate, done.objective, done.upper_bound)),
        ]
        for done in client.list_intervals(name).intervals[1:]
    ]
    assert [row[:5] for row in table_rows(page, "history")] == [["7", "Collecting", "–", "–", "–"], *expected]


def test_from_an_empty_controller_through_a_backlog_and_a_restart(page, tmp_path):
    with private_controller("--retain-intervals", "125", workers=0, data_dir=tmp_path) as url, Client(url) as client:
        page.goto(url)
        expect(page.locator("#empty")).to_contain_text(f"crosslayer simulate --url {url} ")
        client.put_network("lab", example_network())
        send(client, "lab", 1)
        expect_status(page, 1, "Queued")
        send(client, "lab", 2)
        expect_status(page, 2, "Queued")
        page.keyboard.press("ArrowLeft")
        expect_status(page, 1, "Cancelled")
        expect(page.locator("#error")).to_contain_text("Superseded by interval 2")

        client.put_network("other", example_network(nodes=EXAMPLE.nodes[:2]))
        for interval in range(1, 131):
            send(client, "other", interval, [{"node": node, "gains": []} for node in "12"])
        expect(page.locator("#networks b")).to_have_text(["lab", "other"])
        page.get_by_role("link", name="other").press("Enter")
        expect_status(page, 130, "Queued")
        page.goto(f"{url}/#/other/5")
        expect(page.locator("#absent")).to_contain_text("no longer kept")
        page.keyboard.press("ArrowRight")
        expect_status(page, 6, "Cancelled")
        page.get_by_role("link", name="lab").click()
        expect_status(page, 2, "Queued")

    expect(page.locator("#connection")).to_have_text("Disconnected")
    expect(page.locator("#outage")).to_contain_text("trying again")
    expect_status(page, 2, "Queued")
    with private_controller(workers=0, port=urlsplit(url).port, data_dir=tmp_path), Client(url) as client:
        client.open_interval("lab")
        expect_status(page, 3, "Collecting")
        expect(page.locator("#outage")).to_be_hidden()
        expect(page.locator("#connection")).to_have_text("Connected")
