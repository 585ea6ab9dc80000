"""The batches of a table, and the order of injection within each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.errors import ParameterError
from peakbridge.operations.result import some_names
from peakbridge.tables.summary import Sample


@dataclass(frozen=True, eq=False)
class Batch:
    name: str
    columns: Ints
    """Its samples' positions in the table, in the order of injection if that is known."""
    order: Floats | None
    """A sample that has none, among others that do, stands in the middle."""
    unplaced: Ints
    """The columns of those samples."""

    def having(self, chosen: Bools) -> Ints:
        """Its columns among the `chosen` samples of the table."""
        return self.columns[chosen[self.columns]]

    def repeats(self) -> Ints:
        """The columns of samples that share their place in the order with another."""
        if self.order is None:
            return self.columns[:0]
        placed = ~np.isin(self.columns, self.unplaced)
        return self.columns[placed][pd.Index(self.order[placed]).duplicated(keep=False)]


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

    def amended(sample: Sample) -> Sample:
        facts = {fact: by[sample.name] for fact, by in given.items() if sample.name in by}
        sources = sample.sources | dict.fromkeys(facts, "parameters")
        return sample.model_copy(update={**facts, "sources": sources})

    return list(map(amended, samples))


def split_batches(samples: list[Sample]) -> list[Batch]:
    """Samples that name no batch form one. An order counts if it tells most samples apart."""
    codes, names = pd.factorize(np.array([sample.batch or "all" for sample in samples], object))
    orders = np.array([sample.injection_order for sample in samples], dtype=np.float64)
    batches = []
    for code, name in enumerate(names):
        columns = np.flatnonzero(codes == code)
        order, known = orders[columns], np.isfinite(orders[columns])
        if 2 * len(np.unique(order[known])) < max(len(columns), 3):
            batches.append(Batch(str(name), columns, None, columns[:0]))
            continue
        order[~known] = np.median(order[known])
        by_order = np.lexsort((np.array([samples[at].name for at in columns]), order))
        batches.append(Batch(str(name), columns[by_order], order[by_order], columns[~known]))
    return batches


def in_run_order(batches: list[Batch], samples: list[Sample]) -> Ints:
    """All columns, batch after batch, in an order that does not depend on the table's."""

    def start(batch: Batch) -> tuple[float, str]:
        first = min(samples[at].column for at in batch.columns)
        return 0 if batch.order is None else batch.order[0], first

    return np.concatenate([batch.columns for batch in sorted(batches, key=start)])
