"""How concentrated each sample is, as the log of the factor that it is divided by."""

import re
from typing import NamedTuple

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import (
    by_blocks,
    log_abundances,
    robust_spread,
    row_mean,
    row_median,
)
from peakbridge.correction.params import ByColumn, ByStandards
from peakbridge.errors import ParameterError
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.records import Reason
from peakbridge.tables.features import Features

_AMOUNT = re.compile(r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?", re.IGNORECASE)
_FEWEST_FEATURES, _FEWEST_SAMPLES = 20, 5
_RARE = 5
"""So many robust standard deviations are no chance."""
_ODD_FOLD, _GROSS_FOLD = 1.5, 3.0
_NOISY_SPREAD, _TIMES_AS_NOISY = 0.3, 3


class Factors(NamedTuple):
    logs: Floats
    """The log of each sample's factor, or NaN where it gives none."""
    odd_standard: Bools
    """The samples in which an internal standard was not believed."""
    doubts: list[Reason]
    warnings: list[str]


def to_normalize(way: str | ByStandards | ByColumn | None, roles: Roles, failed: Bools) -> Bools:
    """Blanks and a dilution series are meant to be faint, and a failed QC should look it."""
    if way is None:
        return np.zeros_like(failed)
    pools = roles.having("qc", "held_out") & ~failed & (not isinstance(way, ByColumn))
    return np.asarray(roles.having("study") | pools)


def normalization_factors(
    way: str | ByStandards | ByColumn,
    logs: Floats,
    features: Features,
    roles: Roles,
    usual: Bools,
    alike: list[Ints],
) -> Factors:
    """The `usual` samples have a median of zero. `alike` holds each batch's samples of one role."""
    none = np.zeros(logs.shape[1], dtype=bool)
    if isinstance(way, ByColumn):
        factors = log_abundances(column_amounts(roles, way.column)) * (-1 if way.multiply else 1)
        factors -= row_median(factors[roles.having("study")])
        return Factors(factors, none, _direction_doubts(way, factors, logs, roles), [])
    if isinstance(way, ByStandards):
        lines = _standard_lines(features, way.standards)
        standards = {at: features.id[at] or f"row {features.row[at]}" for at in lines.tolist()}
        found = _by_standards(logs, standards, roles, usual, alike)
        return found._replace(logs=found.logs - row_median(found.logs[usual]))
    if way == "pqn":
        factors = median_quotients(logs, usual)
    elif way == "median":
        factors = by_blocks(row_median, logs.T)
    else:
        factors = log_abundances(by_blocks(lambda part: np.nansum(np.exp(part), axis=1), logs.T))
    return Factors(factors - row_median(factors[usual]), none, [], [])


def _by_standards(
    logs: Floats, standards: dict[int, str], roles: Roles, usual: Bools, alike: list[Ints]
) -> Factors:
    """The mean log ratio of the standards to their medians, without those that are not believed.

    `standards` gives their names by line. They are compared within the sets of samples that are
    `alike`, as each has a level of its own in each batch.
    """
    lines = np.array(list(standards))
    ratios = logs[lines] - row_median(logs[np.ix_(lines, usual)])[:, None]
    if len(logs) < _FEWEST_FEATURES or sum(map(len, alike)) < _FEWEST_SAMPLES:
        return Factors(row_mean(ratios.T), np.zeros_like(usual), [], [])
    both = np.vstack([ratios, median_quotients(logs, usual)])
    levels = np.zeros_like(both)
    for columns in alike:
        levels[:, columns] = row_median(both[:, columns])[:, None]
    judged = np.isin(np.arange(len(usual)), np.concatenate(alike))
    both = np.where(judged, both - levels, np.nan)
    deviations, signal, levels = both[:-1], both[-1], levels[:-1]
    spreads = np.fmin(robust_spread(deviations), robust_spread(deviations - signal))
    noisy = spreads > np.fmax(_NOISY_SPREAD, _TIMES_AS_NOISY * np.fmin.reduce(spreads))
    deviations, levels = deviations[~noisy], levels[~noisy]
    odd = _odd_standards(deviations, signal)
    factors = row_mean(np.where(odd, np.nan, deviations).T) + row_mean(levels.T)
    warnings = []
    if noisy.any():
        names = [standards[at] for at in lines[noisy].tolist()]
        warnings.append(
            "These internal standards vary far more than the others, and were left out: "
            f"{some_names(names)}."
        )
    if names := roles.names(odd.any(axis=0) & np.isfinite(factors)):
        warnings.append(
            f"In these samples an internal standard disagrees with the rest, and was left out: "
            f"{some_names(names, 20)}. They are flagged `odd_standard`; check its integration."
        )
    return Factors(factors, np.asarray(odd.any(axis=0)), [], warnings)


def _odd_standards(deviations: Floats, signal: Floats) -> Bools:
    """Standards by samples: the values that neither the other standards nor the signal bear out.

    In each sample, the standard nearest to the median of them all is believed. A tie is broken in
    favour of what lies between no change and the change in the sample's overall `signal`.
    """
    low, high = np.fmin(signal, 0), np.fmax(signal, 0)
    is_tied = np.isfinite(deviations).sum(axis=0) % 2 == 0
    casting_vote = np.where(is_tied, row_mean(deviations.T).clip(low, high), np.nan)
    vote = row_median(np.vstack([deviations, casting_vote]).T)
    nearest = np.nan_to_num(np.abs(deviations - vote), nan=np.inf).argmin(axis=0)
    believed = deviations[nearest, np.arange(len(signal))]
    # A standard's distance from the mean of two is half its distance from the other.
    count = len(deviations)
    usual = robust_spread(deviations - row_mean(deviations.T)) * count / max(count - 1, 1)
    odd = np.abs(deviations - believed) > np.fmax(np.log(_ODD_FOLD), _RARE * usual)[:, None]
    # If all are far off and the other features are not, the standards were not added as usual.
    unexplained = np.abs(believed - believed.clip(low, high))
    scatter = np.fmin(robust_spread(believed), robust_spread(believed - signal))
    limit = np.fmax(np.log(_GROSS_FOLD), _RARE * scatter)
    return np.asarray((odd | (unexplained > limit)) & np.isfinite(deviations))


def _direction_doubts(way: ByColumn, factors: Floats, logs: Floats, roles: Roles) -> list[Reason]:
    """Whether the samples' overall signal runs against the factors that it is to be divided by.

    The slope of log signal on log factor is 1 if the factors are right, and -1 if they are upside
    down. A column that is named for a dilution is divided by only if the slope bears that out.
    """
    study = roles.having("study")
    signal = median_quotients(logs, study)
    used = study & np.isfinite(factors) & np.isfinite(signal)
    if used.sum() < 3 or np.ptp(factors[used]) < 1e-9:
        return []
    x, y = (own[used] - own[used].mean() for own in (factors, signal))
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))
    is_dilution = "dilut" in way.column.lower() and not way.multiply
    if slope >= (0.25 if is_dilution else min(-0.5, -3 * error)):
        return []
    done, cure = ("multiplied", "false") if way.multiply else ("divided", "true")
    message = (
        f"The samples were {done} by {way.column!r}, but their overall signal does not bear that "
        f"out. A dilution factor must be multiplied by, and an amount divided by; set "
        f'`"multiply": {cure}` beside `column`.'
    )
    return [Reason(code="normalized_backwards", message=message)]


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
