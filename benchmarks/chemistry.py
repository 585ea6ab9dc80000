"""CPU seconds of the analyses on large simulated tables: `python benchmarks/chemistry.py`."""

import time
from collections.abc import Mapping
from typing import Any

from threadpoolctl import threadpool_limits

from peakbridge import read_table
from peakbridge.analysis import analyze
from peakbridge.simulate import simulate
from peakbridge.tables.table import FeatureTable


def simulated_table(features: int) -> FeatureTable:
    sequence = {"samples": 88, "qc_samples": 10, "blank_samples": 2}
    run = simulate({"tables": 1, "features": features, **sequence})
    unfiltered = {"duplicate": [0, 0]}
    return read_table(run.tables[0], unfiltered, sample_sheet=run.sample_sheets[0])


def transformations() -> list[dict[str, str]]:
    """A hundred CHO differences, which are common among real formulas and so match often."""
    formulas = [f"C{c}H{h}O{o}" for c in range(1, 6) for h in (0, 2, 4, 6, 8) for o in range(4)]
    return [{"group": f, "formula": f, "rt": "+" if f.endswith("O0") else "-"} for f in formulas]


def measure(what: str, table: FeatureTable, params: Mapping[str, Any]) -> None:
    started = time.process_time()
    lines = len(analyze(table, params).results)
    seconds = time.process_time() - started
    print(f"| {what} | {len(table.features):,} | {lines:,} | {seconds:.2f} |", flush=True)


def main() -> None:
    print("| Analysis of 100 samples | Features | Result lines | CPU seconds |\n|---|---|---|---|")
    large = simulated_table(50_000)
    network = {"operation": "network", "transformations": transformations()}
    measure("network, 100 transformations", large, network)
    measure("annotation", large, {"operation": "annotation", "polarity": "positive"})
    measure("quality", large, {"operation": "quality"})


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
