"""A server whose jobs run only when a test says so, and the calls that tests of studies share."""

from peakbridge_service.store.queue import leases
from peakbridge_service.worker.execute import execute
from tests.service.calls import expect, result, upload
from tests.support.batches import frames, sheet


def batch_files(seed=3):
    return [frame.to_csv(index=False).encode() for frame in frames(seed)]


def sheet_text():
    return sheet().to_csv(index=False)


class Lab:
    """`api` must be an application in this process that has a broker and no worker."""

    def __init__(self, api):
        self.api = api
        self.settings, self.database = (
            api.app.state.service.settings,
            api.app.state.service.database,
        )

    def upload_batches(self, **fields):
        files = enumerate(batch_files(), 1)
        return [upload(self.api, file, f"batch{n}.csv", **fields) for n, file in files]

    def new_study(self, name="Cohort", **more):
        """The study's address."""
        study = expect(self.api.post("/v1/studies", json={"name": name, **more}), 201)
        return f"/v1/studies/{study['id']}"

    def get(self, path, **query):
        return expect(self.api.get(path, params=query))

    def job(self, job_id):
        return self.get(f"/v1/harmonizations/{job_id}")

    def table(self, job_id, name, **query):
        return result(self.api, job_id, name, among="harmonizations", **query)

    def tables(self, job_id):
        return [self.table(job_id, name) for name in ("abundances", "features", "samples")]

    def queue(self, study, **change):
        return expect(self.api.post(f"{study}/versions", json=change), 202)["id"]

    def amend(self, study, **change):
        """The document of the next version, once it has succeeded."""
        job_id = self.queue(study, **change)
        self.run_all()
        job = self.job(job_id)
        assert job["status"] == "succeeded", job["error"]
        return job

    def ready(self):
        with self.database.read() as connection:
            return [job.id for job in leases.queued_jobs(connection)]

    def claim(self, job_id):
        with self.database.write() as connection:
            return leases.claim(connection, job_id, 600)

    def run(self, lease):
        execute(self.settings, self.database, lease)

    def run_all(self):
        while ready := self.ready():
            self.run(self.claim(ready[0]))
