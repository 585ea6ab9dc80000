"""The base of the results that are stored and served as JSON."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Reason(Record):
    """One ground for a verdict below `good`."""

    code: str
    message: str
