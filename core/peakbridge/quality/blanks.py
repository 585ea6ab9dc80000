"""The background that the blanks show, and a blank that is dirtier than the others."""

import re
from typing import NamedTuple

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.matrices import detected, row_mean, row_median
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import Batch, split_batches
from peakbridge.records import Reason

_FEWEST_BLANKS = 3
_SPIKE = 5
"""How many times the blanks' median a value must be to stand out."""
_TIMES_THE_USUAL = 4
_MANY_FEATURES, _LARGE_SHARE = 10, 0.05
_EXTRACTED = re.compile("proc|extr|method|prep|field|media|medium|matrix")


class DirtyBlanks(NamedTuple):
    found: Bools
    left_out: Bools
    """Those that have a clean blank of their kind in their batch."""
    doubts: list[Reason]
    warnings: list[str]


def blank_values(values: Floats, blank: Bools, batches: list[Batch]) -> Floats:
    """The blanks' columns, with 0 for a gap, or NaN where the whole batch lacks the feature."""
    blanks = np.full((len(values), blank.sum()), np.nan)
    for batch in batches:
        looked_for = np.isfinite(values[:, batch.columns]).any(axis=1, keepdims=True)
        own = batch.having(blank)
        blanks[:, blank.cumsum()[own] - 1] = np.where(
            looked_for, np.nan_to_num(values[:, own]), np.nan
        )
    return blanks


def dirty_blanks(
    values: Floats, roles: Roles, failed: Bools, ratio: Floats, limit: float, *, leave_out: bool
) -> DirtyBlanks:
    """The blanks because of which many features have a `ratio` under the `limit`.

    A blank is to blame for a feature if it has over five times the blanks' median, and the feature
    would pass without such values. It is dirty if it is to blame for ten features, or 5% of all,
    and for over four times as many as the usual blank.
    """
    blank = roles.having("blank") & ~failed
    failing = ratio < limit
    blamed = np.zeros((failing.sum(), len(blank)), dtype=bool)
    if blank.sum() >= _FEWEST_BLANKS:
        blanks = blank_values(detected(values[failing]), blank, split_batches(roles.samples))
        spikes = blanks > _SPIKE * row_median(blanks)[:, None]
        clean = row_mean(np.where(spikes, np.nan, blanks))
        would_pass = ratio[failing] * row_mean(blanks) >= limit * clean
        blamed[:, blank] = spikes & would_pass[:, None]
    counts = blamed.sum(axis=0)
    usual = np.median(counts[blank]) if blank.any() else 0
    many = max(3, min(_MANY_FEATURES, _LARGE_SHARE * len(values)))
    found, has_clean_twin = _at_fault((counts >= many) & (counts > _TIMES_THE_USUAL * usual), roles)
    left_out = found & has_clean_twin & leave_out
    if not found.any():
        return DirtyBlanks(found, left_out, [], [])
    features = int(blamed[:, found].any(axis=1).sum())
    message = (
        f"These blanks are far dirtier than the others, and alone make {features:,} features fail "
        f"`min_blank_ratio`: {some_names(roles.names(found))}. "
    )
    if left_out.any():
        message += f"The blank ratio therefore leaves out {some_names(roles.names(left_out))}. "
    message += "If they are spoilt, name them in `samples.ignore`; if they show the true "
    message += "background, name only them in `samples.blank`."
    if features < _LARGE_SHARE * len(values):
        return DirtyBlanks(found, left_out, [], [message])
    return DirtyBlanks(found, left_out, [Reason(code="dirty_blank", message=message)], [message])


def _at_fault(dirty: Bools, roles: Roles) -> tuple[Bools, Bools]:
    """The dirty blanks that are not meant to be, and those with a clean one of their kind nearby.

    A blank that went through the extraction is dirtier than solvent, and blanks of one kind or
    batch that are all dirty bear each other out.
    """
    blank = roles.having("blank")
    described = (f"{one.sample_type} {one.sample_class} {one.column}" for one in roles.samples)
    kinds = np.array([re.sub("[^a-z]", "", text.lower()) for text in described], dtype=object)
    batches = np.array([sample.batch for sample in roles.samples], dtype=object)
    found, has_clean_twin = np.zeros((2, len(dirty)), dtype=bool)
    for at in np.flatnonzero(dirty):
        alike, nearby = blank & (kinds == kinds[at]), blank & (batches == batches[at])
        has_clean_twin[at] = (alike & nearby & ~dirty).any()
        borne_out = any(own.sum() > 1 and dirty[own].all() for own in (alike, nearby))
        found[at] = has_clean_twin[at] or not (borne_out or _EXTRACTED.search(kinds[at]))
    return found, has_clean_twin
