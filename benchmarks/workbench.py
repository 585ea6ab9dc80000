"""What the workbench's views cost with large runs: CPU seconds in the page and in the server."""

import tempfile
from pathlib import Path

import pandas as pd
import psutil
from playwright.sync_api import expect, sync_playwright

from peakbridge.simulate import simulate
from peakbridge_service.client import Client
from tests.service.deployment import Deployment
from tests.web.conftest import CHROMIUM, QUIET_START

RUNS = {
    "2 tables of 100,000 features": {"features": 100_000, "samples": 6, "qc_samples": 4},
    "50 batches of 1,000 features and 40 samples": {
        **{"tables": 50, "features": 1000, "overlap": 0.9, "rt_warp": 0.03},
        **{"samples": 30, "qc_samples": 8, "blank_samples": 2},
    },
}
BUSY = "[aria-busy=true], zoomable-plot:not(:has(.nsewdrag))"


def harmonized(url: str, settings: dict) -> str:
    study = simulate(settings)
    with Client(url) as client:
        datasets = [client.upload(table, name=f"b{n}") for n, table in enumerate(study.tables)]
        sheet, named = pd.concat(study.sample_sheets), client.create_study("Benchmark")
        job = client.harmonize(datasets, sample_sheet=sheet, study=named)
        return client.wait(job).id


def measure(page, server: psutil.Process, address: str) -> None:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def seconds() -> tuple[float, float]:
        metrics = {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}
        return metrics["TaskDuration"], sum(server.cpu_times()[:2])

    steps = {
        "open the result": lambda: page.goto(address),
        "zoom a plot": page.get_by_role("button", name="Zoom in").first.click,
        "first search": page.get_by_role("link", name="Look up", exact=True).click,
        "open a feature": page.locator("tbody a").first.click,
        "open the review": page.get_by_role("link", name="Review", exact=True).click,
        "next conflict": lambda: page.keyboard.press("n"),
        "first decision": lambda: page.keyboard.press("a"),
        "further decision": lambda: page.keyboard.press("a"),
        "open the study": page.get_by_role("link", name="Study", exact=True).click,
        "edit a setting": lambda: page.get_by_label("Highest RSD in the QCs").fill("20"),
    }
    for name, step in steps.items():
        before = seconds()
        step()
        page.wait_for_timeout(200)
        expect(page.locator(BUSY)).to_have_count(0, timeout=300_000)
        in_page, in_server = (late - early for early, late in zip(before, seconds(), strict=True))
        print(f"  {name:18} page {in_page:4.1f} s   server {in_server:4.1f} s", flush=True)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder)) as site,
        sync_playwright() as playwright,
    ):
        site.start_server()
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_START)
        for title, settings in RUNS.items():
            print(title, flush=True)
            address = f"{site.url}/#/harmonizations/{harmonized(site.url, settings)}"
            page = browser.new_page(reduced_motion="reduce")
            page.goto(site.url)
            page.wait_for_function("() => window.Plotly")
            measure(page, psutil.Process(site.server.popen.pid), address)


if __name__ == "__main__":
    main()
