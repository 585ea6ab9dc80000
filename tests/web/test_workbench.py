"""The workbench, used as a person would: with reloads, Back, two tabs and a poor connection.

The tests are in one module so that they share a server and a browser.
"""

import io
import os
import re
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.simulate import simulate
from peakbridge_service.store.results.alignments import submit_alignment
from peakbridge_service.store.schema.jobs import jobs
from tests.service.calls import aligned, all_pages, result, upload_all
from tests.support.crowded import key, keys, on
from tests.web.using import (
    MARKUP,
    bring,
    button,
    csv,
    downloaded,
    drafted,
    drawn,
    fdr,
    figure,
    file_row,
    first_version,
    link,
    press,
    settle,
    shown_job,
    study,
    tab_to,
    visit,
    workbook,
)

pytestmark = pytest.mark.long

NARROW = {"width": 400, "height": 800}
NOT_IN_IT = "are not in this version"


def table_of(api, job, name):
    return result(api, job["id"], name, among="harmonizations")


def edit_samples(page, table, edit):
    button(page, f"Samples: {table}").click()
    edit(page.get_by_role("dialog"))
    button(page.get_by_role("dialog"), "Apply").click()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_study_keeps_all_that_was_done_from_its_files_to_its_third_version(page, api):
    bring_and_mend_files(page)
    first = set_up_and_run(page, api)
    second = amend(page, api, first)
    refit(page, api, second)


def bring_and_mend_files(page):
    (first, second, _), sheet = study()
    odd = second.assign(rt=60 * second["rt"]).rename(columns={"rt": "apex"})
    as_qc = sheet.assign(**{"class": sheet["sample"].map({"T1_S01": "QC", "T1_S02": "odd"})})
    link(page, "New study").click()
    page.get_by_label("Name of the new study").fill(MARKUP)
    bring(page, {"sheet.xlsx": workbook(as_qc.drop(columns="sample_type"))})
    bring(page, {"<b>one.csv": csv(first), "copy.csv": csv(first), "two.csv": csv(odd)})
    expect(page.get_by_text("copy.csv is here already, as <b>one")).to_be_visible()
    expect(file_row(page, "two.csv").get_by_role("alert")).to_contain_text("No retention time")
    expect(button(page, "Harmonize")).to_be_disabled()

    press(page, button(page, "Preview and columns: two.csv"))
    dialog = page.get_by_role("dialog")
    expect(dialog.locator("tbody tr").first).to_contain_text(MARKUP)
    dialog.get_by_role("combobox", name="Retention time").select_option("apex")
    dialog.get_by_role("combobox", name="RT unit").select_option("seconds")
    press(page, button(dialog, "Apply"))
    expect(file_row(page, "two")).to_contain_text("apex, in seconds")

    def mend(dialog):
        dialog.get_by_label("Role of T1_S01").select_option("Study sample")
        dialog.get_by_label("Class of T1_S02").fill("")

    one = file_row(page, "<b>one")
    expect(one).to_contain_text("Pooled QC: 7")
    edit_samples(page, "<b>one", mend)
    button(page, "Yes").click()  # This reads the table again, under another id.
    expect(page.get_by_text("is a guess")).to_be_hidden()
    bring(page, {"sheet.xlsx": workbook(as_qc.drop(columns="sample_type").assign(donor="d"))})
    expect(file_row(page, "sheet.xlsx")).to_have_count(1)
    expect(one).to_contain_text("Pooled QC: 6")


def set_up_and_run(page, api):
    fdr(page).fill("0")
    expect(page.locator("[data-name=max_fdr] .error")).to_have_text("This must be greater than 0%")
    expect(button(page, "Harmonize")).to_be_disabled()
    fdr(page).fill("1")
    page.get_by_text("More settings").first.click()
    method = page.locator("[data-name=alignment] [data-name=method] select").first
    method.select_option("classic: as in metabCombiner")
    settle(page)
    page.reload()
    page.get_by_text("More settings").first.click()
    method.select_option("auto: learns its own tolerances")
    page.get_by_text("More settings").last.click()
    page.get_by_label("Min blank ratio", exact=True).select_option("off")
    link(page, "Studies").click()
    page.go_back()
    expect(fdr(page)).to_have_value("1")
    press(page, button(page, "Harmonize"))

    job = shown_job(page, api)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    params, samples = job["params"], table_of(api, job, "samples").set_index("sample")
    assert (params["alignment"]["max_fdr"], params["quality"]["min_blank_ratio"]) == (0.01, None)
    assert (samples.loc["T1_S01", "role"], set(samples["donor"])) == ("study", {"d"})
    assert samples["class"].fillna("")["T1_S02"] == ""
    return job


def amend(page, api, first):
    tables, _ = study()
    link(page, "Study").click()
    expect(button(page, "Make version 2")).to_be_disabled()
    edit_samples(page, "two", lambda dialog: dialog.get_by_label("Withdraw T2_S03").check())
    bring(page, {"three.csv": csv(tables[2].rename(columns={"rt": "rt (min)"}))})
    compounds = tables[0][["mz", "rt"]].head(100).assign(name=[f"c{n}" for n in range(100)])
    bring(page, {"standards.csv": csv(compounds)}, "Add a library")
    expect(page.locator(".promise")).to_contain_text("Delivered values stay")
    for tab in ("Result", "Look up", "Review", "Download"):
        link(page, tab).click()
        expect(page.locator("[aria-current=page]")).to_have_text(tab)
        expect(page.locator(".outdated")).to_contain_text(NOT_IN_IT)
    link(page, "Make the next version").click()
    button(page, "Make version 2").click()

    job = shown_job(page, api)
    expect(page.locator(".outdated")).to_have_count(0)
    expect(page.get_by_role("heading", name="Names from libraries")).to_be_visible()
    before, after = (
        table_of(api, one, "abundances").set_index("feature_id") for one in (first, job)
    )
    assert set(before) - set(after) == {"T2_S03"}
    before = before.drop(columns="T2_S03")
    pd.testing.assert_frame_equal(after.loc[before.index, before.columns], before)
    link(page, "Changes").click()
    expect(page.get_by_text("1 sample withdrawn")).to_be_visible()
    link(page, "Download").click()
    assert any(
        "README" in name for name in zipfile.ZipFile(downloaded(page, "Delivery")).namelist()
    )
    visit(page, f"/harmonizations/{first['id']}/review")
    expect(page.locator(".outdated")).to_contain_text("has a later version")
    expect(button(page, "Accept pair 1")).to_be_disabled()
    return job


def refit(page, api, second):
    link(page, "Study").click()
    fdr(page).fill("10")
    expect(page.locator(".refit .error")).to_contain_text("“Wrong matches to tolerate”")
    page.get_by_label("Refit").check()
    expect(page.locator(".promise")).to_contain_text("Delivered values will change")
    button(page, "Make version 3").click()
    job = shown_job(page, api)
    assert (job["based_on"], job["params"]["alignment"]["max_fdr"]) == (second["id"], 0.1)
    page.set_viewport_size(NARROW)
    for tab in ("Study", "Look up", "Review", "Download", "Changes"):
        link(page, tab).click()
        expect(page.locator("[aria-current=page]")).to_have_text(tab)
        settle(page)
        assert page.get_by_role("heading", level=1).bounding_box()["height"] < 100


def test_two_tabs_and_a_lost_answer_lose_no_edit(page, other_tab, api):
    path = drafted(api, "Two tabs")
    for tab in page, other_tab:
        visit(tab, path)
    button(other_tab, "Samples: b1").click()
    other_tab.get_by_label("Role of T1_S04").select_option("Ignored")

    def lose_answer(route):
        route.fetch()
        route.abort()

    expect(fdr(page)).to_be_visible()
    page.route("**/pending?*", lose_answer, times=1)
    fdr(page).fill("2")
    expect(fdr(other_tab)).to_have_value("2")
    button(other_tab, "Apply").click()
    expect(file_row(page, "b1")).to_contain_text("Ignored: 1")

    # A program's edit reaches no tab, so the page must not run what it has not shown.
    change = api.get(f"/v1{path}/pending").json()["change"]
    assert (change["params"], len(change["sample_edits"])) == ({"alignment": {"max_fdr": 0.02}}, 1)
    settle(page)
    api.put(f"/v1{path}/pending", json={"change": change | {"withdraw": ["T2_S01"]}})
    button(page, "Harmonize").dispatch_event("click")
    expect(page.get_by_role("alert")).to_contain_text("edited elsewhere")
    expect(page.locator(".pending-items")).to_contain_text("Withdraw T2_S01")
    assert api.get(f"/v1{path}").json()["version_count"] == 0


def test_two_peak_pickers_and_both_polarities_with_spectra_and_a_sheet_each(page, api):
    (first, second, third), sheet = study()
    samples = [name for name in first if name.startswith("T1_")]
    mzmine = first[["mz", "rt", *samples]].rename(
        columns={"mz": "row m/z", "rt": "row retention time"}
        | {name: f"{name}.mzML Peak area" for name in samples}
    )
    mzmine.insert(0, "row ID", range(1, len(first) + 1))
    xcms = second.drop(columns=["id", "adduct", "MS/MS spectrum"]).assign(rt=60 * second["rt"])
    xcms = xcms.rename(columns={"mz": "mzmed", "rt": "rtmed"})
    xcms = xcms.assign(mzmin=second["mz"], mzmax=second["mz"], npeaks=9)
    negative = third.rename(columns=lambda name: name.replace("T3_", "T1_"))
    negative = negative.assign(adduct="[M-H]-", T1_S05=negative["T1_S05"] / 1000)
    negative = negative.rename(columns={name: f"{name}.mzML" for name in samples})
    spectra = "".join(
        f"BEGIN IONS\nFEATURE_ID={n}\nPEPMASS={mz}\nRTINSECONDS={60 * rt}\n50.1 9\nEND IONS\n"
        for n, (mz, rt) in enumerate(first[["mz", "rt"]].head(20).to_numpy(), 1)
    )
    link(page, "New study").click()
    files = {"batch1_pos.csv": csv(mzmine), "batch2_pos.csv": csv(xcms)}
    files |= {"batch1_neg.csv": csv(negative), "batch1_pos.mgf": spectra.encode()}
    bring(page, files | {"batch1_samples.csv": csv(sheet.query("batch == 'T1'"))})
    expect(file_row(page, "batch1_pos")).to_contain_text("20 with spectra")
    expect(file_row(page, "batch1_samples.csv")).to_contain_text(
        "describes batch1_neg, batch1_pos."
    )
    expect(file_row(page, "batch2_pos")).to_contain_text("not known")
    bring(page, {"second.xlsx": workbook(sheet.query("batch == 'T2'"))})
    button(page, "Harmonize").click()

    job = shown_job(page, api)
    expect(page.locator("tbody tr", has_text="T1_S05")).to_contain_text("negative mode: failed")
    for mode, failures in ("positive", 0), ("negative", 1):
        page.get_by_label("Polarity").select_option(f"{mode} mode")
        expect(page.get_by_text(f"below are of the {mode} mode")).to_be_visible()
        kept = table_of(api, job, "features").query(f"kept and polarity == '{mode}'")
        expect(page.locator(".tiles dd").first).to_have_text(str(len(kept)))
        expect(figure(page, "As measured").locator(".nsewdrag")).to_be_visible()
        expect(figure(page, "As measured").get_by_text("failed")).to_have_count(failures)
    match = result(api, job["alignments"][0], "matches").iloc[0]
    decision = {"decisions": [on(match, "reject")]}
    api.post(f"/v1/alignments/{job['alignments'][0]}/decisions", json=decision)
    link(page, "Download").click()
    expect(page.locator(".outdated")).to_contain_text("1 decision of review")


@pytest.fixture(scope="module")
def version(api):
    """Its limit on the RSD filters some features out."""
    return first_version(api, "Reviewed", params={"quality": {"max_rsd": 0.08}})


def test_review_decides_nothing_unseen_and_can_take_all_back(page, api, version):
    alignment = version["alignments"][0]
    listed = api.get(f"/v1/alignments/{alignment}/conflicts").json()
    total, (first, second, *_) = listed["total"], listed["items"][0]["alternatives"]
    pairs = result(api, alignment, "pairs")
    visit(page, f"/harmonizations/{version['id']}/review")
    expect(figure(page, "MS/MS spectra").locator(".nsewdrag")).to_be_visible()

    def standing():
        settle(page)
        log = all_pages(api, f"/v1/alignments/{alignment}/decisions")
        return [(one["action"], key(one)) for one in log if one["state"] != "undone"]

    def type_keys(pressed):
        for one in pressed:
            settle(page)
            page.keyboard.press(one)
        return standing()

    accepted = [("accept", key(second))]
    assert type_keys("2a") == accepted
    assert key(first) not in keys(result(api, alignment, "matches"))
    expect(page.locator(".outdated")).to_contain_text(NOT_IN_IT)
    assert type_keys("pa") == accepted
    assert len(type_keys("n")) == 1
    for clicks in (1, 2):  # The second comes when the next conflict is already there.
        button(page, "Accept pair 1").evaluate(
            "(one, detail) => one.dispatchEvent(new MouseEvent('click', {detail}))", clicks
        )
        assert len(standing()) == 2

    edited = pairs.query("matched and subgroup == 0").head(12).assign(decision="reject")
    file = {"name": "pairs.csv", "mimeType": "text/csv", "buffer": csv(edited)}
    page.get_by_label("Upload edited pairs").set_input_files(file)
    button(page, "Show older ones (4)").click()
    expect(page.locator(".decisions li")).to_have_count(14)
    expect(button(page, "Undo all 12 of this upload")).to_be_visible()
    assert len(type_keys("u")) == 2
    assert type_keys("uu") == []
    expect(page.locator(".outdated")).to_have_count(0)

    page.route("**/decisions", lambda route: (route.fetch(), route.abort()), times=1)
    page.keyboard.press("a")
    expect(page.get_by_role("alert")).to_contain_text("The connection dropped")
    expect(page.locator(".tally")).to_have_text(f"{total - 1} of {total} open")
    press(page, page.locator(".decisions button"))
    assert standing() == []


def test_plots_keep_their_zoom_and_a_filtered_feature_shows_its_correction(page, api, version):
    visit(page, f"/harmonizations/{version['id']}")
    expect(page.locator("zoomable-plot")).to_have_count(8)
    errors, address = figure(page, "Mass error"), page.url
    tab_to(page, errors.get_by_role("application"))
    whole = len(drawn(errors)[0]["x"])
    errors.locator(".point").nth(20).dblclick(force=True)
    page.wait_for_timeout(600)
    assert page.url == address
    button(errors, "Zoom in").click()
    settle(page)
    zoomed = len(drawn(errors)[0]["x"])
    assert 0 < zoomed < whole
    errors.locator(".point").nth(5).hover(force=True)
    expect(errors.locator(".tip strong")).to_contain_text(MARKUP)
    place = page.evaluate("scrollY")
    assert place > 0
    errors.locator(".point").nth(5).click(force=True)
    expect(figure(page, "What the evidence says")).to_contain_text("Retention time")
    page.go_back()
    expect(page.locator("zoomable-plot .nsewdrag")).to_have_count(8)
    assert (len(drawn(errors)[0]["x"]), page.evaluate("scrollY")) == (zoomed, place)

    line = table_of(api, version, "features").query("reason == 'max_rsd'").iloc[0]
    link(page, "Look up").click()
    button(page, "Show more").click()
    expect(page.locator("tbody tr")).to_have_count(100)
    page.get_by_label("Row", exact=True).fill(str(int(line["row_2"])))
    page.get_by_role("combobox").first.select_option("b2")
    page.reload()
    expect(page.locator("tbody tr")).to_contain_text(["Not in the final table"])
    page.locator("tbody a").click()
    expect(figure(page, "After correction").locator(".point").first).to_be_visible()


def test_downloads_warn_first_and_the_copied_calls_repeat_the_version(page, api, api_key, version):
    visit(page, f"/harmonizations/{version['id']}/onward")
    page.get_by_label("Format", exact=True).select_option("mzTab-M")
    warning = page.locator(".entries li", has_text="Another format").get_by_text("polarity")
    expect(warning.first).to_be_visible()
    page.get_by_label("Polarity to state").select_option("negative")
    expect(warning).to_have_count(0)
    assert "negative scan" in downloaded(page, "another format").read_text()
    with page.expect_popup() as popup:
        button(page, "Open the report").click()
    expect(popup.value.locator(".figures").first).to_have_css("display", "grid")
    popup.value.close()

    abundances = pd.read_csv(downloaded(page, "Abundances"))
    decisions = f"/v1/alignments/{version['alignments'][0]}/decisions"
    matches = result(api, version["alignments"][0], "matches").head(9).to_dict("records")
    api.post(decisions, json={"decisions": [on(match, "reject") for match in matches]})
    for language, interpreter in (("curl", "bash"), ("Python", sys.executable)):
        page.get_by_label("Language").select_option(language)
        button(page, "Copy").click()
        expect(page.get_by_text("Copied")).to_be_visible()
        code = page.evaluate("navigator.clipboard.readText()")
        assert api_key not in code
        environment = os.environ | {"PEAKBRIDGE_API_KEY": api_key, "no_proxy": "*"}
        subprocess.run([interpreter, "-c", code], env=environment, check=True, capture_output=True)
    api.delete(f"{decisions}?from_id=1")
    for repeat in api.get("/v1/harmonizations").json()["items"][:2]:
        assert repeat["study"] is None
        again = api.get(f"/v1/harmonizations/{repeat['id']}/abundances?format=csv")
        pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(again.content)), abundances)


def test_a_programs_run_is_cancelled_redone_by_another_method_and_found(page, server, api):
    pair = upload_all(api, map(csv, study()[0][:2]))
    with server.database.write() as connection:
        job_id = submit_alignment(connection, "lab", pair, AutoParams(), {"name": "Old one"}, None)
        held = {"status": "running", "stage": "fit", "progress": 0.4}
        connection.execute(jobs.update().where(jobs.c.id == job_id).values(held))
    visit(page, job_id)
    expect(page.get_by_role("progressbar")).to_have_js_property("value", 0.4)
    press(page, button(page.locator("main"), "Cancel"))
    button(page, "Start anew with these tables").click()
    assert api.get(f"/v1/alignments/{job_id}").json()["status"] == "cancelled"

    page.get_by_text("More settings").first.click()
    page.get_by_label("Landmarks", exact=True).click()
    page.locator(".entry select").select_option("study landmark…")
    for _ in range(2):
        page.get_by_label("Rows", exact=True).click()
    page.keyboard.type("5")
    settle(page)
    pending = api.get(f"/v1{page.url.partition('#')[2]}/pending").json()
    assert pending["change"]["params"]["alignment"]["landmarks"] == [{"rows": [None, 5]}]
    page.get_by_label("Method", exact=True).first.select_option("classic: as in metabCombiner")
    page.locator("summary", has_text="Fit").first.click()
    page.get_by_label("Basis sizes", exact=True).fill("6, 8")
    button(page, "Align only").click()
    params = shown_job(page, api)["params"]
    assert (params["method"], params["fit"]["basis_sizes"]) == ("classic", [6, 8])
    tab_to(page, figure(page, "Scores of the matches").get_by_role("application"))
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(figure(page, "What makes the score").locator(".nsewdrag")).to_be_visible()
    expect(page.get_by_text(re.compile("confidence|against"))).to_have_count(0)

    button(page, "Rename this run").click()
    page.keyboard.type("Classic one\n")
    expect(page.get_by_role("heading", level=1)).to_have_text("Classic one")
    visit(page, "/jobs?name=OLD")
    expect(page.locator("tbody a")).to_have_text(["Old one"] * 2)
    page.locator("tbody a").first.click()
    button(page, "Delete this study").click()
    button(page, "Delete the study").click()
    page.get_by_label("Search").fill("one")
    expect(page.locator("tbody a", has_text=re.compile("(Old|Classic) one"))).to_have_count(2)
    visit(page, f"/new?like=alignments/{job_id}")
    expect(page.get_by_text("This run was cancelled")).to_be_visible()


def test_a_failed_verdict_comes_first_with_its_reason(page, api):
    unrelated = simulate({"features": 200, "overlap": 0}).tables
    visit(page, f"/alignments/{aligned(api, upload_all(api, map(csv, unrelated)), {})}")
    reason = shown_job(page, api)["quality"]["reasons"][0]["message"]
    expect(page.locator(".verdict")).to_contain_text("do not use this result")
    expect(page.locator(".verdict")).to_contain_text(reason.partition("`")[0])
    expect(page.get_by_text("nothing to draw")).to_be_visible()


def test_a_mistyped_key_replaces_nothing_and_one_can_sign_out(page):
    expect(page.locator("#project")).to_have_text("Project lab")
    button(page, "API key").click()
    page.keyboard.type("pbk_mistyped\n")
    expect(page.locator("#key-form .error")).to_contain_text("does not know this key")
    button(page, "Cancel").click()
    page.reload()
    link(page, "New study").click()
    button(page, "Load the example").click()
    expect(page.locator(".file", has_text="Study sample: 24")).to_have_count(3)
    expect(page.locator(".warning")).to_have_count(0)
    button(page, "Sign out").click()
    expect(page.get_by_label("Key", exact=True)).to_be_focused()
    expect(page.get_by_text("Bearer")).to_have_count(0)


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


def test_the_page_is_served_under_a_strict_policy(server):
    policy = server.client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    assert server.client.get("/web/settings.py").status_code == 404
    script = server.client.get("/web/plotly.min.js")
    assert script.headers["Content-Encoding"] == "gzip"
    known = {"If-None-Match": script.headers["ETag"]}
    assert server.client.get("/web/plotly.min.js", headers=known).status_code == 304
