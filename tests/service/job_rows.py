"""Looking behind the API, to see where a job runs and that it ended once."""

from sqlalchemy import func, select

from peakbridge_service.store.schema.alignments import pairs, results
from peakbridge_service.store.schema.jobs import jobs
from tests.service.calls import assert_same_rows, finished, result


def job_row(connection, job_id):
    return connection.execute(select(jobs).where(jobs.c.id == job_id)).one()


def current(deployment, job_id):
    with deployment.database.read() as connection:
        return job_row(connection, job_id)


def pid_of(job):
    return int(job.worker.rpartition(":")[2])


def stored_results(deployment, job_id):
    with deployment.database.read() as connection:
        owners = select(pairs.c.result_id).distinct()
        strays = owners.where(pairs.c.result_id.not_in(select(results.c.id)))
        assert connection.scalars(strays).all() == []
        return connection.scalar(select(func.count()).where(results.c.job_id == job_id))


def assert_ended_once(deployment, job_id, expected):
    """The job succeeds, with one result, whose pairs are the `expected` ones."""
    job = finished(deployment.client, job_id)
    assert stored_results(deployment, job_id) == 1
    assert_same_rows(result(deployment.client, job_id, "pairs"), expected)
    return job
