"""`peakbridge harmonize`."""

from argparse import Namespace

from peakbridge import (
    Alignment,
    PeakbridgeError,
)
from peakbridge.internal import (
    Progress,
    check_count,
    parse_harmonization_params,
    run_harmonization,
    with_sample_sheet,
)
from peakbridge_service.cli.jobs import run_job
from peakbridge_service.cli.local import failed_outcome, read_inputs
from peakbridge_service.cli.request import Outcome, Request
from peakbridge_service.documents import (
    HarmonizationDocument,
)


def run(arguments: Namespace) -> None:
    run_job("harmonization", arguments, parse_harmonization_params, run_locally, fewest_tables=1)


def run_locally(request: Request, progress: Progress) -> Outcome:
    tables, earlier = read_inputs(request, progress)
    params = parse_harmonization_params(request.params, earlier.params if earlier else None)
    check_count(len(tables))
    if request.sample_sheet is not None and isinstance(earlier, Alignment):
        tables = with_sample_sheet(tables, request.sample_sheet)
    try:
        result = run_harmonization(tuple(tables), params, earlier, progress=progress)
    except PeakbridgeError as error:
        return failed_outcome(HarmonizationDocument, tables, params, error)
    return Outcome(HarmonizationDocument.of(result), result)
