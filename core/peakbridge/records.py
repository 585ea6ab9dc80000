"""The base of the results that are stored and served as JSON."""

from pydantic import BaseModel

from peakbridge.model_config import SHARED_CONFIG


class Record(BaseModel):
    model_config = SHARED_CONFIG.copy()


class Reason(Record):
    """One ground for a verdict below `good`."""

    code: str
    message: str
