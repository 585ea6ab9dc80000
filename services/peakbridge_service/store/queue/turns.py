"""The order of a study's jobs. Each waits for those before it, and builds on the latest version."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, Connection, RowMapping, ScalarSelect, exists, func, select

from peakbridge_service.documents import Status
from peakbridge_service.store.schema.harmonizations import results
from peakbridge_service.store.schema.jobs import jobs

UNFINISHED: tuple[Status, ...] = ("queued", "running")

_other = jobs.alias("other_version")

HAS_ITS_TURN = ~exists().where(
    _other.c.study_id == jobs.c.study_id,
    _other.c.study_turn < jobs.c.study_turn,
    _other.c.status.in_(UNFINISHED),
)
"""Selects the jobs that wait for no other job of their study, and so all that have no study."""


def latest_of(study_id: ColumnElement[str] | str) -> ScalarSelect[str]:
    """The id of the study's newest version that has a result, and a verdict other than `failed`."""
    usable = select(_other.c.id).join(results, results.c.job_id == _other.c.id)
    usable = usable.where(_other.c.study_id == study_id, results.c.verdict != "failed")
    newest = usable.order_by(_other.c.study_turn.desc()).limit(1)
    return newest.correlate_except(_other, results).scalar_subquery()


IS_LATEST = jobs.c.id.is_not_distinct_from(latest_of(jobs.c.study_id))
"""Selects the jobs that are the latest version of a study."""


def latest_and_unfinished(
    connection: Connection, study_id: str
) -> tuple[str | None, Sequence[RowMapping]]:
    """The study's latest version and the jobs that are to follow it, as of one moment."""
    wanted = jobs.c.status.in_(UNFINISHED) | (jobs.c.id == latest_of(study_id))
    query = select(jobs).where(jobs.c.study_id == study_id, wanted).order_by(jobs.c.study_turn)
    found = connection.execute(query).mappings().all()
    latest = next((job["id"] for job in found if job["status"] not in UNFINISHED), None)
    return latest, [job for job in found if job["status"] in UNFINISHED]


def join_study(connection: Connection, job_id: str, study_id: str) -> None:
    """Put the job after all others of the study. The caller holds the project's lock."""
    last = connection.scalar(select(func.max(jobs.c.study_turn)).where(jobs.c.study_id == study_id))
    joining = jobs.update().where(jobs.c.id == job_id)
    connection.execute(joining.values(study_id=study_id, study_turn=(last or 0) + 1))
