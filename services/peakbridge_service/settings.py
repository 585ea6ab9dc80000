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
    """With nothing set, the service runs embedded: SQLite and local child processes."""

    model_config = SettingsConfigDict(
        env_prefix="PEAKBRIDGE_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        frozen=True,
        hide_input_in_errors=True,
    )

    data_dir: Path = Path("peakbridge-data")
    """Holds the SQLite database when there is no `database_url`."""
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    """Redis. With it, jobs go to Celery workers."""
    broker_ca_file: FilePath | None = None
    """A private authority, trusted beside the system's, for a `rediss://` broker."""

    concurrency: PositiveInt = min(4, os.cpu_count() or 1)
    """Jobs at a time, in an embedded server or in one worker."""
    upload_concurrency: PositiveInt = 4
    """Uploads that one server reads at a time; others wait their turn."""
    limits: TableLimits = TableLimits()
    max_json_bytes: PositiveInt = 8 * 2**20
    """Of the body of any request but an upload."""
    max_queued_jobs: PositiveInt = 500
    """Queued or running, per project."""

    retention_days: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """After so long, ended jobs and unused datasets are deleted. Without it, nothing expires."""
    quota_bytes: ByteSize | None = None
    """What each project may store."""
    project_quotas: dict[str, ByteSize] = Field({})
    """By project, in place of `quota_bytes`."""
    min_free_bytes: ByteSize = ByteSize(64 * 2**20)
    """Left free on SQLite's disk, since deleting takes room too."""

    lease_seconds: PositiveFloat = 20
    """A running job that has been silent for this long is given to another worker."""
    max_attempts: PositiveInt = 3
    job_time_limit_seconds: PositiveFloat = 3600
    drain_seconds: NonNegativeFloat = 25
    """How long a stopping server waits for requests, and then for its embedded jobs."""

    webhook_allow: _Origins = ()
    """Where webhooks may go, each as scheme://host:port. With none, they are off."""
    webhook_timeout_seconds: PositiveFloat = 15
    webhook_retry_seconds: tuple[PositiveFloat, ...] = (5, 30, 120, 600, 3600, 14_400, 68_400)
    """The pause after each failed attempt; after the last, a delivery is given up."""
    encryption_key: _Key | None = None
    """Webhook secrets are stored encrypted under it."""
    old_encryption_keys: Annotated[tuple[_Key, ...], NoDecode, BeforeValidator(_entries)] = ()
    """They only decrypt, while `encryption_key` is being changed."""

    log_level: _LogLevel = "INFO"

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
