"""Headless Chromium, against a real server that wants a key."""

import shutil

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.api_keys import bearer, new_key
from tests.service.deployment import Deployment

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
QUIET_START = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
PATIENCE_MILLISECONDS = 60_000

expect.set_options(timeout=PATIENCE_MILLISECONDS)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("page")) as deployment:
        deployment.start_server()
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


@pytest.fixture
def page(browser, server, api_key):
    """The page, with the key typed in. It must keep to its policy, and call no one else."""
    faults, addresses = [], []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
        context.on("request", lambda request: addresses.append(request.url))
        page = context.new_page()
        # The first listener turns the browser's own dialog off, but only a moment later.
        page.on("filechooser", lambda _: None)
        page.goto(server.url)
        expect(page.get_by_label("Key", exact=True)).to_be_focused()
        page.keyboard.type(api_key)
        page.keyboard.press("Enter")
        expect(page.locator("#key-form")).to_be_hidden()
        yield page
    assert not faults
    assert all(one.removeprefix("blob:").startswith((server.url, "data:")) for one in addresses)
