"""How concentrated each sample is, as the log of the factor that it is divided by."""

import re

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import by_blocks, log_abundances, row_mean, row_median
from peakbridge.correction.params import ByColumn, ByStandards
from peakbridge.errors import ParameterError
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.tables.features import Features

_AMOUNT = re.compile(r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?", re.IGNORECASE)


def to_normalize(way: str | ByStandards | ByColumn | None, roles: Roles, failed: Bools) -> Bools:
    """Blanks and a dilution series are meant to be faint, and a failed QC should look it."""
    if way is None:
        return np.zeros_like(failed)
    pools = roles.having("qc", "held_out") & ~failed & (not isinstance(way, ByColumn))
    return np.asarray(roles.having("study") | pools)


def log_factors(
    way: str | ByStandards | ByColumn, logs: Floats, features: Features, roles: Roles, usual: Bools
) -> Floats:
    """NaN where a sample gives none. The `usual` samples have a median of zero."""
    if isinstance(way, ByColumn):
        factors = log_abundances(column_amounts(roles, way.column))
        return np.asarray(factors - row_median(factors[roles.having("study")]))
    if isinstance(way, ByStandards):
        standards = logs[_standard_lines(features, way.standards)]
        factors = row_mean((standards - row_median(standards[:, usual])[:, None]).T)
    elif way == "pqn":
        factors = median_quotients(logs, usual)
    elif way == "median":
        factors = by_blocks(row_median, logs.T)
    else:
        factors = log_abundances(by_blocks(lambda part: np.nansum(np.exp(part), axis=1), logs.T))
    return np.asarray(factors - row_median(factors[usual]))


def median_quotients(logs: Floats, reference: Bools) -> Floats:
    """Each sample's median log ratio to the median of the `reference` (Dieterle et al., 2006)."""
    spectrum = by_blocks(lambda part: row_median(part[:, reference]), logs)
    return by_blocks(lambda part: row_median(part - spectrum), logs.T)


def column_amounts(roles: Roles, column: str) -> Floats:
    """The positive numbers in a column of the sample sheet; NaN for other cells."""
    headers = list(dict.fromkeys(name for sample in roles.samples for name in sample.attributes))
    alike = [header for header in headers if header.casefold() == column.casefold()]
    if not alike:
        raise ParameterError(
            f"`normalize` names the column {column!r}, but the sample sheet's further columns "
            f"are: {some_names(headers, 15) or 'none'}.",
            code="column_not_found",
        )
    header = column if column in alike else alike[0]
    cells = (sample.attributes.get(header, "") for sample in roles.samples)
    amounts = np.array(
        [float(c.replace(",", ".")) if len(c) < 40 and _AMOUNT.fullmatch(c) else 0 for c in cells]
    )
    if not (amounts[roles.having("study")] > 0).any():
        raise ParameterError(
            f"The column {column!r} holds no positive number for any study sample. Write the "
            "numbers without their unit."
        )
    return np.where(amounts > 0, amounts, np.nan)


def _standard_lines(features: Features, standards: list[str | int]) -> Ints:
    lines = []
    for standard in standards:
        found = np.flatnonzero(
            features.row == standard if isinstance(standard, int) else features.id == standard
        )
        if not len(found):
            found = np.flatnonzero(features.key == standard)
        if len(found) != 1:
            rows = some_names([str(row) for row in features.row[found]])
            cause = f"several features (rows {rows})" if rows else "no feature"
            raise ParameterError(
                f"The internal standard {standard!r} names {cause}. Give a feature's `id` or "
                "`key`, or its `row` as a number.",
                code="unknown_feature",
            )
        lines.append(found[0])
    return np.unique(lines)
