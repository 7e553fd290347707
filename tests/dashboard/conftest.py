import shutil
import uuid

import pytest
from playwright.sync_api import expect, sync_playwright

from crosslayer.api.private import private_controller
from crosslayer_client import Client
from tests.dashboard.support import sign_in
from tests.service.support import TOKEN

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    """It ends with the module, because Playwright's event loop would get in the way of other tests' asyncio.run."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip(f"The dashboard's tests need one of these on PATH: {', '.join(BROWSERS)}")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)


@pytest.fixture
def page(browser):
    """Fails the test if a script throws or the Content-Security-Policy blocks anything."""
    faults = []
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: line.text.startswith("Failed to load resource") or faults.append(line.text))
        yield page
    assert not faults


@pytest.fixture(scope="package")
def url():
    with private_controller(token=TOKEN) as url:
        yield url


@pytest.fixture
def client(url):
    with Client(url, TOKEN) as client:
        yield client


@pytest.fixture
def name():
    return f"net-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def show(page, url, name):
    """Opens the test's own network as the operator."""
    return lambda suffix="": sign_in(page, f"{url}/#/{name}{suffix}")
