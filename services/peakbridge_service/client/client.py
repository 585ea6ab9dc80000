"""Upload tables, align, review, analyse and harmonize them, and fetch the results."""

import io
import json
import math
import os
import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, Self, TypeVar
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from peakbridge.internal import Progress
from peakbridge.lookup import FeatureAnswer
from peakbridge_service.client.arguments import (
    AlignmentRef,
    AnalysisRef,
    DatasetRef,
    Given,
    HarmonizationRef,
    Ref,
    Source,
    StudyRef,
    change_body,
    id_of,
    named_file,
    path_in,
    path_of,
    plain,
    present,
)
from peakbridge_service.client.errors import ApiError, JobFailedError
from peakbridge_service.client.transport import Transport
from peakbridge_service.documents import (
    AlignmentDocument,
    AnalysisDocument,
    DatasetDocument,
    Erasure,
    HarmonizationDocument,
    Metadata,
    StudyDocument,
    Usage,
)

ResultName = Literal[
    "matches",
    "pairs",
    "anchors",
    "unmatched",
    "table",
    "results",
    "features",
    "abundances",
    "samples",
    "changes",
    "retired",
    "library_entries",
]
Job = TypeVar("Job", AlignmentDocument, AnalysisDocument, HarmonizationDocument)

_QUIET_POLL_SECONDS = 25
_PROGRESS_POLL_SECONDS = 0.5


class Client:
    """A connection to a Peakbridge server.

    ```python
    with Client("http://127.0.0.1:8000") as client:
        x, y = client.upload("x.csv"), client.upload("y.csv")
        alignment = client.wait(client.submit([x, y]))
        matches = client.result(alignment, "matches")
    ```

    After a broken connection, a 429, 502, 503 or 504, a call is tried again for up to
    `retry_seconds`, and never creates a thing twice. A server that has never answered is reported
    at once. `timeout` is how long the server may stay silent in one request.

    A method takes an id or the document that holds it. Where it takes several kinds of document, a
    bare id stands for an alignment.
    """

    def __init__(
        self,
        url: str,
        api_key: str | None = None,
        *,
        timeout: float = 600,
        retry_seconds: float = 120,
    ) -> None:
        self._transport = Transport(url, api_key, timeout, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection, as the end of a `with` block does."""
        self._transport.close()

    def upload(
        self,
        source: Source,
        options: Given = None,
        *,
        name: str | None = None,
        companion: Source | None = None,
        sample_sheet: Source | None = None,
        metadata: Metadata | None = None,
        idempotency_key: str | None = None,
        spectra: Source | None = None,
    ) -> DatasetDocument:
        """Store a file or a data frame. The answer says how it was read."""
        as_json = present(options=plain(options), metadata=metadata)
        form = {field: json.dumps(value) for field, value in as_json.items()} | present(name=name)
        sources = present(
            file=source, companion=companion, sample_sheet=sample_sheet, spectra=spectra
        )
        with ExitStack() as opened:
            files = {role: named_file(one, opened) for role, one in sources.items()}
            answer = self._transport.create("/v1/datasets", idempotency_key, data=form, files=files)
        return DatasetDocument.model_validate_json(answer.content)

    def submit(
        self,
        datasets: Sequence[DatasetRef | HarmonizationRef],
        params: Given = None,
        *,
        based_on: AlignmentRef | None = None,
        polarity: Literal["positive", "negative"] | None = None,
        metadata: Metadata | None = None,
        idempotency_key: str | None = None,
    ) -> AlignmentDocument:
        """Queue an alignment, and return at once.

        A harmonization stands for its kept features. If it has both polarities, choose `polarity`.
        """
        body = present(
            polarity=polarity,
            datasets=[id_of(dataset) for dataset in datasets] or None,
            params=plain(params),
            based_on=based_on and id_of(based_on),
            metadata=metadata,
        )
        answer = self._transport.create("/v1/alignments", idempotency_key, json=body)
        return AlignmentDocument.model_validate_json(answer.content)

    def analyze(
        self,
        params: Given,
        *,
        dataset: DatasetRef | None = None,
        alignment: AlignmentRef | None = None,
        name: str | None = None,
        metadata: Metadata | None = None,
        idempotency_key: str | None = None,
    ) -> AnalysisDocument:
        """Queue an analysis of a dataset or of an alignment's merged table, and return at once."""
        body = present(
            params=plain(params),
            dataset=dataset and id_of(dataset),
            alignment=alignment and id_of(alignment),
            name=name,
            metadata=metadata,
        )
        answer = self._transport.create("/v1/analyses", idempotency_key, json=body)
        return AnalysisDocument.model_validate_json(answer.content)

    def harmonize(
        self,
        datasets: Sequence[DatasetRef] = (),
        params: Given = None,
        *,
        based_on: HarmonizationRef | AlignmentRef | None = None,
        sample_sheet: Source | None = None,
        withdraw: Sequence[str] = (),
        remove: Sequence[DatasetRef | int] = (),
        decisions: Sequence[Given] = (),
        refit: bool = False,
        libraries: Sequence[DatasetRef] = (),
        skip_review: bool = False,
        study: StudyRef | None = None,
        metadata: Metadata | None = None,
        idempotency_key: str | None = None,
    ) -> HarmonizationDocument:
        """Queue the whole job of aligning, correcting and filtering, and return at once.

        With `based_on`, it amends that result as `peakbridge.harmonize` does. With `study`, it
        makes that study's next version, from whichever is the latest when its turn comes.
        `skip_review` leaves out the decisions that were posted to the alignments of `based_on`.
        """
        if study is not None and based_on is not None:
            raise ValueError("A study builds on its latest version; leave out `based_on`.")
        body = change_body(
            datasets, params, sample_sheet, withdraw, remove, decisions, refit, libraries
        )
        body |= present(based_on=based_on and id_of(based_on), metadata=metadata)
        body |= present(skip_review=skip_review or None)
        path = "/v1/harmonizations" if study is None else f"{path_in('studies', study)}/versions"
        answer = self._transport.create(path, idempotency_key, json=body)
        return HarmonizationDocument.model_validate_json(answer.content)

    def create_study(
        self,
        name: str,
        *,
        harmonization: HarmonizationRef | None = None,
        metadata: Metadata | None = None,
        idempotency_key: str | None = None,
    ) -> StudyDocument:
        """Create a named study. A finished `harmonization` becomes its first version."""
        first = harmonization and id_of(harmonization)
        body = present(name=name, harmonization=first, metadata=metadata)
        answer = self._transport.create("/v1/studies", idempotency_key, json=body)
        return StudyDocument.model_validate_json(answer.content)

    def study(self, study: StudyRef) -> StudyDocument:
        """The study as it now stands, with the id of its `latest` version."""
        answer = self._transport.send("GET", path_in("studies", study))
        return StudyDocument.model_validate_json(answer.content)

    def studies(self, **filters: Any) -> list[StudyDocument]:
        """The project's studies, newest first. The filters are `name`, `search` and `metadata`."""
        found = self._transport.all_items("/v1/studies", filters)
        return list(map(StudyDocument.model_validate, found))

    def versions(self, study: StudyRef, **filters: Any) -> list[dict[str, Any]]:
        """The study's harmonizations, newest first, as a listing shows them."""
        return self._transport.all_items(f"{path_in('studies', study)}/versions", filters)

    def follow(self, harmonization: HarmonizationRef, feature_id: int) -> int | None:
        """The id that a feature of any earlier version has in this one, or None if it is gone."""
        path = f"{path_in('harmonizations', harmonization)}/follow/{feature_id:d}"
        current: int | None = self._transport.send("GET", path).json()["current_id"]
        return current

    def erase(self, kept: StudyRef | HarmonizationDocument, *, dry_run: bool = False) -> Erasure:
        """Delete all that still holds a sample that is withdrawn from this study or version.

        A bare id stands for a study here. With `dry_run`, the answer only says what would go.
        """
        collection = "harmonizations" if isinstance(kept, HarmonizationDocument) else "studies"
        path = f"{path_in(collection, kept)}/erase"
        answer = self._transport.send("POST", path, params={"dry_run": dry_run})
        return Erasure.model_validate_json(answer.content)

    def wait(
        self, job: Job | str, *, progress: Progress | None = None, timeout: float | None = None
    ) -> Job:
        """The job, once it has succeeded. Its `quality` says whether to trust it.

        Raises `JobFailedError` if it fails or is cancelled, and `TimeoutError` after `timeout`
        seconds, which leaves it running.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        poll = _PROGRESS_POLL_SECONDS if progress else _QUIET_POLL_SECONDS
        while True:
            seconds = max(0, min(poll, deadline - time.monotonic()))
            latest = self._about(job, "GET", params={"wait": round(seconds, 3)})
            if progress:
                progress(latest.stage or latest.status, latest.progress)
            if latest.status == "succeeded":
                return latest
            if latest.status in ("failed", "cancelled"):
                raise JobFailedError(latest)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"The job {latest.id} is still {latest.status}.")

    def cancel(self, job: Job | str) -> Job:
        """Stop a queued or running job."""
        return self._about(job, "POST", "/cancel")

    def dataset(self, dataset: DatasetRef) -> DatasetDocument:
        """The dataset, and how it was read."""
        answer = self._transport.send("GET", path_in("datasets", dataset))
        return DatasetDocument.model_validate_json(answer.content)

    def alignment(self, alignment: AlignmentRef) -> AlignmentDocument:
        """The alignment as it now stands."""
        answer = self._transport.send("GET", path_in("alignments", alignment))
        return AlignmentDocument.model_validate_json(answer.content)

    def analysis(self, analysis: AnalysisRef) -> AnalysisDocument:
        """The analysis as it now stands."""
        answer = self._transport.send("GET", path_in("analyses", analysis))
        return AnalysisDocument.model_validate_json(answer.content)

    def usage(self) -> Usage:
        """What the project stores, its quota and the retention period."""
        return Usage.model_validate_json(self._transport.send("GET", "/v1/usage").content)

    def harmonization(self, harmonization: HarmonizationRef) -> HarmonizationDocument:
        """The harmonization as it now stands."""
        answer = self._transport.send("GET", path_in("harmonizations", harmonization))
        return HarmonizationDocument.model_validate_json(answer.content)

    def result(self, owner: Ref, name: ResultName, **filters: Any) -> pd.DataFrame:
        """A whole table of a job or a dataset. `filters` are the route's query."""
        return self._frame(f"{path_of(owner)}/{name}", filters)

    def download(self, owner: Ref, name: str, path: str | os.PathLike[str], **query: Any) -> None:
        """Save what the owner's route `name` answers. The file appears only when it is whole.

        The server's warnings about the file are issued as Python's `UserWarning`.

        ```python
        client.download(alignment, "table", "table.xlsx", format="xlsx")
        ```
        """
        partial = Path(f"{os.fspath(path)}.partial")
        try:
            with partial.open("wb") as file:
                route = f"{path_of(owner)}/{name}"
                answer = self._transport.send("GET", route, into=file, params=query)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        for warning in answer.headers.get_list("Peakbridge-Warning"):
            warnings.warn(warning, stacklevel=2)

    def find_features(self, alignment: AlignmentRef, **search: Any) -> pd.DataFrame:
        """Search as `peakbridge.find_features` does: by `name`, `mz`, `min_rt` and so on."""
        return self._frame(f"{path_of(alignment)}/features", present(**search))

    def explain_feature(self, alignment: AlignmentRef, dataset: int, row: int) -> FeatureAnswer:
        """A feature's line, its candidates, and what each kind of evidence said of them."""
        answer = self._transport.send("GET", f"{path_of(alignment)}/features/{dataset:d}/{row:d}")
        return FeatureAnswer.model_validate_json(answer.content)

    def conflicts(self, alignment: AlignmentRef, **filters: Any) -> list[dict[str, Any]]:
        """The close calls, closest first, each with its `alternatives`."""
        return self._transport.all_items(f"{path_of(alignment)}/conflicts", filters)

    def decide(self, alignment: AlignmentRef, decisions: Sequence[Given]) -> list[dict[str, Any]]:
        """Accept or reject pairs, all or none. Returns what that added to the log."""
        body = {"decisions": list(map(plain, decisions))}
        answer = self._transport.send("POST", f"{path_of(alignment)}/decisions", json=body)
        return list(answer.json()["items"])

    def decisions(self, alignment: AlignmentRef) -> list[dict[str, Any]]:
        """The log, oldest first."""
        return self._transport.all_items(f"{path_of(alignment)}/decisions", {})

    def undo(self, alignment: AlignmentRef, decision_id: int) -> None:
        """Take back one decision."""
        self._transport.send("DELETE", f"{path_of(alignment)}/decisions/{decision_id:d}")

    def delete_dataset(self, dataset: DatasetRef) -> None:
        """Delete a dataset. As with jobs, one that is already gone counts as deleted."""
        self._delete(path_in("datasets", dataset), "dataset_not_found")

    def delete_alignment(self, alignment: AlignmentRef) -> None:
        """Delete an alignment and its result."""
        self._delete(path_in("alignments", alignment), "alignment_not_found")

    def delete_analysis(self, analysis: AnalysisRef) -> None:
        """Delete an analysis and its results."""
        self._delete(path_in("analyses", analysis), "analysis_not_found")

    def delete_harmonization(self, harmonization: HarmonizationRef) -> None:
        """Delete a harmonization and its alignments."""
        self._delete(path_in("harmonizations", harmonization), "harmonization_not_found")

    def delete_study(self, study: StudyRef) -> None:
        """Delete a study and all its versions. Their datasets stay."""
        self._delete(path_in("studies", study), "study_not_found")

    def delete_version(self, study: StudyRef, version: HarmonizationRef) -> None:
        """Delete a study's version. If it is the latest, the one before takes its place."""
        path = f"{path_in('studies', study)}/versions/{quote(id_of(version), safe='')}"
        self._delete(path, "harmonization_not_found")

    def _frame(self, path: str, query: dict[str, Any]) -> pd.DataFrame:
        content = io.BytesIO()
        self._transport.send("GET", path, into=content, params=query | {"format": "parquet"})
        # `pd.read_parquet` leaves the buffer with pyarrow's threads, which can abort a script
        # that ends soon afterwards.
        file = pq.ParquetFile(pa.BufferReader(content.getvalue()), pre_buffer=False)
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
        return frame

    def _about(self, job: Job | str, method: str, route: str = "", **request: Any) -> Job:
        answer = self._transport.send(method, path_of(job) + route, **request)
        kind: Any = AlignmentDocument if isinstance(job, str) else type(job)
        document: Job = kind.model_validate_json(answer.content)
        return document

    def _delete(self, path: str, gone: str) -> None:
        try:
            self._transport.send("DELETE", path)
        except ApiError as error:
            if error.code != gone:
                raise
