"""What a webhook is told, in the shape that the Standard Webhooks specification recommends."""

from datetime import datetime

from peakbridge.alignment.results.verdict import Verdict
from peakbridge_service.documents import Document, JobError, Metadata, Status


class EndedJob(Document):
    id: str
    status: Status
    verdict: Verdict | None
    """Of an alignment that succeeded. Use its result only if this is not `failed`."""
    error: JobError | None
    metadata: Metadata


class Event(Document):
    """A job has ended."""

    type: str
    """The kind of job and its status: `alignment.succeeded`, for one."""
    timestamp: datetime
    data: EndedJob
