"""The workbench, used as a person would."""

import io
import os
import re
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.simulate import simulate
from peakbridge_service.store.results.alignments import submit_alignment
from peakbridge_service.store.schema.jobs import jobs
from tests.service.calls import aligned, result, upload_all
from tests.support.crowded import key, keys

pytestmark = pytest.mark.long

MARKUP = "<b>x&amp;<img src=x onerror=alert(1)>"
STUDY = {
    **{"seed": 7, "tables": 3, "features": 300, "overlap": 0.9, "rt_warp": 0.03},
    **{"samples": 8, "qc_samples": 6, "blank_samples": 1, "missing": 0, "run_minutes": 80},
}


@cache
def study():
    """Tables with names full of markup, spectra, and some features twice; and their sheet."""
    simulation, random, tables = simulate(STUDY), np.random.default_rng(3), []
    for table in simulation.tables:
        twins = table.sample(frac=0.05, random_state=random)
        twins = twins.assign(rt=(twins["rt"] + random.uniform(0.005, 0.02, len(twins))).round(4))
        both = pd.concat([table, twins], ignore_index=True)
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


def bring(page, files):
    tab_to(page, page.get_by_label("Choose files"))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chosen = [{"name": name, "mimeType": "text/csv", "buffer": one} for name, one in files.items()]
    chooser.value.set_files(chosen)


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
    return pd.read_csv(download.value.path())


def test_the_whole_job_from_files_to_a_further_batch(page, api, api_key):
    bring_and_mend_tables(page)
    job = run(page, api)
    judge(page, api, job)
    look_up(page, api, job)
    reviewed = review(page, api, job)
    go_on(page, api, api_key, reviewed)


def bring_and_mend_tables(page):
    (first, second, _), sheet = study()
    odd = second.assign(rt=60 * second["rt"]).rename(columns={"rt": "apex"})
    mistyped = sheet.assign(
        sample_type=sheet["sample_type"].mask(sheet["sample"] == "T1_S01", "qc")
    )
    bring(page, {"<b>one.csv": csv(first), "two.csv": csv(odd), "sheet.csv": csv(mistyped)})
    one, two = (page.locator(".file", has_text=name).last for name in ("<b>one.csv", "two.csv"))
    expect(two.get_by_role("alert")).to_contain_text("No retention time")
    expect(button(page, "Harmonize")).to_be_disabled()

    press(page, button(page, "Preview and columns: two.csv"))
    dialog = page.get_by_role("dialog")
    expect(dialog.locator("tbody tr").first).to_contain_text(MARKUP)
    dialog.get_by_role("combobox", name="Retention time").select_option("apex")
    dialog.get_by_role("combobox", name="RT unit").select_option("seconds")
    press(page, button(dialog, "Apply"))
    expect(two).to_contain_text("apex, in seconds")
    expect(two).to_contain_text(f"{second['rt'][0]:.2f}, ")

    expect(one).to_contain_text("7 study, 7 QC, 1 blank")
    press(page, button(page, "Samples: <b>one.csv"))
    dialog.get_by_label("Role of T1_S01").select_option("Study sample")
    button(dialog, "Apply").click()
    expect(one).to_contain_text("8 study, 6 QC, 1 blank")
    press(page, button(page, "Yes"))
    expect(page.get_by_text("is a guess")).to_be_hidden()


def run(page, api):
    page.get_by_label("Name of this run").fill(MARKUP)
    page.get_by_label("Wrong matches to tolerate").fill("10")
    page.get_by_text("More settings").last.click()
    expect(page.get_by_label("Robust")).to_have_accessible_description(re.compile("median and MAD"))
    page.get_by_label("Robust").check()
    page.get_by_label("Min blank ratio", exact=True).select_option("off")
    press(page, button(page, "Harmonize"))
    job = shown_job(page, api)
    quality = job["params"]["quality"]
    assert job["params"]["alignment"]["max_fdr"] == 0.1
    assert (quality["robust"], quality["min_blank_ratio"], quality["max_rsd"]) == (True, None, 0.3)
    samples = api.get(f"/v1/harmonizations/{job['id']}/samples").json()["items"]
    assert {sample["donor"] for sample in samples} == {'a "quoted", donor'}
    return job


def judge(page, api, job):
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.locator(".verdict h2")).to_contain_text(job["verdict"], ignore_case=True)
    expect(page.locator("zoomable-plot")).to_have_count(8)
    settle(page)
    alignment = api.get(f"/v1/alignments/{job['alignments'][0]}").json()
    curve = figure(page, "Retention time curve")
    expect(curve.locator(".xtitle")).to_have_text("RT in <b>one (min)")
    assert len(drawn(curve)[0]["x"]) == alignment["stats"]["matches"]
    [by_fdr] = drawn(figure(page, "Matches against max_fdr"))
    assert by_fdr["y"] == list(alignment["stats"]["matches_by_max_fdr"].values())
    for title in ("PCA before correction", "PCA after correction", "After correction"):
        assert [len(one["x"]) for one in drawn(figure(page, title))][:3] == [8, 8, 12]

    errors = figure(page, "Mass error")
    before = len(drawn(errors)[0]["x"])
    tab_to(page, errors.get_by_role("application"))
    page.keyboard.press("+")
    assert 0 < len(drawn(errors)[0]["x"]) < before
    page.keyboard.press("ArrowRight")
    expect(errors.locator(".tip")).to_contain_text(MARKUP)

    point = curve.locator(".point").nth(20)
    point.hover(force=True)
    expect(curve.locator(".tip strong")).to_contain_text(MARKUP)
    name = curve.locator(".tip strong").inner_text()
    point.click(force=True)
    expect(page.get_by_role("heading", name=name)).to_be_visible()


def look_up(page, api, job):
    match = result(api, job["alignments"][0], "matches").iloc[5]
    press(page, link(page, "Look up"))
    page.get_by_label("m/z", exact=True).fill(str(match["mz_x"]))
    page.get_by_label("RT from").fill(str(match["rt_x"] - 1e-4))
    page.get_by_label("RT to").fill(str(match["rt_x"] + 1e-4))
    page.get_by_label("Name", exact=True).fill("ONERROR")
    page.keyboard.press("Enter")
    page.reload()
    expect(page.locator("tbody tr")).to_have_count(1)
    press(page, page.locator("tbody a"))
    best = page.locator(".pairs tbody tr").first
    expect(best).to_contain_text(f"two, row {match['row_y']}")
    expect(best).to_contain_text("Matched")
    expect(figure(page, "What the evidence says")).to_contain_text("Retention time")
    expect(figure(page, "As measured")).to_be_visible()


def review(page, api, job):
    alignment = job["alignments"][0]
    listed = api.get(f"/v1/alignments/{alignment}/conflicts").json()
    total, (first, second, *_) = listed["total"], listed["items"][0]["alternatives"]
    computed = keys(result(api, alignment, "matches"))
    press(page, link(page, "Review"))
    for title, sets in (("On the RT curve", 3), ("Abundances", 3), ("MS/MS spectra", 2)):
        expect(figure(page, title).locator(".nsewdrag")).to_be_visible()
        assert sum(bool(one["x"]) for one in drawn(figure(page, title))) >= sets

    def type_keys(pressed, still_open):
        for one in pressed:
            settle(page)
            page.keyboard.press(one)
        expect(page.locator(".tally")).to_have_text(f"{still_open} of {total} open")
        return keys(result(api, alignment, "matches"))

    page.get_by_label("Note for the next decision").fill("a standard")
    matches = type_keys(["Enter", "2", "a"], total - 1)
    assert (key(first) in matches, key(second) in matches) == (False, True)
    expect(page.get_by_role("heading", name="Conflict 2")).to_be_visible()
    expect(page.locator(".decisions")).to_contain_text("a standard")
    assert type_keys("u", total) == computed
    assert key(first) not in type_keys("rr", total - 1)
    type_keys("p2a", total - 1)
    expect(page.locator(".decisions li")).to_have_count(3)

    press(page, link(page, "Harmonize with the decisions"))
    press(page, button(page, "Harmonize"))
    reviewed = shown_job(page, api)
    assert reviewed["params"]["quality"] == job["params"]["quality"]
    link(page, "Download and go on").click()
    lines = downloaded(page, "Features").set_index("row_1")
    assert lines.loc[second["row_x"], "row_2"] == second["row_y"]
    return reviewed


def go_on(page, api, api_key, job):
    abundances = downloaded(page, "Abundances")
    assert abundances.shape == (job["stats"]["kept"], 1 + 30)
    with page.expect_popup() as popup:
        button(page, "Open the report").click()
    expect(popup.value.locator(".figures").first).to_have_css("display", "grid")
    popup.value.close()

    for language, interpreter in (("curl", "bash"), ("Python", sys.executable)):
        page.get_by_label("Language").select_option(language)
        button(page, "Copy").click()
        expect(page.get_by_text("Copied")).to_be_visible()
        code = page.evaluate("navigator.clipboard.readText()")
        assert api_key not in code
        environment = os.environ | {"PEAKBRIDGE_API_KEY": api_key, "no_proxy": "*"}
        subprocess.run([interpreter, "-c", code], env=environment, check=True, capture_output=True)
    for repeat in api.get("/v1/harmonizations").json()["items"][:2]:
        assert repeat["id"] != job["id"]
        again = api.get(f"/v1/harmonizations/{repeat['id']}/abundances?format=csv")
        pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(again.content)), abundances)

    tables, sheet = study()
    press(page, link(page, "Add a batch"))
    bring(page, {"three.csv": csv(tables[2]), "sheet.csv": csv(sheet)})
    page.get_by_label("Name of this run").fill("With the third")
    press(page, button(page, "Harmonize"))
    extended = shown_job(page, api)
    assert (extended["based_on"], extended["stats"]["samples"]) == (job["id"], 45)

    link(page, "Earlier runs").click()
    expect(page.locator("tbody tr").first).to_contain_text("With the third")
    expect(page.locator(f"a[href$='{job['alignments'][0]}']")).to_have_count(0)
    page.get_by_label("Name").fill("onerror")
    expect(page.locator("tbody a")).to_have_text([f"{MARKUP}, reviewed", MARKUP])


@pytest.fixture(scope="module")
def pair(api):
    return upload_all(api, map(csv, study()[0][:2]))


def test_the_example_loads_and_a_refusal_is_shown_at_the_form(page):
    press(page, button(page, "Load the example"))
    expect(page.locator(".file", has_text="24 study, 8 QC, 2 blank")).to_have_count(3)
    expect(page.locator(".warning")).to_have_count(0)
    page.reload()
    expect(page.locator(".file", has_text="24 study, 8 QC, 2 blank")).to_have_count(3)
    page.get_by_text("More settings").nth(1).click()
    page.get_by_label("Span").fill("wide")
    button(page, "Harmonize").click()
    expect(page.get_by_role("alert")).to_contain_text("correction.span")


def test_a_running_job_is_cancelled_and_run_again_by_another_method(page, server, api, pair):
    with server.database.write() as connection:
        job_id = submit_alignment(connection, "lab", pair, AutoParams(), {}, None)
        held = {"status": "running", "stage": "fit", "progress": 0.4}
        connection.execute(jobs.update().where(jobs.c.id == job_id).values(held))
    page.goto(f"{server.url}/#{job_id}")
    expect(page.get_by_role("progressbar")).to_have_js_property("value", 0.4)
    press(page, button(page, "Cancel"))
    press(page, link(page, "Change and run again"))
    assert api.get(f"/v1/alignments/{job_id}").json()["status"] == "cancelled"

    page.get_by_text("More settings").first.click()
    page.get_by_label("Method").first.select_option("classic: as in metabCombiner")
    page.locator("summary", has_text="Fit").first.click()
    page.get_by_label("Basis sizes").fill("6, 8")
    button(page, "Align only").click()
    params = shown_job(page, api)["params"]
    assert (params["method"], params["fit"]["basis_sizes"]) == ("classic", [6, 8])
    tab_to(page, figure(page, "Scores of the matches").get_by_role("application"))
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(figure(page, "On the RT curve").locator(".nsewdrag")).to_be_visible()


def test_a_failed_verdict_comes_first_with_its_reason(page, server, api):
    unrelated = simulate({"features": 200, "overlap": 0}).tables
    job_id = aligned(api, upload_all(api, map(csv, unrelated)), {})
    page.goto(f"{server.url}/#/alignments/{job_id}")
    reason = shown_job(page, api)["quality"]["reasons"][0]["message"]
    expect(page.locator(".verdict")).to_contain_text("do not use this result")
    expect(page.locator(".verdict")).to_contain_text(reason.replace("`", ""))
    expect(page.get_by_text("no curve to draw")).to_be_visible()


def test_a_crowded_plot_draws_few_points_and_keeps_the_lone_ones(page):
    script = """async () => {
        const { thinned } = await import("./web/plots/downsampling.js");
        const xs = Array.from({ length: 100000 }, (_, at) => at / 100000);
        const ys = xs.map((_, at) => (at === 54321 ? 0.9 : 0.1));
        return thinned([...xs.keys()], xs, ys, [0, 1], [0, 1], 3000);
    }"""
    chosen = page.evaluate(script)
    assert 2500 < len(chosen) <= 3000
    assert 54321 in chosen


def test_an_empty_entry_keeps_its_place_in_a_list_with_one_per_table(page, pair, server):
    page.goto(f"{server.url}/#/new?tables={','.join(pair)}")
    page.get_by_text("More settings").first.click()
    page.get_by_label("Landmarks").click()
    page.locator(".entry select").select_option("study landmark…")
    for _ in range(2):
        page.get_by_label("Rows", exact=True).click()
    page.keyboard.type("5")
    with page.expect_request(lambda request: request.method == "POST") as sent:
        button(page, "Align only").click()
    assert sent.value.post_data_json["params"]["landmarks"] == [{"rows": [None, 5]}]


def test_the_page_is_served_under_a_strict_policy(server):
    policy = server.client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    assert server.client.get("/web/settings.py").status_code == 404
    script = server.client.get("/web/plotly.min.js")
    assert script.headers["Content-Encoding"] == "gzip"
    known = {"If-None-Match": script.headers["ETag"]}
    assert server.client.get("/web/plotly.min.js", headers=known).status_code == 304
