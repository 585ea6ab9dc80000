"""When a new alignment can build on an earlier one."""

from collections.abc import Sequence

import numpy as np

from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.errors import ParameterError
from peakbridge.tables.table import FeatureTable


def can_reuse(earlier: Alignment, tables: Sequence[FeatureTable], params: AlignmentParams) -> bool:
    """Whether only the view of `table` changes, so that the lines and their ids can stay."""
    view = {"carry_names"} | ({"min_datasets"} if params.method == "auto" else set())
    same_params = params.model_dump(exclude=view) == earlier.params.model_dump(exclude=view)
    return same_params and len(tables) == len(earlier.tables) and _starts_with(tables, earlier)


def check_extension(
    earlier: Alignment, tables: Sequence[FeatureTable], params: AlignmentParams
) -> None:
    """Refuse to add datasets where the earlier lines could not stand."""
    reference = named_reference(params, [table.name for table in tables])
    faults = {
        f"the method must stay {earlier.params.method}": params.method != earlier.params.method,
        "its tables must come first, in their order": not _starts_with(tables, earlier),
        f"the reference must stay dataset {earlier.stats['reference']}": (
            reference not in (None, earlier.stats["reference"])
        ),
        "its verdict must not be failed": earlier.quality.verdict == "failed",
    }
    for fault, found in faults.items():
        if found:
            raise ParameterError(
                f"To add datasets to an earlier alignment, {fault}. Or leave out `based_on`, and"
                " align all datasets afresh.",
                code="cannot_extend",
            )


def _starts_with(tables: Sequence[FeatureTable], earlier: Alignment) -> bool:
    return all(
        np.array_equal(getattr(table.features, name), getattr(before.features, name))
        for table, before in zip(tables, earlier.tables, strict=False)
        for name in ("row", "mz", "rt", "q")
    )
