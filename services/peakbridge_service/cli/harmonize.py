"""`peakbridge harmonize`."""

from argparse import Namespace

from peakbridge import PeakbridgeError
from peakbridge.internal import (
    Change,
    Progress,
    definition_of,
    make_plan,
    parse_harmonization_params,
    run_plan,
)
from peakbridge_service.cli.jobs import run_job
from peakbridge_service.cli.local import failed_outcome, read_inputs
from peakbridge_service.cli.request import Outcome, Request
from peakbridge_service.documents import HarmonizationDocument


def run(arguments: Namespace) -> None:
    run_job("harmonization", arguments, parse_harmonization_params, run_locally, fewest_tables=1)


def run_locally(request: Request, progress: Progress) -> Outcome:
    tables, earlier = read_inputs(request, progress)
    libraries = [library.read() for library in request.libraries]
    change = Change(tables, request.params, libraries=libraries, **request.amendments())
    plan = make_plan(definition_of(earlier), change)
    try:
        result = run_plan(plan, earlier, progress)
    except PeakbridgeError as error:
        defined = plan.definition
        return failed_outcome(HarmonizationDocument, defined.tables, defined.params, error)
    return Outcome(HarmonizationDocument.of(result), result)
