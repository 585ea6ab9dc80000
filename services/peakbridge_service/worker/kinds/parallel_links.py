"""Computing the links of a study on several workers at once.

The job hands each link out as a part, and then works through the unclaimed ones itself. So it
ends even if it is alone, and it waits only for parts that a live worker is on.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict

from peakbridge.internal import Link, LinkTask, Stages, compute_link, parse_params
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import parts
from peakbridge_service.store.results.links import load_parts, save_part
from peakbridge_service.worker.broker import Publisher
from peakbridge_service.worker.kinds.context import JobContext, Save

LINK = "link"
"""The kind of job."""

_POLL_SECONDS = 0.05
_SHARE_OF_THE_WORK = 0.5


def link_job(job: JobContext) -> Save:
    """One part."""
    x, y = load_tables(job.database, job.lease.project, job.dataset_ids)
    params, task = parse_params(job.request["params"]), LinkTask(**job.request["task"])
    link = compute_link(x, y, params, task, Stages(job.progress))
    return lambda connection: save_part(connection, job.lease, link)


def run_links_in_parallel(
    job: JobContext, tasks: Sequence[LinkTask], compute: Callable[[LinkTask], Link]
) -> list[Link]:
    """The library's `LinkRunner`, once `job` is bound."""
    if len(tasks) < 2:
        return [compute(task) for task in tasks]
    handed_out = _hand_out(job, tasks)
    links: dict[str, Link] = {}
    while missing := [part_id for part_id in handed_out if part_id not in links]:
        done = _SHARE_OF_THE_WORK * len(links) / len(tasks)
        job.progress(f"linking: {len(links)} of {len(tasks)} done", done)
        with job.database.read() as connection:
            links |= load_parts(connection, missing)
        with job.database.write() as connection:
            part_id = parts.take_back_one(connection, job.lease)
        if part_id is not None:
            links[part_id] = compute(handed_out[part_id])
        elif len(links) < len(tasks):
            time.sleep(_POLL_SECONDS)
    return [links[part_id] for part_id in handed_out]


def _hand_out(job: JobContext, tasks: Sequence[LinkTask]) -> dict[str, LinkTask]:
    handed_out = {}
    with job.database.write() as connection:
        for task in tasks:
            request = {"params": job.request["params"], "task": asdict(task)}
            dataset_ids = [job.dataset_ids[number - 1] for number in (task.x, task.y)]
            handed_out[parts.hand_out(connection, job.lease, LINK, request, dataset_ids)] = task
    if job.settings.broker_url is not None:
        Publisher(job.settings, job.database).publish()
    return handed_out
