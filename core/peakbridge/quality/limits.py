"""The limits of a quality check, and the features that fail them."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from peakbridge.arrays import Bools, Floats
from peakbridge.errors import ParameterError
from peakbridge.parameters import Parameters
from peakbridge.quality.feature_metrics import FEWEST_FOR_SPREAD, Metrics, feature_metrics
from peakbridge.quality.imputation import Imputation
from peakbridge.quality.samples.roles import Roles, SampleRoles
from peakbridge.tables.sample_sheets.role_words import Role

_Positive = Annotated[float, Field(gt=0)]
_Percent = Annotated[float, Field(ge=0, le=100)]

# Each limit's metric, and the samples without which it cannot be judged.
FILTERS: dict[str, tuple[str, dict[Role, int]]] = {
    "max_missing_percent": ("missing_percent", {"study": 1}),
    "max_qc_missing_percent": ("qc_missing_percent", {"qc": 1}),
    "min_blank_ratio": ("blank_ratio", {"study": 1, "blank": 1}),
    "max_rsd": ("rsd", {"qc": FEWEST_FOR_SPREAD}),
    "max_d_ratio": ("d_ratio", {"qc": FEWEST_FOR_SPREAD, "study": FEWEST_FOR_SPREAD}),
    "min_linearity": ("linearity", {"dilution": 2}),
}


def _as_fraction(limit: float) -> float:
    if limit >= 5:
        raise ValueError(f"give a fraction, not a percentage: {limit / 100:g} for {limit:g}%")
    return limit


class QualityParams(Parameters):
    """QC metrics and filters. `null` turns a limit off. An abundance of zero or less is missing.

    A feature with fewer than three QC values fails `max_rsd` and `max_d_ratio`. A limit whose
    samples are absent is skipped with a warning if it has its default value, and refused otherwise.
    """

    operation: Literal["quality"] = "quality"
    """The kind of analysis."""
    samples: SampleRoles = SampleRoles()
    """Which samples are QCs, blanks and so on, where the sample sheet does not say."""
    max_missing_percent: _Percent | None = 50
    """The highest percentage of the study samples that may lack a feature."""
    max_qc_missing_percent: _Percent | None = 30
    """The highest percentage of the QCs that may lack a feature. Of several materials in a batch,
    the one that shows it best counts."""
    min_blank_ratio: _Positive | None = 2
    """The lowest ratio of the study samples' mean to the blanks'. A blank that lacks the feature
    counts as zero, unless its whole batch lacks it."""
    max_rsd: Annotated[_Positive, AfterValidator(_as_fraction)] | None = 0.3
    """The highest relative standard deviation among the QCs of each material, as a fraction."""
    max_d_ratio: Annotated[_Positive, AfterValidator(_as_fraction)] | None = 0.5
    """The highest ratio of the QCs' spread to the study samples'. With several QC materials, it is
    the ratio of the RSDs."""
    robust: bool = False
    """Use median and MAD for `rsd` and `d_ratio`, not mean and standard deviation."""
    min_linearity: Annotated[float, Field(ge=-1, le=1)] | None = None
    """The lowest correlation of abundance and concentration in a dilution series; 0.7 is usual. A
    feature that shows at fewer than three dilutions fails."""
    per_class: bool = False
    """Judge `max_missing_percent` and `min_blank_ratio` in each feature's best class of three or
    more samples. That keeps a compound that only one group has, if the QCs show it too."""
    impute: Imputation | None = None
    """Fill the gaps after filtering, with half the feature's minimum or from the five most similar
    samples of the same role and material. Blanks and failed injections are not filled, and half the
    minimum fills no gaps that follow a batch. The column `imputed` names the filled samples. Never
    correct an imputed table."""
    find_failed: bool = True
    """Find failed injections, unless a correction has, and count them in no metric but
    `missing_percent`. It also keeps a dirty blank out of the blank ratio."""


def usable_limits(params: QualityParams, roles: Roles) -> tuple[dict[str, float], list[str]]:
    """A limit that the samples cannot serve is skipped if it is a default, and else refused."""
    limits, warnings = {}, []
    for name, (_, needs) in FILTERS.items():
        if (limit := getattr(params, name)) is None:
            continue
        short = [f"{n} {role}" for role, n in needs.items() if roles.having(role).sum() < n]
        if not short:
            limits[name] = limit
            continue
        cause = f"`{name}` needs at least {' and '.join(short)} sample(s)"
        if limit != QualityParams.model_fields[name].default:
            raise ParameterError(f"{cause}; name them in `samples`.", code="too_few_samples")
        warnings.append(f"{cause}, so it was not applied.")
    return limits, warnings


def apply_limits(
    values: Floats, roles: Roles, failed: Bools, params: QualityParams, limits: dict[str, float]
) -> tuple[Metrics, dict[str, Bools]]:
    """Each metric, and the features that fail each limit."""

    def failures_of(metrics: Metrics) -> dict[str, Bools]:
        return {
            name: _fails(name, metrics[metric], limits[name])
            for name, (metric, _) in FILTERS.items()
            if name in limits and metric in metrics
        }

    def faults(metrics: Metrics) -> Floats:
        none = np.zeros_like(metrics["missing_percent"])
        return np.asarray(np.sum([none, *failures_of(metrics).values()], axis=0))

    by_class = faults if params.per_class else None
    metrics = feature_metrics(values, roles, failed, robust=params.robust, class_faults=by_class)
    return metrics, failures_of(metrics)


def filter_counts(failures: dict[str, Bools], count: int) -> dict[str, Any]:
    """How many features fail each limit, and how many of those no earlier limit had taken."""
    removed, left = {}, np.ones(count, dtype=bool)
    for name, fails in failures.items():
        removed[name] = int((fails & left).sum())
        left &= ~fails
    failed = {name: int(fails.sum()) for name, fails in failures.items()}
    return {"features": count, "passed": int(left.sum()), "failed": failed, "removed": removed}


def _fails(name: str, metric: Floats, limit: float) -> Bools:
    """A feature with too few values to be judged fails."""
    return ~(metric >= limit if name.startswith("min") else metric <= limit)
