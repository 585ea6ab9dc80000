"""A link as it is stored: in a result, or on its way from a part to the job that handed it out."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from peakbridge.internal import Link, LinkSummary
from peakbridge_service.store.packing import pack_frame, unpack_frame
from peakbridge_service.store.queue.leases import Lease
from peakbridge_service.store.schema.alignments import link_parts


def save_part(connection: Connection, lease: Lease, link: Link) -> None:
    connection.execute(
        link_parts.insert().values(
            token=lease.token,
            job_id=lease.job_id,
            summary=LinkSummary.of(link).model_dump(mode="json"),
            pairs=pack_frame(link.pairing.pairs),
            anchors=pack_frame(link.pairing.anchors),
        )
    )


def load_parts(connection: Connection, job_ids: Collection[str]) -> dict[str, Link]:
    """The links of those of the parts that have succeeded."""
    return {
        part.job_id: LinkSummary.model_validate(part.summary).with_rows(
            unpack_frame([part.pairs]), unpack_frame([part.anchors])
        )
        for part in connection.execute(select(link_parts).where(link_parts.c.job_id.in_(job_ids)))
    }
