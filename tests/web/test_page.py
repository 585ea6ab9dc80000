"""The web page in headless Chromium, against a real server that wants a key."""

import shutil

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.crowded import crowded_files, key, keys
from tests.service.deployment import Deployment
from tests.service.tenants import bearer, new_key

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
QUIET_START = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
HOSTILE = "<img src=x onerror=alert(1)>"
PATIENCE_MILLISECONDS = 60_000
CONFLICTS_PER_PAGE = 6

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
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
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_START)


@pytest.fixture
def page(browser, server, api_key):
    """The page, with the key typed in. It must keep to its policy, and call no one else."""
    faults, addresses = [], []
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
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


def choose(page, *contents):
    files = [
        {"name": f"batch{n}.csv", "mimeType": "text/csv", "buffer": content}
        for n, content in enumerate(contents, 1)
    ]
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files(files)


def tab_to(page, control):
    """Reach a control as someone without a mouse does."""
    expect(control).to_be_enabled()
    for _ in range(200):
        if control.evaluate("control => control === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the Tab key does not reach {control}")


def press(page, control):
    tab_to(page, control)
    page.keyboard.press("Enter")


def read_without_merging(page, reading, content):
    expect(reading).to_contain_text("m/z column")
    press(page, reading.get_by_text("Read it differently"))
    page.keyboard.press("Tab")
    page.keyboard.type('{"rt_unit": "minutes", "duplicate": {"mz": 0, "rt": 0}}\n')
    expect(reading.locator("dd").nth(1)).to_have_text(str(len(content.splitlines()) - 1))


def test_from_upload_to_a_settled_conflict_and_a_download_by_keyboard(page, server, api_key):
    contents = crowded_files(2, name=HOSTILE)
    choose(page, *contents)
    for place, content in enumerate(contents):
        read_without_merging(page, page.locator("#readings li").nth(place), content)
    press(page, page.get_by_role("button", name="Align"))
    expect(page.locator("#conflicts")).to_contain_text(HOSTILE)

    job = f"{server.url}/v1/alignments/{page.url.partition('#')[2]}"
    listed = httpx.get(f"{job}/conflicts", headers=bearer(api_key), trust_env=False).json()
    conflict = next(one for one in listed["items"] if len(one["alternatives"]) == 2)
    for shown in range(CONFLICTS_PER_PAGE, conflict["conflict"], CONFLICTS_PER_PAGE):
        press(page, page.get_by_role("button", name="Next"))
        expect(page.locator("#conflicts")).to_contain_text(f"Conflict {shown + 1} ")
    loser, winner = conflict["alternatives"]
    rows = page.locator("#conflicts tbody").nth((conflict["conflict"] - 1) % CONFLICTS_PER_PAGE)
    tab_to(page, page.get_by_label("Note for the next decision"))
    page.keyboard.type("checked against the standard")
    accept = rows.get_by_role("button", name="Accept").nth(1)
    press(page, accept)
    expect(rows).to_contain_text("settled")
    expect(accept).to_be_focused()
    expect(page.locator("#tally")).to_have_text(f"{listed['total'] - 1} of {listed['total']} open")
    expect(page.locator("#decisions")).to_contain_text("checked against the standard")
    [logged] = httpx.get(f"{job}/decisions", headers=bearer(api_key), trust_env=False).json()[
        "items"
    ]
    assert logged["key"] in api_key

    page.reload()
    tab_to(page, page.locator("#download-name"))
    page.keyboard.press("ArrowDown")
    with page.expect_download() as download:
        press(page, page.get_by_role("button", name="Download"))
    assert download.value.suggested_filename == "matches.csv"
    matches = keys(pd.read_csv(download.value.path()))
    assert key(winner) in matches
    assert key(loser) not in matches
    expect(page.locator("#figures dd").first).to_have_text(str(len(matches)))

    press(page, page.get_by_role("button", name="Undo"))
    expect(page.locator("#tally")).to_have_text(f"{listed['total']} of {listed['total']} open")
    expect(page.locator("#plots img")).to_have_count(2)
    with page.expect_popup() as popup:
        page.get_by_role("button", name="Open the report").click()
    expect(popup.value.get_by_role("heading", level=1)).to_have_text("batch1 and batch2")
    expect(popup.value.locator(".figures")).to_have_css("display", "grid")
    expect(popup.value.locator("img").first).not_to_have_js_property("naturalWidth", 0)


def test_refusals_are_shown_where_they_belong(page):
    choose(page, *crowded_files(2), b"a,b\n1,2\n")
    expect(page.locator("#readings li").nth(2).get_by_role("alert")).to_contain_text("m/z")
    expect(page.get_by_role("button", name="Align")).to_be_disabled()
    page.get_by_role("button", name="Remove batch3.csv").click()
    page.get_by_label("Parameters").fill('{"max_fdrr": 0.01}')
    page.get_by_role("button", name="Align").click()
    expect(page.locator("#job").get_by_role("alert")).to_contain_text("did you mean 'max_fdr'")

    page.get_by_label("Parameters").fill('{"min_datasets": 1.0}')
    with page.expect_request(lambda request: request.method == "POST") as sent:
        page.get_by_role("button", name="Align").click()
    assert '"min_datasets":1.0' in sent.value.post_data


def test_the_page_is_served_under_a_strict_policy(server):
    policy = server.client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    assert server.client.get("/web/settings.py").status_code == 404
