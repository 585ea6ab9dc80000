"""The operator's settings, read from `PEAKBRIDGE_*` variables."""

import os
from pathlib import Path
from typing import Annotated, Literal

import httpx
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from peakbridge.tables.limits import TableLimits
from peakbridge_service.addresses import origin_of


def _origins(given: str | list[str]) -> list[str]:
    entries = given.replace(",", " ").split() if isinstance(given, str) else given
    origins = [origin_of(entry) for entry in entries]
    if any(httpx.URL(entry).raw_path != b"/" or "*" in entry for entry in entries):
        raise ValueError("give each as scheme://host or scheme://host:port, with no path or *")
    return origins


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

    concurrency: PositiveInt = min(4, os.cpu_count() or 1)
    """Jobs at a time, in an embedded server or in one worker."""
    upload_concurrency: PositiveInt = 4
    """Uploads that one server reads at a time; others wait their turn."""
    limits: TableLimits = TableLimits()
    max_json_bytes: PositiveInt = 8 * 2**20
    """Of the body of any request but an upload."""
    max_queued_jobs: PositiveInt = 500
    """Queued or running, per project."""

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

    log_level: _LogLevel = "INFO"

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
