"""What can be refused from the parameters and the datasets' names, before any work is done."""

from collections.abc import Sequence

from peakbridge.alignment.params.auto import AutoParams, in_study_form
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.params.study import MAX_DATASETS
from peakbridge.errors import LimitError, ParameterError


def check_request(params: AlignmentParams, names: Sequence[str]) -> None:
    """Raise the first fault of these parameters for datasets of these names."""
    count = len(names)
    if count < 2:
        raise ParameterError(f"An alignment needs at least two datasets, not {count}.")
    if count > MAX_DATASETS:
        raise LimitError(f"An alignment takes at most {MAX_DATASETS} datasets, not {count}.")
    if params.fewest_datasets(count) > count:
        raise ParameterError(
            f"min_datasets is {params.min_datasets}, but there are only {count} datasets."
        )
    named_reference(params, names)
    landmarks = in_study_form(params.landmarks) if isinstance(params, AutoParams) else ()
    if (listed := max((each.datasets for each in landmarks), default=0)) > count:
        raise ParameterError(
            f"landmarks: one has entries for {listed} datasets, but there are {count}. Give one"
            " entry, or null, for each dataset."
        )
    by_row = _settings_by_row(params)
    if by_row and count > 2:
        raise ParameterError(
            f"{by_row} refers to the rows of two tables, but there are {count}. Leave it out (or"
            " set it to its default), or align two tables."
        )


def named_reference(params: AlignmentParams, names: Sequence[str]) -> int | None:
    """The number of the dataset that the user chose as the reference."""
    reference = params.reference
    if isinstance(reference, str):
        if list(names).count(reference) != 1:
            raise ParameterError(
                f"reference: {reference[:80]!r} is not the name of exactly one dataset. Give its"
                f" number, from 1 to {len(names)}."
            )
        return list(names).index(reference) + 1
    if reference is not None and reference > len(names):
        raise ParameterError(f"reference is {reference}, but there are {len(names)} datasets.")
    return reference


def _settings_by_row(params: AlignmentParams) -> str | None:
    if isinstance(params, AutoParams):
        return None
    in_use = {
        "anchors.add": params.anchors.add,
        "anchors.exclude": params.anchors.exclude,
        "fit.weights": isinstance(params.fit.weights, Sequence),
    }
    return next((name for name, used in in_use.items() if used), None)
