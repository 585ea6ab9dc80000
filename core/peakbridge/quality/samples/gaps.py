"""Groups of study samples that lack many features or differ in most, which no accident explains."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import blocks
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.associations import association
from peakbridge.quality.samples.flags import Flags
from peakbridge.quality.samples.roles import Roles
from peakbridge.records import Reason

MANY_GAPS = 0.3
"""The further share of the features that a study sample must lack to stand out."""
_SMALLEST_GROUP, _LARGE_SHARE, _FEWEST_FEATURES = 5, 0.1, 20


def is_a_group(marked: Bools, roles: Roles) -> bool:
    """Whether five or more study samples are over a tenth of all, or gather in a class."""
    study = roles.having("study")
    if marked.sum() < _SMALLEST_GROUP:
        return False
    is_large = marked.sum() > _LARGE_SHARE * study.sum()
    return bool(is_large or association(marked[study], roles.classes()[0][study]))


def gappy_samples(values: Floats, roles: Roles, failed: Bools, *, by_batch: bool) -> Bools:
    """The study samples that lack a further 30% of the features, beside the fullest tenth.

    With `by_batch`, that tenth is of the sample's own batch.
    """
    study = roles.having("study") & ~failed
    if len(values) < _FEWEST_FEATURES or not study.any():
        return np.zeros_like(study)
    seen = sum((values[part] > 0).sum(axis=0) for part in blocks(*values.shape))
    shares = pd.Series(np.where(study, seen / len(values), np.nan))
    fullest = shares.groupby(_batches(roles) * by_batch).transform("quantile", 0.9)
    return np.asarray(fullest - shares > MANY_GAPS)


def follows(marked: Bools, roles: Roles) -> list[str]:
    """Which of `classes` and `batches` the marked study samples follow, beyond chance."""
    study = roles.having("study")
    groupings = {"classes": roles.classes()[0], "batches": _batches(roles)}
    if marked.sum() < _SMALLEST_GROUP:
        return []
    return [name for name, codes in groupings.items() if association(marked[study], codes[study])]


def group_doubts(roles: Roles, flags: Flags) -> Iterator[Reason]:
    """The reasons for the flags `many_gaps` and `unlike_the_rest`."""
    if "many_gaps" in flags and (marked := flags["many_gaps"]).any():
        yield Reason(
            code="uneven_gaps",
            message=f"{_count(marked, roles)} lack far more features than the others, and are "
            f"flagged `many_gaps`. {_whereabouts(marked, roles)} So many are no accident of "
            "injection, and they count in every figure. Check how they were prepared and how "
            "their peaks were picked: the gaps, imputed or not, will look like biology.",
        )
    if "unlike_the_rest" in flags and (marked := flags["unlike_the_rest"]).any():
        yield Reason(
            code="samples_of_two_kinds",
            message=f"{_count(marked, roles)} differ from the others in most features, and are "
            f"flagged `unlike_the_rest`. {_whereabouts(marked, roles)} So many are no accident of "
            "injection. If they are another kind of sample, give them a class of their own.",
        )


def _count(marked: Bools, roles: Roles) -> str:
    return f"{marked.sum():,} of {roles.having('study').sum():,} study samples"


def _whereabouts(marked: Bools, roles: Roles) -> str:
    """What they follow, with the class and batch that hold the most beyond their due."""
    followed = follows(marked, roles)
    if not followed:
        return f"They follow no class or batch: {some_names(roles.names(marked), 3)}."
    study, (classes, names), batches = roles.having("study"), roles.classes(), _batches(roles)
    cells = classes * ("classes" in followed) + len(names) * batches * ("batches" in followed)
    surplus = np.bincount(cells[study], marked[study] - marked[study].mean())
    members = study & (cells == surplus.argmax())
    first = members.argmax()
    name = names[classes[first]]
    places = {
        "classes": f" of the class {name!r}" if name else " of no class or of very small ones",
        "batches": f" in the batch {roles.samples[first].batch!r}",
    }
    return (
        f"They follow the {' and the '.join(followed)}: {(marked & members).sum():,} are among the "
        f"{members.sum():,} samples{''.join(places[name] for name in followed)}."
    )


def _batches(roles: Roles) -> Ints:
    return pd.factorize(np.array([sample.batch or "" for sample in roles.samples], object))[0]
