"""`peakbridge align`."""

from argparse import Namespace

from peakbridge import (
    Alignment,
    PeakbridgeError,
)
from peakbridge.internal import (
    Progress,
    check_request,
    effective_params,
    parse_params,
    run_alignment,
    study_tables,
)
from peakbridge_service.cli.jobs import run_job
from peakbridge_service.cli.local import failed_outcome, read_inputs
from peakbridge_service.cli.request import NOT_AN_ALIGNMENT, Outcome, Request
from peakbridge_service.cli.status import CommandError
from peakbridge_service.documents import (
    AlignmentDocument,
)


def run(arguments: Namespace) -> None:
    run_job("alignment", arguments, parse_params, run_locally, fewest_tables=2)


def run_locally(request: Request, progress: Progress) -> Outcome:
    given, earlier = read_inputs(request, progress)
    if not isinstance(earlier, Alignment | None):
        raise CommandError(NOT_AN_ALIGNMENT)
    tables = study_tables(earlier.tables if earlier else (), given)
    params = effective_params(request.params, earlier.params if earlier else None, len(tables))
    check_request(params, [table.name for table in tables])
    try:
        alignment = run_alignment(tables, params, earlier, progress)
    except PeakbridgeError as error:
        return failed_outcome(AlignmentDocument, tables, params, error)
    return Outcome(AlignmentDocument.of(alignment), alignment)
