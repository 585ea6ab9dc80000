"""`peakbridge serve`, `worker` and `migrate`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError
from pydantic_settings import SettingsError

from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings


def serve(arguments: Namespace) -> None:
    from peakbridge_service.api import server

    with operator_settings() as settings:
        server.serve(settings, arguments.host, arguments.port)


def work(arguments: Namespace) -> None:
    from peakbridge_service.worker.celery_worker import run_worker

    with operator_settings() as settings:
        run_worker(settings, arguments.concurrency)


def migrate(_: Namespace) -> None:
    from peakbridge_service.store import migrations

    with operator_settings() as settings:
        migrations.migrate(settings)
    print("The database schema is up to date.")


@contextmanager
def operator_settings() -> Iterator[Settings]:
    """The settings of the environment, for a block that may find the set-up unusable."""
    try:
        settings = Settings()
    except ValidationError as error:
        faults = (
            f"PEAKBRIDGE_{'__'.join(map(str, fault['loc'])).upper()}: {fault['msg']}"
            for fault in error.errors()
        )
        raise CommandError("; ".join(faults)) from None
    except SettingsError as error:
        raise CommandError(f"A PEAKBRIDGE_* variable is not valid JSON: {error}.") from None
    try:
        yield settings
    except SetupError as error:
        raise CommandError(str(error), Status.TROUBLE) from None
