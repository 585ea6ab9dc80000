"""The log of an alignment's decisions. An undone one stays in it."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, select

from peakbridge import LimitError
from peakbridge.review import Decision
from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.ownership import size_of
from peakbridge_service.store.queue.jobs import get_job
from peakbridge_service.store.queue.turns import latest_and_unfinished
from peakbridge_service.store.results.alignments import ALIGNMENT
from peakbridge_service.store.results.reading import StoredResult
from peakbridge_service.store.schema.decisions import decisions
from peakbridge_service.store.schema.jobs import jobs

MAX_DECISIONS = 200_000
"""Per alignment, undone ones included."""

_IN_FORCE = decisions.c.undone_at.is_(None)

Revision = tuple[int, int]
"""How many decisions were made, and how many undone. Neither ever falls."""


def revision_of(connection: Connection, job_id: str) -> Revision:
    query = select(func.count(), func.count(decisions.c.undone_at))
    made, undone = connection.execute(query.where(decisions.c.job_id == job_id)).one()
    return made, undone


def decisions_in_force(connection: Connection, job_id: str) -> dict[int, Decision]:
    """By id, in order."""
    fields = (decisions.c[name] for name in Decision.model_fields)
    query = select(decisions.c.id, *fields).where(decisions.c.job_id == job_id, _IN_FORCE)
    rows = connection.execute(query.order_by(decisions.c.id)).mappings()
    return {row["id"]: Decision.model_construct(**row) for row in rows}


def count_missed(connection: Connection, job_id: str) -> dict[str, int]:
    """By alignment, the decisions on earlier versions that came too late for this harmonization.

    Each was made after the next version on the way to this one had started. A named study refuses
    such decisions, but a chain of `based_on` may branch, and so has to take them.
    """
    base = jobs.alias()
    step = select(func.coalesce(base.c.made_by, base.c.id).label("version"), jobs.c.started_at)
    step = step.join_from(jobs, base, base.c.id == jobs.c.based_on)
    first = step.where(jobs.c.id == job_id).cte("earlier", recursive=True)
    earlier = first.union_all(step.join(first, first.c.version == jobs.c.id))
    query = select(decisions.c.job_id, func.count()).join(jobs)
    query = query.join(earlier, earlier.c.version == jobs.c.made_by)
    query = query.where(_IN_FORCE, decisions.c.created_at > earlier.c.started_at)
    return {row[0]: row[1] for row in connection.execute(query.group_by(decisions.c.job_id))}


def read_log(result: StoredResult, after: int, limit: int) -> Sequence[RowMapping]:
    query = select(decisions).where(decisions.c.job_id == result.job_id, decisions.c.id > after)
    with result.database.read() as connection:
        return connection.execute(query.order_by(decisions.c.id).limit(limit)).mappings().all()


def record_decisions(result: StoredResult, made: Sequence[Decision], key: str | None) -> range:
    """Append checked decisions, all or none, and return their ids."""
    with result.database.write() as connection:
        _lock_job(connection, result)
        first = revision_of(connection, result.job_id)[0] + 1
        ids = range(first, first + len(made))
        if ids.stop > MAX_DECISIONS + 1:
            raise LimitError(
                f"An alignment holds at most {MAX_DECISIONS:,} decisions. Start one that is"
                " `based_on` it, with no other change, and go on there."
            )
        if made:
            rows = [{"id": n, **one.model_dump()} for n, one in zip(ids, made, strict=True)]
            made_at = connection.scalar(select(NOW))  # One time shows that they belong together.
            shared = {"job_id": result.job_id, "key": key, "created_at": made_at}
            connection.execute(decisions.insert().values(shared), rows)
            new = (decisions.c.job_id == result.job_id) & (decisions.c.id >= first)
            grown = jobs.c.stored_bytes + size_of(connection, decisions, new)
            connection.execute(
                jobs.update().where(jobs.c.id == result.job_id).values(stored_bytes=grown)
            )
    return ids


def undo_decisions(result: StoredResult, ids: range, key: str | None) -> None:
    """Those that are already undone stay as they are."""
    undoing = decisions.update().values(undone_at=NOW, undone_by=key)
    chosen = (decisions.c.job_id == result.job_id, decisions.c.id.between(ids.start, ids.stop - 1))
    with result.database.write() as connection:
        _lock_job(connection, result)
        connection.execute(undoing.where(*chosen, _IN_FORCE))


def require_decision(result: StoredResult, decision_id: int) -> None:
    if not read_log(result, decision_id - 1, 1):
        raise NotFoundError.of("decision", str(decision_id))


def _lock_job(connection: Connection, result: StoredResult) -> None:
    """The lock on the job puts concurrent requests in one order, which every reader replays.

    A study's next version takes the decisions on its latest version, at the moment when it starts.
    Those that it would miss are refused.
    """
    version = get_job(connection, result.project, ALIGNMENT, result.job_id, lock=True)["made_by"]
    if study_id := connection.scalar(select(jobs.c.study_id).where(jobs.c.id == version)):
        latest, unfinished = latest_and_unfinished(connection, study_id)
        if running := [job["id"] for job in unfinished if job["status"] == "running"]:
            raise ConflictError(
                f"The study's next version, {running[0]}, is being made, and would miss this."
                " Wait for it to end, and go on with the review in its `alignments`.",
                code="study_busy",
            )
        if version != latest:
            raise ConflictError(
                f"This alignment is not of the latest version of the study {study_id}, so no"
                " version would follow this. Decide in the `alignments` of the study's `latest`."
                " To reverse an earlier decision, make the opposite one there.",
                code="not_latest_version",
            )
