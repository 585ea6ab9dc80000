"""The kinds of input that many routes take."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, StringConstraints

from peakbridge.alignment.study_params import MAX_DATASETS

Id = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_.-]{1,100}$")]
Text = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00]*$")]
Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
DatasetNumber = Annotated[int, Field(ge=1, le=MAX_DATASETS)]

_METADATA_BYTES = 16_384


def _storable(metadata: dict[str, Any]) -> dict[str, Any]:
    try:
        size = len(json.dumps(metadata, ensure_ascii=False, allow_nan=False).encode())
    except ValueError:
        raise ValueError("must hold only valid text and finite numbers") from None
    if size > _METADATA_BYTES:
        raise ValueError(f"must be at most {_METADATA_BYTES:,} bytes of JSON")
    return metadata


GivenMetadata = Annotated[
    dict[str, JsonValue],
    Field(
        max_length=100, description="Your own labels, such as LIMS ids; listings filter by them."
    ),
    AfterValidator(_storable),
]


def object_documented_as(model: Any) -> BeforeValidator:
    """Shows a model in the contract, for an object that the library validates in its own words."""
    return BeforeValidator(lambda given: given, json_schema_input_type=model)
