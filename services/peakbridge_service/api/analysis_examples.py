"""The worked examples of analyses. Tests check them."""

from typing import Any

from fastapi.openapi.models import Example

from peakbridge_service.api.examples import ALIGNMENT_ID, DATASET_IDS, QUEUED_ALIGNMENT


def _of_a_dataset(summary: str, operation: str, **params: Any) -> Example:
    request = {"dataset": DATASET_IDS[0], "params": {"operation": operation, **params}}
    return {"summary": summary, "value": request}


REQUESTS: dict[str, Example] = {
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
    "stats": {"method": "linear", "median_rsd_before": 0.24, "median_rsd_after": 0.09},
    "warnings": [],
}
