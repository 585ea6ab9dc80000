"""A Celery application that follows our settings alone, and checks the broker's certificate."""

import os
from typing import Any
from urllib.parse import parse_qsl, urlencode

from celery import Celery
from kombu.connection import Connection

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings

QUEUE = "peakbridge"
TASK = "peakbridge.run_job"

_CERTIFICATE_DEMANDS = (
    *("required", "optional", "none"),
    *("CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE"),
)
_URL_FORM = "Set PEAKBRIDGE_BROKER_URL to redis://:PASSWORD@HOST:PORT/DATABASE."


def celery_app(settings: Settings, **configuration: Any) -> Celery:
    # They are meant for another application, and Celery would put them above all that it is given.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        os.environ.pop(name, None)
    app = Celery("peakbridge", broker=broker_url(settings), set_as_current=False, fixups=[])
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        accept_content=["json"],
        **configuration,
    )
    return app


def broker_url(settings: Settings) -> str:
    """The operator's URL as Celery is to get it. One that cannot work is refused."""
    given = settings.broker_url or ""
    if not given.startswith(("redis://", "rediss://", "redis+socket://")):
        raise SetupError(_URL_FORM)
    url = ";".join(_verifying(one, settings) for one in given.split(";"))  # Celery tries each.
    try:
        Connection(url)  # type: ignore[no-untyped-call]
    except (TypeError, ValueError):
        raise SetupError(f"{_URL_FORM} Of options after `?`, it takes those named ssl_*.") from None
    return url


def _verifying(url: str, settings: Settings) -> str:
    """Celery trusts any certificate unless told otherwise, and the URL's options replace all."""
    address, _, query = url.partition("?")
    given = dict(parse_qsl(query))
    if not url.startswith("rediss://") and not any(name.startswith("ssl_") for name in given):
        if settings.broker_ca_file is not None:
            raise SetupError(
                "PEAKBRIDGE_BROKER_CA_FILE is set, but PEAKBRIDGE_BROKER_URL uses no TLS. "
                "Start it with rediss://."
            )
        return url
    options = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
    if settings.broker_ca_file is not None:
        options["ssl_ca_certs"] = str(settings.broker_ca_file.resolve())
    options |= given
    if options["ssl_cert_reqs"] not in _CERTIFICATE_DEMANDS:  # Celery would take it for `none`.
        raise SetupError("In PEAKBRIDGE_BROKER_URL, set ssl_cert_reqs to `required` or `none`.")
    return f"{address}?{urlencode(options)}"
