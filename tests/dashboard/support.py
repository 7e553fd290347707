"""What the dashboard's tests share, apart from fixtures."""

from playwright.sync_api import expect

from benchmarks.cluster import network_of, reports_of
from tests.service.support import TOKEN, run_interval


def sign_in(page, address, token=TOKEN):
    page.goto(address)
    enter_token(page, token)


def enter_token(page, token):
    page.get_by_label("Operator token").fill(token)
    page.keyboard.press("Enter")


def planned(client, network, problem, interval=1, **fields):
    """Registers the problem's nodes, and runs one interval to its plan."""
    client.put_network(network, network_of(problem, **{"report_deadline_s": 600} | fields))
    done = run_interval(client, network, interval, reports_of(problem))
    assert done.plan, done.error
    return done


def expect_status(page, interval, word):
    expect(page.locator("#status")).to_contain_text(f"Interval {interval} ")
    expect(page.locator("#status strong")).to_contain_text(word)


def headline(page, title):
    return page.locator(".figures > div").filter(has=page.get_by_text(title, exact=True)).locator("strong")


def choose(page, panel, form):
    page.locator(f"#{panel}").get_by_role("button", name=form, exact=True).click()


def table_rows(page, panel):
    choose(page, panel, "Table")
    return page.locator(f"#{panel} tbody tr").evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.innerText))")


def boxes(page, selector):
    """Where the elements are on the page, each as a DOMRect's fields."""
    expect(page.locator(selector).first).to_be_attached()
    script = "selector => [...document.querySelectorAll(selector)].map(e => e.getBoundingClientRect().toJSON())"
    return page.evaluate(script, selector)


def centre(box):
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
