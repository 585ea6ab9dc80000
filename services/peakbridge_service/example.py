"""The simulated study that the demo and the workbench show."""

from pathlib import Path

import pandas as pd

from peakbridge.simulate import Simulation, simulate

SHEET_NAME = "sheet.csv"
_SETTINGS = {
    **{"seed": 1, "tables": 3, "overlap": 0.9, "rt_warp": 0.05, "mass_offset_ppm": 4},
    **{"samples": 24, "qc_samples": 8, "blank_samples": 2, "injection_drift": 0.4},
}


def example_study() -> Simulation:
    """Three batches whose signal drifts."""
    return simulate(_SETTINGS)


def sheet_text(study: Simulation) -> str:
    """One sample sheet for all the batches, as CSV."""
    return pd.concat(study.sample_sheets).to_csv(index=False)


def write_example(study: Simulation, folder: Path) -> tuple[list[Path], Path]:
    """The paths of the tables, and that of their sheet."""
    paths, sheet = study.write(folder), folder / SHEET_NAME
    sheet.write_text(sheet_text(study), encoding="utf-8", newline="")
    return paths, sheet
