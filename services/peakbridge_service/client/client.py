"""Upload tables, align them and fetch the results."""

import io
import json
import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, Literal, Self
from urllib.parse import quote

import pandas as pd
from pydantic import BaseModel

from peakbridge.progress import Progress
from peakbridge_service.client.errors import ApiError, JobFailedError
from peakbridge_service.client.transport import Transport
from peakbridge_service.documents import AlignmentDocument, DatasetDocument, Metadata

Source = str | os.PathLike[str] | pd.DataFrame
Given = BaseModel | Mapping[str, Any] | None
DatasetRef = DatasetDocument | str
AlignmentRef = AlignmentDocument | str
ResultName = Literal["matches", "pairs", "anchors", "unmatched", "table"]

_QUIET_POLL_SECONDS = 25
_PROGRESS_POLL_SECONDS = 0.5


class Client:
    """A connection to a Peakbridge server.

        with Client("http://127.0.0.1:8000") as client:
            x, y = client.upload("x.csv"), client.upload("y.csv")
            alignment = client.wait(client.submit([x, y]))
            matches = client.result(alignment, "matches")

    A call outlasts a restart, a 429 or a 503 of up to `retry_seconds`, and never creates a thing
    twice. `timeout` is how long the server may stay silent in one request.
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
    ) -> DatasetDocument:
        """Store a file or a data frame. The answer says how it was read."""
        as_json = _present(options=_plain(options), metadata=metadata)
        form = {field: json.dumps(value) for field, value in as_json.items()} | _present(name=name)
        sources = _present(file=source, companion=companion, sample_sheet=sample_sheet)
        with ExitStack() as opened:
            files = {role: _named_file(one, opened) for role, one in sources.items()}
            answer = self._transport.create("/v1/datasets", idempotency_key, data=form, files=files)
        return DatasetDocument.model_validate_json(answer.content)

    def submit(
        self,
        datasets: Sequence[DatasetRef],
        params: Given = None,
        *,
        based_on: AlignmentRef | None = None,
        metadata: Metadata | None = None,
        idempotency_key: str | None = None,
    ) -> AlignmentDocument:
        """Queue an alignment, and return at once."""
        body = _present(
            datasets=[_id(dataset) for dataset in datasets] or None,
            params=_plain(params),
            based_on=based_on and _id(based_on),
            metadata=metadata,
        )
        answer = self._transport.create("/v1/alignments", idempotency_key, json=body)
        return AlignmentDocument.model_validate_json(answer.content)

    def wait(
        self,
        alignment: AlignmentRef,
        *,
        progress: Progress | None = None,
        timeout: float | None = None,
    ) -> AlignmentDocument:
        """The alignment, once it has succeeded; `quality.verdict` says whether to trust it.

        Raises `JobFailedError` if it fails or is cancelled, and `TimeoutError` after `timeout`
        seconds, which leaves it running.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        poll = _PROGRESS_POLL_SECONDS if progress else _QUIET_POLL_SECONDS
        while True:
            seconds = max(0, min(poll, deadline - time.monotonic()))
            latest = self._about("GET", _path(alignment), params={"wait": round(seconds, 3)})
            if progress:
                progress(latest.stage or latest.status, latest.progress)
            if latest.status == "succeeded":
                return latest
            if latest.status in ("failed", "cancelled"):
                raise JobFailedError(latest)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"The alignment {latest.id} is still {latest.status}.")

    def dataset(self, dataset: DatasetRef) -> DatasetDocument:
        answer = self._transport.send("GET", _path(dataset, "datasets"))
        return DatasetDocument.model_validate_json(answer.content)

    def alignment(self, alignment: AlignmentRef) -> AlignmentDocument:
        """The alignment as it stands now."""
        return self._about("GET", _path(alignment))

    def cancel(self, alignment: AlignmentRef) -> AlignmentDocument:
        return self._about("POST", f"{_path(alignment)}/cancel")

    def result(self, alignment: AlignmentRef, name: ResultName, **filters: Any) -> pd.DataFrame:
        """A whole result table. `filters` are the route's query parameters."""
        content = io.BytesIO()
        self._fetch(alignment, name, content, filters | {"format": "parquet"})
        return pd.read_parquet(content)

    def download(
        self, alignment: AlignmentRef, name: str, path: str | os.PathLike[str], **query: Any
    ) -> None:
        """Save what the alignment's route `name` answers. The file appears only when it is whole.

        client.download(alignment, "table", "table.xlsx", format="xlsx")
        """
        partial = Path(f"{os.fspath(path)}.partial")
        try:
            with partial.open("wb") as file:
                self._fetch(alignment, name, file, query)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def delete_dataset(self, dataset: DatasetRef) -> None:
        """One that is already gone counts as deleted."""
        self._delete(_path(dataset, "datasets"), "dataset_not_found")

    def delete_alignment(self, alignment: AlignmentRef) -> None:
        """One that is already gone counts as deleted."""
        self._delete(_path(alignment), "alignment_not_found")

    def _about(self, method: str, path: str, **request: Any) -> AlignmentDocument:
        answer = self._transport.send(method, path, **request)
        return AlignmentDocument.model_validate_json(answer.content)

    def _fetch(
        self, alignment: AlignmentRef, name: str, file: BinaryIO, query: Mapping[str, Any]
    ) -> None:
        self._transport.send("GET", f"{_path(alignment)}/{name}", into=file, params=query)

    def _delete(self, path: str, gone: str) -> None:
        try:
            self._transport.send("DELETE", path)
        except ApiError as error:
            if error.code != gone:
                raise


def _id(thing: DatasetRef | AlignmentRef) -> str:
    identifier = thing if isinstance(thing, str) else thing.id
    if not identifier or not identifier.strip("."):
        raise ValueError("Give an id that the server handed out, or the document that holds it.")
    return identifier


def _path(thing: DatasetRef | AlignmentRef, collection: str = "alignments") -> str:
    return f"/v1/{collection}/{quote(_id(thing), safe='')}"


def _plain(given: Given) -> dict[str, Any] | None:
    """Of a model, what was set on it, and its `method`, which chose the model."""
    if isinstance(given, BaseModel):
        chosen = given.model_dump(mode="json", include={"method"})
        return chosen | given.model_dump(mode="json", exclude_unset=True)
    return None if given is None else dict(given)


def _present(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _named_file(source: Source, opened: ExitStack) -> tuple[str, BinaryIO]:
    if isinstance(source, pd.DataFrame):
        return "table.csv", io.BytesIO(source.to_csv(index=_index_is_data(source)).encode())
    return Path(source).name, opened.enter_context(Path(source).open("rb"))


def _index_is_data(frame: pd.DataFrame) -> bool:
    """As `read_table` sees it: neither plain row numbers nor a copy of a column."""
    if frame.index.name is None:
        return not pd.api.types.is_integer_dtype(frame.index.dtype)
    return frame.index.name not in frame.columns
