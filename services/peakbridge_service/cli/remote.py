"""Running a job on a server."""

import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, cast

from peakbridge import FeatureTable, __version__, load
from peakbridge.internal import SAVED_NAME, Progress, study_frames
from peakbridge_service.cli.folder import DOCUMENT_FILE, read_document
from peakbridge_service.cli.inputs import TableInput, tables_to_align
from peakbridge_service.cli.request import NOT_AN_ALIGNMENT, Document, Outcome, Request
from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.client import ApiError, Client, ClientError, JobFailedError
from peakbridge_service.client.client import Job
from peakbridge_service.client.transport import Transport
from peakbridge_service.documents import DatasetDocument

_FAULTS_OF_INPUT = {413, 422}


def run_remotely(
    request: Request, url: str, api_key: str | None, scratch: Path, progress: Progress
) -> Outcome:
    """The result comes back as a saved study. The datasets and the job stay on the server."""
    base = _base(request)
    try:
        with _client(url, api_key) as client:
            _refuse_old_server(client, url)
            progress("uploading", 0)
            datasets = _upload_all(client, request.inputs)
            libraries = [_upload(client, library) for library in request.libraries]
            params, based_on = request.params, base.get("id")
            job: Document
            if request.kind == "alignment":
                job = _wait(client, client.submit(datasets, params, based_on=based_on), progress)
            else:
                queued = client.harmonize(
                    datasets, params, based_on=based_on, libraries=libraries, **request.amendments()
                )
                job = _wait(client, queued, progress)
            for dataset in (*datasets, *libraries):
                # The study had it already, or keeps a copy: of a library, or without some samples.
                if dataset.id not in job.datasets:
                    client.delete_dataset(dataset)
            progress("downloading", 1)
            client.download(job, "export", scratch / SAVED_NAME, format="peakbridge")
    except JobFailedError as error:
        return Outcome(cast(Document, error.job))
    except ClientError as error:
        raise CommandError(_explain(error), _status(error)) from None
    return Outcome(job, load(scratch))


def _refuse_old_server(client: Client, url: str) -> None:
    """Release 0.1.0 would run the job, and only then fail to hand over a saved study."""
    try:
        client.usage()  # This route came with saved studies.
    except ApiError as error:
        if error.status == 404 and (version := _server_version(url)):
            raise CommandError(
                f"The server runs Peakbridge {version}, which is too old for this command"
                f" ({__version__}). Upgrade the server, or leave out --server.",
                Status.TROUBLE,
            ) from None
        raise


def _server_version(url: str) -> str | None:
    """None if what answers there is no Peakbridge server."""
    transport = Transport(url, None, timeout=10, retry_seconds=0)
    with closing(transport), suppress(ClientError, ValueError, LookupError, TypeError):
        return str(transport.send("GET", "/healthz").json()["version"])
    return None


def _base(request: Request) -> dict[str, Any]:
    """The earlier job, as the server described it; empty without one."""
    if (folder := request.base_folder) is None:
        return {}
    document = read_document(folder)
    if not isinstance(document.get("id"), str):
        raise CommandError(
            f"With --server, --based-on must name a folder whose {DOCUMENT_FILE} came from that"
            f" server, which {folder} is not. Leave out --server, or give all tables afresh."
        )
    if request.kind == "alignment" and _is_harmonization(document):
        raise CommandError(NOT_AN_ALIGNMENT)
    return document


def _is_harmonization(document: dict[str, Any]) -> bool:
    return "steps" in document


def _client(url: str, api_key: str | None) -> Client:
    try:
        return Client(url, api_key)
    except ClientError as error:
        raise CommandError(str(error)) from None


def _upload_all(client: Client, inputs: Sequence[TableInput]) -> list[DatasetDocument]:
    """A finished study is read here, as it need not have come from this server."""
    studies = tables_to_align(inputs) if any(one.is_study for one in inputs) else []
    return [
        _upload_study(client, studies[at]) if one.is_study else _upload(client, one)
        for at, one in enumerate(inputs)
    ]


def _upload_study(client: Client, table: FeatureTable) -> DatasetDocument:
    for warning in table.summary.warnings:
        print(f"peakbridge: warning: {table.name}: {warning}", file=sys.stderr)
    features, abundances = study_frames(table)
    return client.upload(features, name=table.name, companion=abundances)


def _upload(client: Client, table: TableInput) -> DatasetDocument:
    try:
        return client.upload(
            table.path,
            table.options,
            companion=table.companion,
            sample_sheet=table.sample_sheet,
            spectra=table.spectra,
        )
    except ApiError as error:
        if error.status in _FAULTS_OF_INPUT:
            raise table.refusal(error) from None
        raise


def _wait(client: Client, job: Job, progress: Progress) -> Job:
    try:
        return client.wait(job, progress=progress)
    except KeyboardInterrupt:
        print(f"\nThe job {job.id} goes on on the server.", file=sys.stderr)
        raise


def _explain(error: ClientError) -> str:
    if isinstance(error, ApiError) and error.status == 401:
        return f"{error} This command takes its key from PEAKBRIDGE_API_KEY."
    return str(error)


def _status(error: ClientError) -> Status:
    of_input = isinstance(error, ApiError) and error.status in _FAULTS_OF_INPUT
    return Status.BAD_INPUT if of_input else Status.TROUBLE
