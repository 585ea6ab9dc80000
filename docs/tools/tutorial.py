"""Run the tutorial, and refresh its output and pictures: `python -m docs.tools.tutorial`.

The pictures need `chromium` on the PATH. The workbench's picture is not among them: it is a
screenshot, 1280 by 730 pixels, of the example after Harmonize.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from docs.tools import DOCS
from peakbridge_service.example import example_study, write_example

TUTORIAL = DOCS / "tutorial.md"
STEP = re.compile(
    r"(?P<input>```(?P<language>bash|python)\n(?P<code>[^`]+)```\n\n)```text\n(?P<output>[^`]*)```"
)
"""A block of code, followed by what it prints."""

_INTERPRETERS = {"bash": ["bash", "-euo", "pipefail"], "python": [sys.executable]}
_PICTURES = {
    "signal": "Total signal along the run",
    "components": "Principal components, by batch",
    "curve": "Retention time curve",
}


def run_block(language: str, code: str, folder: Path) -> str:
    """What a block prints when it is pasted into a shell with this environment activated."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*_INTERPRETERS[language], "-c", code],
        cwd=folder,
        env=os.environ | {"PATH": path, "no_proxy": "*", "PEAKBRIDGE_API_KEY": ""},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"This block failed:\n{code}\n{done.stderr}")
    return done.stdout


def rerun_tutorial(folder: Path) -> str:
    """The page with fresh output. The folder gets the tables that the demo would leave."""
    write_example(example_study(), folder)

    def rerun(step: re.Match[str]) -> str:
        return f"{step['input']}```text\n{run_block(step['language'], step['code'], folder)}```"

    return STEP.sub(rerun, TUTORIAL.read_text("utf-8"))


def _take_pictures(report: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        found = shutil.which("chromium") or shutil.which("chromium-headless-shell")
        browser = playwright.chromium.launch(executable_path=found)
        page = browser.new_page(viewport={"width": 1000, "height": 800})
        page.goto(report.as_uri())
        for name, title in _PICTURES.items():
            figure = page.locator("figure", has_text=title).first
            figure.screenshot(path=DOCS / f"images/tutorial-{name}.png")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        TUTORIAL.write_text(rerun_tutorial(Path(scratch)), encoding="utf-8")
        _take_pictures(Path(scratch, "study/report.html"))
