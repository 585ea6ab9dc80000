"""Record what this release saves, and what that holds. A record is never made again."""

import json
from pathlib import Path

import pandas as pd

from peakbridge import __version__, align, harmonize, read_table, save
from peakbridge.review import apply_decisions
from peakbridge.simulate import simulate

RECORDS = {found.parent.name: found.parent for found in Path(__file__).parent.glob("*/sheet.csv")}
STUDY = {"tables": 3, "features": 150, "overlap": 0.9, "named": 0.3, "samples": 4, "qc_samples": 4}
TABLES = {"alignment": ("matches", "table"), "harmonization": ("abundances", "features", "samples")}


def record(folder):
    folder.mkdir()
    study = simulate(STUDY | {"rt_warp": 0.02})
    options = {"rt_unit": "minutes", "polarity": "positive"}
    tables = [
        read_table(table, options, name=f"batch{number}", sample_sheet=sheet)
        for number, (table, sheet) in enumerate(
            zip(study.tables, study.sample_sheets, strict=True), 1
        )
    ]
    computed = align(tables[:2], {"carry_names": True})
    pair = computed.matches.loc[0, ["row_x", "row_y"]].astype(int).to_dict()
    results = {
        "alignment": apply_decisions(computed, [{"action": "reject", **pair}]),
        "harmonization": harmonize(tables[:2], {"quality": {"impute": "half_minimum"}}),
    }
    for kind, result in results.items():
        save(result, folder / f"{kind}.peakbridge")
        for name in TABLES[kind]:
            getattr(result, name).to_parquet(folder / f"{name}.parquet")
    verdicts = {kind: result.quality.verdict for kind, result in results.items()}
    (folder / "verdicts.json").write_text(json.dumps(verdicts) + "\n")
    study.tables[2].to_parquet(folder / "later_batch.parquet")
    pd.concat(study.sample_sheets).to_csv(folder / "sheet.csv", index=False)


if __name__ == "__main__":
    record(Path(__file__).with_name(__version__))
