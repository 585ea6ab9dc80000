"""The worked examples of the contract, cut short where they would be long. Tests check them."""

from typing import Any

from fastapi.openapi.models import Example

DATASET_IDS = (
    "0663a1f09c2b41d7e3a95c04b8f1627a",
    "0663a1f0a41d9e05b7c2f8136ad04e9b",
    "0665f7c2310ab84c9e61d2075fb3a8c4",
)
ALIGNMENT_ID = "0663a1f1b7e0253f8a4c61d9e07b52f3"

_HASHES = (
    "49b17503c4827c9f37fb170e96fca744aea9d7a653ad711b50bf83ca29ee3057",
    "29385223057ed228985f915167dd84bda324b1e2b3e6c56f13bcfc0521c07fd9",
)

DATASET: dict[str, Any] = {
    "id": DATASET_IDS[0],
    "name": "batch1",
    "created_at": "2026-12-20T09:30:02.114Z",
    "metadata": {"order": "K-17"},
    "sha256": _HASHES[0],
    "format": "plain",
    "encoding": "utf-8",
    "rt_unit": "minutes",
    "columns": {"mz": "mz", "rt": "rt", "id": "id", "samples": ["S01", "S02"], "extra": []},
    "samples": [{"name": "S01", "column": "S01"}, {"name": "S02", "column": "S02"}],
    "options": {"rt_unit": "minutes", "max_missing_percent": 50, "measure": "median"},
    "stats": {
        "input_size": 604,
        "filtered_by_rt": 0,
        "filtered_as_duplicates": 3,
        "filtered_by_missingness": 0,
        "final_count": 601,
    },
    "preview": [{"row": 1, "mz": 204.08658, "rt": 1.3736}],
    "warnings": [],
}

ALIGNMENT_REQUESTS: dict[str, Example] = {
    "defaults": {"summary": "Two tables, with no tuning", "value": {"datasets": DATASET_IDS[:2]}},
    "classic": {
        "summary": "The classic method, with two of its settings",
        "value": {
            "datasets": DATASET_IDS[:2],
            "params": {
                "method": "classic",
                "grouping": {"mz_gap": 0.005},
                "score": {"mz_weight": 75},
            },
            "metadata": {"order": "K-17"},
        },
    },
    "based_on": {
        "summary": "An earlier alignment again, with one parameter changed",
        "value": {"based_on": ALIGNMENT_ID, "params": {"min_datasets": 1}},
    },
}

QUEUED_ALIGNMENT: dict[str, Any] = {
    "id": ALIGNMENT_ID,
    "status": "queued",
    "stage": "queued",
    "progress": 0,
    "attempts": 0,
    "created_at": "2026-12-20T09:30:04.020Z",
    "metadata": {"order": "K-17"},
    "datasets": DATASET_IDS[:2],
    "inputs": [
        {"dataset": n, "name": f"batch{n}", "sha256": sha256, "options": DATASET["options"]}
        for n, sha256 in enumerate(_HASHES, 1)
    ],
    "params": {"method": "classic", "min_datasets": 2, "grouping": {"mz_gap": 0.005}},
    "version": "0.2.0",
}

STATS: dict[str, Any] = {
    "features_x": 601,
    "features_y": 605,
    "pairs": 701,
    "anchors": 126,
    "matches": 478,
}

ALIGNMENT: dict[str, Any] = {
    **QUEUED_ALIGNMENT,
    "status": "succeeded",
    "stage": "done",
    "progress": 1,
    "attempts": 1,
    "started_at": "2026-12-20T09:30:04.031Z",
    "finished_at": "2026-12-20T09:30:04.187Z",
    "quality": {"verdict": "good", "reasons": [], "share_matched": 0.795},
    "stats": STATS,
    "timings": {"grouping": 0.001, "anchors": 0.004, "fit": 0.031},
    "warnings": [],
}


def _of_a_dataset(summary: str, operation: str, **params: Any) -> Example:
    request = {"dataset": DATASET_IDS[0], "params": {"operation": operation, **params}}
    return {"summary": summary, "value": request}


ANALYSIS_REQUESTS: dict[str, Example] = {
    "correction": {
        "summary": "Correct drift and batch effects in a merged table",
        "value": {"alignment": ALIGNMENT_ID, "params": {"operation": "correction"}},
    },
    "quality": _of_a_dataset(
        "QC metrics and filters", "quality", samples={"qc": "QC"}, max_rsd=0.2
    ),
    "retention_index": _of_a_dataset(
        "Retention indices in place of times",
        "retention_index",
        standards=[{"rt": 1.2, "index": 100}, {"rt": 14.8, "index": 1600}],
    ),
    "mobility": _of_a_dataset(
        "Effective mobilities in place of times",
        "mobility",
        markers=[{"time": 6.2, "mobility": 2175}, {"time": 14.8, "mobility": 0}],
    ),
    "annotation": _of_a_dataset("Isotopologues and adducts", "annotation", polarity="positive"),
    "standards": _of_a_dataset(
        "Find a standard mix", "standards", polarity="positive", mix="QReSS"
    ),
    "network": _of_a_dataset(
        "A mass-difference network, checked against the order of elution",
        "network",
        transformations=[{"group": "Hydroxylation", "formula": "O", "rt": "-"}],
    ),
}

CORRECTION: dict[str, Any] = {
    **{name: QUEUED_ALIGNMENT[name] for name in ("created_at", "datasets", "inputs", "version")},
    "id": "0663a1f2d40c7b19e85a3f6027c9b41e",
    "status": "succeeded",
    "stage": "done",
    "progress": 1,
    "attempts": 1,
    "alignment": ALIGNMENT_ID,
    "params": {"operation": "correction", "method": "auto"},
    "new_dataset": DATASET_IDS[2],
    "result_count": 478,
    "quality": {"verdict": "good", "reasons": []},
    "stats": {"method": "auto", "median_rsd_before": 0.24, "median_rsd_after": 0.09},
    "warnings": [],
}


def response(description: str, example: dict[str, Any]) -> dict[str, Any]:
    return {"description": description, "content": {"application/json": {"example": example}}}


HARMONIZATION_REQUESTS: dict[str, Example] = {
    "defaults": {
        "summary": "Three batches, each uploaded with the study's sample sheet",
        "value": {"datasets": list(DATASET_IDS)},
    },
    "steps": {
        "summary": "A parameter for each step",
        "value": {
            "datasets": list(DATASET_IDS),
            "params": {
                "alignment": {"min_datasets": "all"},
                "correction": {"normalize": "pqn", "randomized": True},
                "quality": {"max_missing_percent": 20},
            },
        },
    },
    "reviewed": {
        "summary": "From an alignment, with the decisions of its review",
        "value": {"based_on": ALIGNMENT_ID},
    },
}
