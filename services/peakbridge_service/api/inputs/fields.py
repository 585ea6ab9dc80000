"""The kinds of input that many routes take."""

import json
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    JsonValue,
    StringConstraints,
    model_validator,
)

from peakbridge.internal import MAX_DATASETS, Parameters

_ID = r"^[A-Za-z0-9_.-]{1,100}$"
_POSITION = r"^[0-9]{1,18}$"
_ENTRY = r"^[^\x00]*:[^\x00]*$"
_NAME = r"^[^\x00-\x1f]*$"
PATTERNS_IN_WORDS = {
    _ID: "give an id as the server handed it out",
    _POSITION: "give the `next` of the page before",
    _ENTRY: "write it as KEY:VALUE",
    _NAME: "leave out line breaks and other control characters",
}

Id = Annotated[str, StringConstraints(pattern=_ID)]
Position = Annotated[str, StringConstraints(pattern=_POSITION)]
MetadataEntry = Annotated[str, StringConstraints(max_length=500, pattern=_ENTRY)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=_NAME)]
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
        max_length=100,
        description="Up to 16 KiB of your own labels; listings filter by them.",
    ),
    AfterValidator(_storable),
]


def object_documented_as(model: Any) -> BeforeValidator:
    """Shows a model in the contract, for an object that the library validates in its own words."""
    return BeforeValidator(lambda given: given, json_schema_input_type=model)


class JsonRequest(Parameters):
    """A body in which null stands for a field that is not set, as many clients write it."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        unset = {name for name in cls.model_fields if given.get(name) is None}
        return {name: value for name, value in given.items() if name not in unset}
