"""Small studies, and the steps by which a person uses the workbench."""

import io
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from peakbridge.simulate import simulate
from tests.service.calls import expect as answered
from tests.service.calls import upload

MARKUP = "<b>x&amp;<img src=x onerror=alert(1)>"
STUDY = {
    **{"seed": 7, "tables": 3, "features": 300, "overlap": 0.9, "rt_warp": 0.03},
    **{"samples": 8, "qc_samples": 6, "blank_samples": 1, "missing": 0, "run_minutes": 80},
}


@cache
def study():
    """Tables with names full of markup, spectra, and some close rivals; and their sheet."""
    simulation, random, tables = simulate(STUDY), np.random.default_rng(3), []
    for table in simulation.tables:
        rivals = table.sample(frac=0.1, random_state=random)
        rivals["rt"] = (rivals["rt"] + random.uniform(0.005, 0.02, len(rivals))).round(4)
        rivals["mz"] *= 1 + random.normal(0, 1e-6, len(rivals))
        # With the same abundances, they would be known for copies, and make no close calls.
        samples = [name for name in table if name.startswith("T")]
        rivals[samples] *= random.lognormal(0, 0.4, (len(rivals), len(samples)))
        both = pd.concat([table, rivals], ignore_index=True)
        spectra = [f"{mz / 3:.2f}:40 {mz / 2:.2f}:100 {mz - 18:.2f}:25" for mz in both["mz"]]
        names = [f"{MARKUP} {mz:.1f}" for mz in both["mz"]]
        tables.append(both.assign(id=names, **{"MS/MS spectrum": spectra}))
    return tables, pd.concat(simulation.sample_sheets).assign(donor='a "quoted", donor')


def csv(frame):
    return frame.to_csv(index=False).encode()


def button(place, name):
    return place.get_by_role("button", name=name, exact=True)


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def settle(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    drawing = "[aria-busy=true], .working, zoomable-plot:not(:has(.nsewdrag))"
    expect(page.locator(drawing)).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def tab_to(page, control):
    """Reach a control as someone without a mouse does."""
    expect(control).to_be_enabled()
    settle(page)
    element = control.element_handle()  # Finding it anew for every key is slow.
    for _ in range(200):
        focused = element.evaluate("one => one.isConnected ? one === document.activeElement : null")
        if focused:
            return
        if focused is None:
            element = control.element_handle()
            continue
        page.keyboard.press("Tab")
    pytest.fail(f"the Tab key does not reach {control}")


def press(page, control):
    tab_to(page, control)
    page.keyboard.press("Enter")


def bring(page, files, label="Choose files"):
    chosen = [{"name": name, "mimeType": "text/csv", "buffer": one} for name, one in files.items()]
    page.get_by_label(label).set_input_files(chosen)
    page.wait_for_url("**/studies/*")
    expect(page.locator(".next-version")).to_be_visible()
    settle(page)


def shown_job(page, api):
    expect(page.locator(".verdict")).to_be_visible()
    return api.get("/v1/" + re.search(r"#/(\w+/\w+)", page.url)[1]).json()


def figure(page, title):
    return page.get_by_role("figure").filter(
        has=page.get_by_role("heading", name=title, exact=True)
    )


def drawn(plot):
    """Each set of points, as Plotly has it."""
    return plot.locator(".canvas").evaluate("c => c.data.filter(one => 'meta' in one)")


def downloaded(page, title):
    with page.expect_download() as download:
        button(page, f"Download {title}").click()
    return download.value.path()


def workbook(frame):
    frame.to_excel(content := io.BytesIO(), index=False)
    return content.getvalue()


def file_row(page, name):
    return page.locator(".file").filter(has=page.get_by_role("heading", name=name, exact=True))


def fdr(page):
    return page.get_by_label("Wrong matches to tolerate", exact=True)


def visit(page, address):
    page.evaluate("address => { location.hash = address }", address)


def drafted(api, name, count=2, **change):
    """The address of a study in which a program has left tables and their sheet pending."""
    tables, sheet = study()
    files = (csv(table.drop(columns="adduct")) for table in tables[:count])
    ids = [upload(api, file, f"b{n}.csv") for n, file in enumerate(files, 1)]
    path = f"/studies/{answered(api.post('/v1/studies', json={'name': name}), 201)['id']}"
    sheets = [{"name": "sheet.csv", "text": csv(sheet).decode()}]
    body = {"change": {"datasets": ids, "sample_sheets": sheets, **change}}
    answered(api.put(f"/v1{path}/pending", json=body))
    return path


def first_version(api, name, count=2, **change):
    return answered(api.post(f"/v1{drafted(api, name, count, **change)}/pending/run?wait=140"), 202)
