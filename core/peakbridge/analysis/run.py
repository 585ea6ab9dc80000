"""The one entry point for work on a whole table."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.chemistry.on_tables.annotation import AnnotationParams, annotate_ions
from peakbridge.chemistry.on_tables.ion_params import IonParams
from peakbridge.chemistry.on_tables.network import NetworkParams, build_network
from peakbridge.chemistry.on_tables.standard_search import StandardsParams, find_standards
from peakbridge.chemistry.on_tables.time_conversion import (
    MobilityParams,
    RetentionIndexParams,
    convert_times,
)
from peakbridge.correction.design import plan_correction
from peakbridge.correction.params import CorrectionParams
from peakbridge.correction.run import correct_drift
from peakbridge.errors import ParameterError
from peakbridge.operations.derived_tables import merge_tables
from peakbridge.operations.result import Analysis
from peakbridge.parameters import Parameters
from peakbridge.progress import Progress, Stages
from peakbridge.quality.check import check_quality
from peakbridge.quality.limits import QualityParams, usable_limits
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import with_sequence
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

AnalysisParams = Annotated[
    QualityParams
    | CorrectionParams
    | RetentionIndexParams
    | MobilityParams
    | AnnotationParams
    | StandardsParams
    | NetworkParams,
    Field(discriminator="operation"),
]

_OPERATIONS: dict[type[Parameters], Callable[[FeatureTable, Any, Stages], Analysis]] = {
    QualityParams: check_quality,
    CorrectionParams: correct_drift,
    RetentionIndexParams: convert_times,
    MobilityParams: convert_times,
    AnnotationParams: annotate_ions,
    StandardsParams: find_standards,
    NetworkParams: build_network,
}
_MODELS = {model.model_fields["operation"].default: model for model in _OPERATIONS}


def analyze(
    source: FeatureTable | Alignment,
    params: Parameters | Mapping[str, Any],
    *,
    progress: Progress | None = None,
    based_on: FeatureTable | None = None,
) -> Analysis:
    """Run the `operation` that `params` names on a table, or on an alignment's merged table.

    ```python
    corrected = analyze(alignment, {"operation": "correction"}).table
    analyze(corrected, {"operation": "quality", "max_rsd": 0.2}).results
    ```

    `based_on` is the table that a correction or quality check gave before more batches were added.
    Give the whole study with it. The earlier values and features stay as they are, and the new
    samples are brought to their level.
    """
    settings = params if isinstance(params, Parameters) else parse_analysis_params(params)
    stages = Stages(progress)
    if isinstance(source, Alignment):
        with stages.stage("merging", 0.0):
            shown = source.shown()
            source = merge_tables(source.tables, shown, source.quality)
    if isinstance(settings, IonParams) and source.summary.neutral:
        raise ParameterError(
            "The table has neutral masses, so it shows no ions. Read it with `assumed_adduct`.",
            code="neutral_mass_only",
        )
    if based_on is None:
        analysis = _OPERATIONS[type(settings)](source, settings, stages)
    elif isinstance(settings, CorrectionParams):
        analysis = correct_drift(source, settings, stages, based_on)
    elif isinstance(settings, QualityParams):
        analysis = check_quality(source, settings, stages, based_on)
    else:
        raise ParameterError("`based_on` serves only the operations correction and quality.")
    inherited = source.summary.warnings if source.summary.format == "derived" else []
    return replace(analysis, warnings=inherited + analysis.warnings, timings=stages.timings)


def check_samples(samples: list[Sample], params: Parameters) -> None:
    """Refuse, without reading any abundance, what `analyze` would refuse for these samples."""
    if not isinstance(params, QualityParams | CorrectionParams | IonParams):
        return
    if isinstance(params, CorrectionParams):
        samples = with_sequence(samples, params.injection_order, params.batch)
    roles = Roles.of(samples, params.samples)
    if isinstance(params, QualityParams):
        usable_limits(params, roles)
    elif isinstance(params, CorrectionParams):
        plan_correction(roles, params)


def parse_analysis_params(given: Mapping[str, Any]) -> Parameters:
    operation = given.get("operation")
    if not isinstance(operation, str) or operation not in _MODELS:
        raise ParameterError(f"Set `operation` to one of {', '.join(_MODELS)}.")
    return _MODELS[operation].parse(given)
