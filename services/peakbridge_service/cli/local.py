"""Running a job in this process. What would fail one on a server fails one here."""

from collections.abc import Sequence

from peakbridge import (
    Alignment,
    FeatureTable,
    Harmonization,
    PeakbridgeError,
    __version__,
    align,
    load,
)
from peakbridge.internal import (
    Parameters,
    Progress,
    check_count,
    check_request,
    effective_params,
    further_tables,
    parse_harmonization_params,
    run_harmonization,
    with_sample_sheet,
)
from peakbridge_service.cli.request import NOT_AN_ALIGNMENT, Document, Outcome, Request
from peakbridge_service.cli.status import CommandError
from peakbridge_service.documents import (
    AlignmentDocument,
    HarmonizationDocument,
    JobError,
    inputs_of,
)


def run_locally(request: Request, progress: Progress) -> Outcome:
    progress("reading", 0)
    earlier = None if request.based_on is None else load(request.based_on)
    tables = [table.read() for table in request.inputs]
    if earlier is not None:
        tables = [*earlier.tables, *further_tables(earlier.tables, tables)]
    if request.kind == "harmonization":
        return _harmonize(tables, request, earlier, progress)
    if isinstance(earlier, Harmonization):
        raise CommandError(NOT_AN_ALIGNMENT)
    return _align(tables, request, earlier, progress)


def _align(
    tables: list[FeatureTable], request: Request, earlier: Alignment | None, progress: Progress
) -> Outcome:
    params = effective_params(request.params, earlier.params if earlier else None, len(tables))
    check_request(params, [table.name for table in tables])
    try:
        alignment = align(tables, params, based_on=earlier, progress=progress)
    except PeakbridgeError as error:
        return _failed(AlignmentDocument, tables, params, error)
    return Outcome(AlignmentDocument.of(alignment), alignment)


def _harmonize(
    tables: list[FeatureTable],
    request: Request,
    earlier: Alignment | Harmonization | None,
    progress: Progress,
) -> Outcome:
    params = parse_harmonization_params(request.params, earlier.params if earlier else None)
    check_count(len(tables))
    if request.sample_sheet is not None and isinstance(earlier, Alignment):
        tables = with_sample_sheet(tables, request.sample_sheet)
    try:
        result = run_harmonization(tuple(tables), params, earlier, progress=progress)
    except PeakbridgeError as error:
        return _failed(HarmonizationDocument, tables, params, error)
    return Outcome(HarmonizationDocument.of(result), result)


def _failed(
    kind: type[Document], tables: Sequence[FeatureTable], params: Parameters, error: PeakbridgeError
) -> Outcome:
    document = kind(
        status="failed",
        stage=None,
        progress=0,
        attempts=1,
        error=JobError(code=error.code, message=str(error)),
        inputs=inputs_of(tables),
        params=params.model_dump(mode="json"),
        version=__version__,
    )
    return Outcome(document)
