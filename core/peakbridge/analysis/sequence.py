"""The batches of a table, and the order of injection within each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from peakbridge.analysis.result import some_names
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.errors import ParameterError
from peakbridge.tables.summary import Sample


@dataclass(frozen=True, eq=False)
class Batch:
    name: str
    columns: Ints
    """Its samples' positions in the table, in the order of injection if that is known."""
    order: Floats | None
    is_qc: Bools

    @property
    def qc_columns(self) -> Ints:
        return self.columns[self.is_qc]


def with_sequence(
    samples: list[Sample],
    order: Mapping[str, int] | Literal["columns"] | None,
    batch: Mapping[str, str] | None,
) -> list[Sample]:
    """The samples, with the user's word on order and batch laid over the file's."""
    names = [sample.name for sample in samples]
    if isinstance(order, str):
        order = {name: place for place, name in enumerate(names, 1)}
    given: dict[str, Mapping[str, object]] = {"injection_order": order or {}, "batch": batch or {}}
    for field, values in given.items():
        if unknown := sorted(values.keys() - names):
            raise ParameterError(
                f"`{field}` names samples that the table lacks: {some_names(unknown)}. "
                f"It has {some_names(names)}.",
                code="unknown_sample",
            )
    return [
        sample.model_copy(update={f: v[sample.name] for f, v in given.items() if sample.name in v})
        for sample in samples
    ]


def split_batches(samples: list[Sample], is_qc: Bools) -> list[Batch]:
    """Samples that name no batch form one, provided that none does."""
    unplaced = [sample.name for sample in samples if not sample.batch]
    if 0 < len(unplaced) < len(samples):
        raise ParameterError(f"These samples have no batch: {some_names(unplaced)}. Set `batch`.")
    codes, names = pd.factorize(np.array([sample.batch or "all" for sample in samples], object))
    orders = np.array([sample.injection_order for sample in samples], dtype=np.float64)
    batches = []
    for code, name in enumerate(names):
        columns = np.flatnonzero(codes == code)
        order = None
        # An order with gaps in our knowledge, or with repeats, places no sample reliably.
        if len(np.unique(orders[columns][np.isfinite(orders[columns])])) == len(columns):
            columns = columns[np.argsort(orders[columns])]
            order = orders[columns]
        batches.append(Batch(str(name), columns, order, is_qc[columns]))
    return batches
