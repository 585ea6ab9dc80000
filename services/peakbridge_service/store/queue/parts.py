"""Parts: small jobs that a running job hands out, and that go when its attempt ends."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, select

from peakbridge_service.store.queue.jobs import submit_job
from peakbridge_service.store.queue.leases import Lease, hold
from peakbridge_service.store.schema.jobs import jobs


def hand_out(
    connection: Connection,
    lease: Lease,
    kind: str,
    request: Mapping[str, Any],
    dataset_ids: Sequence[str],
) -> str:
    """Queue a part of the leased job, and return its id."""
    hold(connection, lease)
    return submit_job(
        connection, lease.project, kind, request, dataset_ids=dataset_ids, parent_id=lease.job_id
    )


def take_back_one(connection: Connection, lease: Lease) -> str | None:
    """Withdraw a part that no worker has claimed, or that has failed, and return its id."""
    hold(connection, lease)
    idle = select(jobs.c.id).where(
        jobs.c.parent_id == lease.job_id, jobs.c.status.in_(("queued", "failed"))
    )
    # From the back, since the workers take from the front.
    last = idle.order_by(jobs.c.id.desc()).limit(1).with_for_update(skip_locked=True)
    part_id: str | None = connection.scalar(last)
    if part_id is not None:
        connection.execute(jobs.delete().where(jobs.c.id == part_id))
    return part_id
