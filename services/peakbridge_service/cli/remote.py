"""Aligning on a server."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from peakbridge.progress import Progress
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.cli.results import result_files
from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.client import ApiError, Client, ClientError, JobFailedError
from peakbridge_service.documents import AlignmentDocument, DatasetDocument

_FAULTS_OF_INPUT = {413, 422}


def align_remotely(
    url: str,
    api_key: str | None,
    inputs: Sequence[TableInput],
    params: dict[str, Any] | None,
    folder: Path,
    progress: Progress,
) -> AlignmentDocument:
    """Download the result files to `folder`. The datasets and the alignment stay on the server."""
    try:
        with _client(url, api_key) as client:
            progress("uploading", 0)
            datasets = [_upload(client, table) for table in inputs]
            document = _wait(client, client.submit(datasets, params), progress)
            progress("downloading", 1)
            for name, (route, query) in result_files(document).items():
                client.download(document, route, folder / name, **query)
    except JobFailedError as error:
        document = cast(AlignmentDocument, error.job)
    except ClientError as error:
        raise CommandError(_explain(error), _status(error)) from None
    return document


def _client(url: str, api_key: str | None) -> Client:
    try:
        return Client(url, api_key)
    except ClientError as error:
        raise CommandError(str(error)) from None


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


def _wait(client: Client, job: AlignmentDocument, progress: Progress) -> AlignmentDocument:
    try:
        return client.wait(job, progress=progress)
    except KeyboardInterrupt:
        print(f"\nThe alignment {job.id} goes on on the server.", file=sys.stderr)
        raise


def _explain(error: ClientError) -> str:
    if isinstance(error, ApiError) and error.status == 401:
        return f"{error} This command takes its key from PEAKBRIDGE_API_KEY."
    return str(error)


def _status(error: ClientError) -> Status:
    of_input = isinstance(error, ApiError) and error.status in _FAULTS_OF_INPUT
    return Status.BAD_INPUT if of_input else Status.TROUBLE
