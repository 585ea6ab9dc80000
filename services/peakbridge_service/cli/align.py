"""`peakbridge align`."""

import os
from argparse import Namespace

from peakbridge.alignment.params.parsing import parse_params
from peakbridge.errors import ParameterError
from peakbridge_service.cli.inputs import load_settings, table_inputs
from peakbridge_service.cli.local import align_locally
from peakbridge_service.cli.results import conclude, result_folder, write_document
from peakbridge_service.cli.status import CommandError
from peakbridge_service.cli.terminal import progress_bar

_SLIPS = (ParameterError.code, "unknown_row")
"""The codes of wrong parameters that only show once a job runs."""


def run(arguments: Namespace) -> None:
    inputs = table_inputs(arguments)
    params = load_settings("--params", arguments.params)
    parse_params(params)  # Refuse a typing error before any table is read.
    files = [path for table in inputs for path in table.files]
    with result_folder(arguments.out, files) as folder, progress_bar() as progress:
        if arguments.server is None:
            document = align_locally(inputs, params, folder, progress)
        else:
            from peakbridge_service.cli.remote import align_remotely

            api_key = os.environ.get("PEAKBRIDGE_API_KEY")
            document = align_remotely(arguments.server, api_key, inputs, params, folder, progress)
        if document.error and document.error.code in _SLIPS:
            raise CommandError(document.error.message)  # A slip must not cost the earlier results.
        write_document(document, folder)
    conclude(document, arguments.out)
