"""What a project stores, and for how long."""

from fastapi import APIRouter

from peakbridge_service.api.inputs.caller import Reader
from peakbridge_service.api.state.service import TheService
from peakbridge_service.documents import Usage
from peakbridge_service.store.usage import stored_bytes

router = APIRouter(prefix="/v1/usage", tags=["usage"])


@router.get("")
def get_usage(service: TheService, caller: Reader) -> Usage:
    """The project's stored bytes, its quota and the retention period.

    A size counts the stored values and 100 bytes for each row. It is the same on SQLite and
    Postgres, and only an estimate of the room on disk.
    """
    with service.database.read() as connection:
        sizes = stored_bytes(connection, caller.project)[caller.project]
    return Usage(
        project=caller.project,
        stored_bytes=sizes.total(),
        stored_bytes_by_kind=sizes,
        quota_bytes=service.settings.quota_of(caller.project),
        retention_days=service.settings.retention_days,
    )
