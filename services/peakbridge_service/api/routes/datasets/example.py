"""Files with which to try the service."""

from functools import cache

from fastapi import APIRouter

from peakbridge.internal import Record
from peakbridge_service.api.inputs.caller import Reader
from peakbridge_service.example import SHEET_NAME, example_study, sheet_text

router = APIRouter(prefix="/v1", tags=["datasets"])


class ExampleFile(Record):
    name: str
    text: str
    """CSV."""


class ExampleStudy(Record):
    """Simulated batches with QCs and blanks."""

    tables: list[ExampleFile]
    sample_sheet: ExampleFile


@router.get("/example")
def get_example(_: Reader) -> ExampleStudy:
    """Three simulated batches and their sample sheet, ready to upload. Nothing is stored."""
    return _example()


@cache
def _example() -> ExampleStudy:
    study = example_study()
    texts = (
        table.rename(columns={"rt": "rt (min)"}).to_csv(index=False, float_format="%.12g")
        for table in study.tables
    )
    return ExampleStudy(
        tables=[ExampleFile(name=f"batch{n}.csv", text=text) for n, text in enumerate(texts, 1)],
        sample_sheet=ExampleFile(name=SHEET_NAME, text=sheet_text(study)),
    )
