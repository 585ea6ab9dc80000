"""`peakbridge serve`, `worker` and `migrate`."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_settings import SettingsError

from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.worker.children.forking import start_warming

_PREFIX = Settings.model_config["env_prefix"]


def serve(arguments: Namespace) -> None:
    with operator_settings() as settings:
        start_warming()
        from peakbridge_service.api import server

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
    _refuse_misspelt_variables()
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


def _refuse_misspelt_variables() -> None:
    """Only near misses: Kubernetes, for one, sets PEAKBRIDGE_PORT and the like unasked."""
    names = (name.upper() for name in os.environ)
    given = {name.removeprefix(_PREFIX) for name in names if name.startswith(_PREFIX)}
    known = {name.upper() for name in Settings.model_fields}
    for name in sorted(given - known):
        if near := get_close_matches(name, known - given, n=1, cutoff=0.8):
            raise CommandError(f"{_PREFIX}{name} is no setting; did you mean {_PREFIX}{near[0]}?")
