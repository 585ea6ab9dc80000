"""QC metrics for every feature, and a table of those that pass."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from peakbridge.analysis.derived import derive_table
from peakbridge.analysis.result import Analysis, feature_frame, median_figure
from peakbridge.analysis.roles import Role, Roles, SampleRoles, detected
from peakbridge.arrays import Bools, Floats
from peakbridge.errors import ParameterError
from peakbridge.parameters import Parameters
from peakbridge.progress import Stages
from peakbridge.quality.metrics import d_ratio, percent_missing, row_mean, rsd
from peakbridge.tables.table import FeatureTable

FEWEST_FOR_SPREAD = 3
_Positive = Annotated[float, Field(gt=0)]
_Percent = Annotated[float, Field(ge=0, le=100)]

# Each limit's metric, and the samples without which it cannot be judged.
_FILTERS: dict[str, tuple[str, dict[Role, int]]] = {
    "max_missing_percent": ("missing_percent", {"study": 1}),
    "max_qc_missing_percent": ("qc_missing_percent", {"qc": 1}),
    "min_blank_ratio": ("blank_ratio", {"study": 1, "blank": 1}),
    "max_rsd": ("rsd", {"qc": FEWEST_FOR_SPREAD}),
    "max_d_ratio": ("d_ratio", {"qc": FEWEST_FOR_SPREAD, "study": FEWEST_FOR_SPREAD}),
}


def _as_fraction(limit: float) -> float:
    if limit >= 5:
        raise ValueError(f"give a fraction, not a percentage: {limit / 100:g} for {limit:g}%")
    return limit


class QualityParams(Parameters):
    """QC metrics and filters. `null` turns a limit off. Zero counts as missing."""

    operation: Literal["quality"] = "quality"
    samples: SampleRoles = SampleRoles()
    max_missing_percent: _Percent | None = 50
    """Among the study samples."""
    max_qc_missing_percent: _Percent | None = 30
    """Among the QC samples."""
    min_blank_ratio: _Positive | None = 2
    """The study samples' mean over the blanks'. A feature that no blank shows passes."""
    max_rsd: Annotated[_Positive, AfterValidator(_as_fraction)] | None = 0.3
    """Relative standard deviation among the QC samples, as a fraction."""
    max_d_ratio: Annotated[_Positive, AfterValidator(_as_fraction)] | None = 0.5
    """The QC samples' spread over the study samples'."""
    robust: bool = False
    """Use median and MAD for `rsd` and `d_ratio`, not mean and standard deviation."""


def check_quality(table: FeatureTable, params: QualityParams, stages: Stages) -> Analysis:
    roles = Roles.of(table.summary.samples, params.samples)
    limits, warnings = usable_limits(params, roles)
    with stages.stage("metrics", 0.2):
        values = table.cells.abundances(table.features.row)
        metrics = _metrics(values, roles, params.robust)
        failures = {
            name: _fails(name, metrics[_FILTERS[name][0]], at) for name, at in limits.items()
        }
        failed = np.full(len(values), "", dtype=object)
        for name, fails in failures.items():
            failed[fails] += f";{name}"
        passed = failed == ""
    with stages.stage("table", 0.7):
        filtered = (
            derive_table(table, "filtered", keep=passed, values=values) if passed.any() else None
        )
    if filtered is None:
        warnings.append("No feature passes, so there is no new table. Loosen the limits.")
    stats = {
        "features": len(passed),
        "passed": int(passed.sum()),
        "failed": {name: int(fails.sum()) for name, fails in failures.items()},
        "median_rsd": median_figure(metrics["rsd"]),
        "median_rsd_passed": median_figure(metrics["rsd"][passed]),
        "samples": roles.listed(),
    }
    reasons = pd.array([text.removeprefix(";") for text in failed], dtype="str")
    finite = {name: np.where(np.isinf(metric), np.nan, metric) for name, metric in metrics.items()}
    results = feature_frame(table.features, **finite, passed=passed, failed=reasons)
    effective = params.updated({name: limits.get(name) for name in _FILTERS})
    return Analysis(effective, results, stats, roles.warnings + warnings, filtered)


def replicate_rsd(values: Floats, *, robust: bool = False) -> Floats:
    """The RSD of each line that has enough values for one to mean anything."""
    enough = np.isfinite(values).sum(axis=1) >= FEWEST_FOR_SPREAD
    return np.where(enough, rsd(values, robust=robust), np.nan)


def _metrics(values: Floats, roles: Roles, robust: bool) -> dict[str, Floats]:
    study = detected(values[:, roles.having("study")])
    qc = detected(values[:, roles.having("qc")])
    blanks = detected(values[:, roles.having("blank")])
    background = np.nan_to_num(row_mean(blanks)) if blanks.size else np.nan
    qc_rsd = replicate_rsd(qc, robust=robust)
    with np.errstate(divide="ignore", invalid="ignore"):
        blank_ratio = row_mean(study) / background
    return {
        "missing_percent": percent_missing(study),
        "qc_missing_percent": percent_missing(qc),
        "blank_ratio": blank_ratio,
        "rsd": qc_rsd,
        "d_ratio": np.where(np.isnan(qc_rsd), np.nan, d_ratio(study, qc, robust=robust)),
    }


def _fails(name: str, metric: Floats, limit: float) -> Bools:
    """A feature with too few values to be judged fails."""
    return ~(metric >= limit if name.startswith("min") else metric <= limit)


def usable_limits(params: QualityParams, roles: Roles) -> tuple[dict[str, float], list[str]]:
    """A limit that the samples cannot serve is skipped if it is a default, and else refused."""
    limits, warnings = {}, []
    for name, (_, needs) in _FILTERS.items():
        if (limit := getattr(params, name)) is None:
            continue
        short = [f"{n} {role}" for role, n in needs.items() if roles.having(role).sum() < n]
        if not short:
            limits[name] = limit
            continue
        cause = f"`{name}` needs at least {' and '.join(short)} sample(s)"
        if name in params.model_fields_set:
            raise ParameterError(f"{cause}; name them in `samples`.", code="too_few_samples")
        warnings.append(f"{cause}, so it was not applied.")
    return limits, warnings
