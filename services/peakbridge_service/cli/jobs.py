"""What `peakbridge align` and `peakbridge harmonize` share."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from peakbridge import ParameterError
from peakbridge.internal import Progress
from peakbridge_service.cli.files import chosen_formats, write_results
from peakbridge_service.cli.folder import other_study_warning, result_folder, write_document
from peakbridge_service.cli.inputs import TableInput, load_settings, table_inputs
from peakbridge_service.cli.request import Kind, Outcome, Request
from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.cli.summary import conclude
from peakbridge_service.cli.terminal import progress_bar

_SLIPS = (
    *(ParameterError.code, "unknown_row", "unknown_sample", "unknown_polarity"),
    *("column_not_found", "cannot_extend", "unknown_pair"),
)
"""The codes of wrong parameters that only show once a job runs."""


def run_job(
    kind: Kind,
    arguments: Namespace,
    parse_params: Callable[[dict[str, Any] | None], object],
    run_locally: Callable[[Request, Progress], Outcome],
    fewest_tables: int,
) -> None:
    formats = chosen_formats(kind, arguments)
    inputs = table_inputs(arguments, 0 if arguments.based_on else fewest_tables)
    params = load_settings("--params", arguments.params)
    if arguments.based_on is None:  # Refuse a typing error before any table is read.
        parse_params(params)
    sheets = [sheet for values in arguments.sample_sheet for sheet in values]
    for_all = Path(sheets[0]) if len(sheets) == 1 and sheets != ["-"] else None
    flags = {"strict": arguments.strict, "report": not arguments.no_report}
    request = Request(kind, inputs, params, arguments.based_on, formats, **flags)
    if kind == "harmonization":
        if study := next((table.path for table in inputs if table.is_study), None):
            raise CommandError(
                f"{study} is a finished result. To add batches to it, name it in --based-on. To map"
                " its ids to another study's, use `peakbridge align`."
            )
        options = load_settings("--library-options", arguments.library_options) or {}
        if options and not arguments.library:
            raise CommandError("--library-options needs a --library.")
        request = replace(
            request,
            inputs=[replace(table, sample_sheet=None) for table in inputs] if for_all else inputs,
            sample_sheet=for_all,
            withdraw=arguments.withdraw,
            remove=arguments.remove,
            decisions=arguments.decisions,
            refit=arguments.refit,
            libraries=[TableInput(path, {"library": True} | options) for path in arguments.library],
        )
    if arguments.server is None:
        carry_out(request, arguments.out, lambda _, progress: run_locally(request, progress))
    else:
        from peakbridge_service.cli.remote import run_remotely

        server = (arguments.server, os.environ.get("PEAKBRIDGE_API_KEY"))
        carry_out(request, arguments.out, partial(run_remotely, request, *server))


def carry_out(request: Request, out: Path, run: Callable[[Path, Progress], Outcome]) -> Outcome:
    """Wherever the job runs, its files are written here, by the same code.

    `run` gets a scratch folder, whose files join the results.
    """
    # For a caller that loaded BLAS before `limit_blas_threads` could tell it.
    with threadpool_limits(1), result_folder(out, request) as folder, progress_bar() as progress:
        outcome = run(folder, progress)
        _spare_earlier_results(request, outcome, out)
        progress("writing", 1)
        refusals = write_results(outcome, request.formats, folder, report=request.report)
        warnings = [*other_study_warning(out, outcome.result), *outcome.document.warnings]
        document = outcome.document.model_copy(update={"warnings": warnings})
        write_document(document, folder)
    conclude(document, out, strict=request.strict and not refusals)
    if refusals:
        raise CommandError(f"The other files are written. {' '.join(refusals)}")
    return outcome


def _spare_earlier_results(request: Request, outcome: Outcome, out: Path) -> None:
    """Neither a slip nor a bad batch may cost what is in the folder."""
    error, quality = outcome.document.error, outcome.document.quality
    in_place = request.base_folder is not None and request.base_folder.samefile(out)
    if error and (in_place or error.code in _SLIPS):
        raise CommandError(error.message)
    if in_place and (quality is None or quality.verdict == "failed"):
        why = " ".join(reason.message for reason in quality.reasons) if quality else ""
        raise CommandError(
            f"The verdict is `failed`, so {out} is left as it was. {why}", Status.FAILED_VERDICT
        )
