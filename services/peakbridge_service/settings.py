"""The operator's settings, read from `PEAKBRIDGE_*` variables."""

import os
from pathlib import Path
from typing import Annotated, Literal

import httpx
from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    FilePath,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SecretStr,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from peakbridge import TableLimits
from peakbridge_service.addresses import origin_of


def _entries(given: str | list[str]) -> list[str]:
    return given.replace(",", " ").split() if isinstance(given, str) else given


def _origins(given: str | list[str]) -> list[str]:
    entries = _entries(given)
    origins = [origin_of(entry) for entry in entries]
    if any(httpx.URL(entry).raw_path != b"/" or "*" in entry for entry in entries):
        raise ValueError("give each as scheme://host or scheme://host:port, with no path or *")
    return origins


def _key(given: str | SecretStr) -> str:
    text = (given.get_secret_value() if isinstance(given, SecretStr) else given).strip()
    if len(text) < 32 or _entries(text) != [text]:
        raise ValueError("give 32 or more characters and no comma or space: openssl rand -hex 32")
    return text


_Key = Annotated[SecretStr, BeforeValidator(_key)]
_Origins = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_origins)]
"""A setting, written with commas or spaces between its entries."""
_LogLevel = Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)]


class Settings(BaseSettings):
    """With nothing set, the service runs embedded, on SQLite and local child processes.

    A variable that is a near miss of one of these names is refused, and Celery's own variables are
    ignored.
    """

    model_config = SettingsConfigDict(
        env_prefix="PEAKBRIDGE_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    data_dir: Path = Path("peakbridge-data")
    """The folder of the SQLite database, when there is no `database_url`."""
    database_url: str | None = Field(None, repr=False)
    """Postgres, as `postgresql://USER:PASSWORD@HOST/NAME`. libpq's variables and options work too,
    such as `PGPASSWORD`, `?sslmode=` and `?connect_timeout=` (3 seconds by default)."""
    broker_url: str | None = Field(None, repr=False)
    """Redis, as `redis://...`. With it, jobs go to workers; without it, the server runs them. With
    `rediss://`, the certificate must name the host and come from a trusted authority. The URL may
    end in options such as `?ssl_certfile=...&ssl_keyfile=...`; `?ssl_cert_reqs=none` turns the
    check off."""
    broker_ca_file: FilePath | None = None
    """A PEM file with a private authority, trusted beside the system's, for a `rediss://` broker.
    """

    concurrency: PositiveInt = Field(default_factory=lambda: min(4, os.cpu_count() or 1))
    """How many jobs an embedded server or one worker runs at a time, and how many reports a server
    draws. By default it is the number of cores, up to 4."""
    upload_concurrency: PositiveInt = 4
    """How many uploads one server reads at a time. Others wait their turn."""
    limits: TableLimits = TableLimits()
    """How large a table may be. The commands that read tables heed these too."""
    max_json_bytes: PositiveInt = 8 * 2**20
    """The largest body of any request but an upload. JSON that is nested over 32 levels deep is
    refused as `json_too_deep`."""
    max_queued_jobs: PositiveInt = 500
    """How many jobs a project may have queued or running. Past that, the answer is 429."""

    retention_days: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """Delete a job so many days after it ended or was last reviewed, and a dataset so many days
    after it was stored. Whatever a remaining job rests on or has made is kept, but a version does
    not rest on the one before it. Fetching a result does not prolong it. A study, its latest
    version, its pending change, keys and webhooks never expire. Without this, nothing expires."""
    quota_bytes: ByteSize | None = None
    """What each project may store, such as `50GB`. Past it, uploads and jobs are refused with 409
    `quota_exceeded`, and queued jobs fail. A job that has started still saves its result, and
    fetching, review and deleting always work."""
    project_quotas: dict[str, ByteSize] = Field({})
    """Exceptions to `quota_bytes`, as JSON: `{"lipidomics": "1TB"}`."""
    min_free_bytes: ByteSize = ByteSize(64 * 2**20)
    """Uploads and jobs are held back when less is free on SQLite's disk, since deleting takes room
    too."""

    lease_seconds: PositiveFloat = 20
    """A running job that has been silent for this long is given to another worker."""
    max_attempts: PositiveInt = 3
    """How often a job may be started before it fails with `worker_lost`. A job whose input is at
    fault is never started again."""
    job_time_limit_seconds: PositiveFloat = 3600
    """How long one attempt may take before the job fails with `time_limit`."""
    drain_seconds: NonNegativeFloat = 25
    """How long a stopping server waits for requests, and then for its embedded jobs."""

    webhook_allow: _Origins = ()
    """Where webhooks may go, as a list of `scheme://host:port` with commas. Without it, they are
    off. The list trusts these names whatever they resolve to, and opens every path there to every
    project. No redirect is followed and no proxy is used. Certificates are checked against the
    system's authorities, or those in `SSL_CERT_FILE`."""
    webhook_timeout_seconds: PositiveFloat = 15
    """How long a webhook's receiver has to answer."""
    webhook_retry_seconds: tuple[PositiveFloat, ...] = (5, 30, 120, 600, 3600, 14_400, 68_400)
    """The pause after each failed delivery, as a JSON list. After the last, the event is given up.
    """
    encryption_key: _Key | None = None
    """Webhook secrets are stored encrypted under this key, with Fernet. A server that lacks the key
    of a secret logs an error at start, and cannot send that webhook's events."""
    old_encryption_keys: Annotated[tuple[_Key, ...], NoDecode, BeforeValidator(_entries)] = ()
    """Earlier keys, with commas between them. They only decrypt, while `encryption_key` is being
    changed."""

    log_level: _LogLevel = "INFO"
    """The least severe kind of line that is logged: DEBUG, INFO, WARNING or ERROR."""

    def quota_of(self, project: str) -> int | None:
        return self.project_quotas.get(project, self.quota_bytes)

    @property
    def retention_seconds(self) -> float | None:
        return None if self.retention_days is None else self.retention_days * 86_400

    @property
    def heartbeat_seconds(self) -> float:
        return min(1.0, self.lease_seconds / 10)

    @property
    def sweep_seconds(self) -> float:
        return 2 * self.heartbeat_seconds

    @property
    def hard_time_limit_seconds(self) -> float:
        """When a job's process is killed, if it has not stopped at the time limit."""
        return self.job_time_limit_seconds + self.lease_seconds
