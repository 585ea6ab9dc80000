"""Headless Chromium, against a real server that wants a key."""

import shutil
from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.api_keys import bearer, new_key
from tests.service.deployment import Deployment

# The headless shell has no windows or toolbars to set up, and is by far the quickest.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
CHROMIUM = next(filter(None, map(shutil.which, PROGRAMS)), None)
QUIET_START = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
PATIENCE_MILLISECONDS = 60_000
WIDE = {"width": 1280, "height": 800}

expect.set_options(timeout=PATIENCE_MILLISECONDS)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("page")) as deployment:
        deployment.serve_in_thread()
        yield deployment


@pytest.fixture(scope="module")
def api_key(server):
    return new_key(server.settings, "lab")


@pytest.fixture(scope="module")
def api(server, api_key):
    settings = {"headers": bearer(api_key), "timeout": 150, "trust_env": False}
    with httpx.Client(base_url=server.url, **settings) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_START)


@pytest.fixture(scope="module")
def tab(browser):
    """It is shared, since a new one takes seconds to compile Plotly."""
    screen = {"viewport": WIDE, "reduced_motion": "reduce"}
    with browser.new_context(**screen) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        tab = context.new_page()
        tab.on("dialog", lambda dialog: dialog.accept())
        yield tab


@pytest.fixture
def page(tab, server, api_key):
    """The page, with the key typed in. It must keep to its policy, and call no one else."""
    faults, addresses = [], []
    listeners = {
        "weberror": lambda error: faults.append(error.error),
        "console": lambda said: "Policy" in said.text and faults.append(said.text),
        "request": lambda request: addresses.append(request.url),
    }
    with ExitStack() as cleanup:
        for event, listener in listeners.items():
            tab.context.on(event, listener)
            cleanup.callback(tab.context.remove_listener, event, listener)
        tab.goto(server.url)
        cleanup.callback(tab.evaluate, "sessionStorage.clear()")
        expect(tab.get_by_label("Key", exact=True)).to_be_focused()
        tab.keyboard.type(api_key)
        tab.keyboard.press("Enter")
        expect(tab.locator("#key-form")).to_be_hidden()
        yield tab
        tab.unroute_all()
        tab.set_viewport_size(WIDE)
    assert not faults
    assert all(one.removeprefix("blob:").startswith((server.url, "data:")) for one in addresses)


@pytest.fixture
def other_tab(page):
    """A tab that the page opens has its key too."""
    with page.expect_popup() as popup:
        page.evaluate("window.open(location.href)")
    yield popup.value
    popup.value.close()
