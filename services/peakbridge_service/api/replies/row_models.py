"""The rows of the result tables as the contract shows them, derived from the stored columns."""

from dataclasses import fields
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model
from sqlalchemy import Column

from peakbridge.internal import LINE_COLUMNS, REMOVED_COLUMNS, Features
from peakbridge_service.store.results.rows import value_columns
from peakbridge_service.store.schema import alignments as schema


def _row_model(name: str, doc: str, columns: list[Column[Any]], **more: Any) -> Any:
    typed: dict[str, Any] = {
        str(column.name): (
            column.type.python_type | None if column.nullable else column.type.python_type,
            Field(description=column.doc),
        )
        for column in columns
    }
    return create_model(name, __doc__=doc, **typed, **more)


_OWN = {field.name for field in fields(Features)}
_FEATURE = [column for column in value_columns(schema.unmatched) if column.name in _OWN]

Pair: type[BaseModel] = _row_model("Pair", "A candidate pair.", value_columns(schema.pairs))
Anchor: type[BaseModel] = _row_model(
    "Anchor",
    "A pair that the RT curve rests on. Under `auto` it rests on all pairs, and these are the"
    " landmarks and up to 500 sure matches along the run.",
    value_columns(schema.anchors),
)
Unmatched: type[BaseModel] = _row_model(
    "Unmatched", "A feature that found no partner.", value_columns(schema.unmatched)
)
Feature: type[BaseModel] = _row_model("Feature", "A feature that passed the filters.", _FEATURE)
RemovedFeature: type[BaseModel] = _row_model(
    "RemovedFeature",
    "A row that a filter took, or that is no feature.",
    [column for column in _FEATURE if column.name in set(REMOVED_COLUMNS) - {"mz", "rt"}],
    mz=(float | None, Field(description="Null only in an invalid row.")),
    rt=(float | None, Field(description="Minutes. Null only in an invalid row.")),
    reason=(str, Field(description="invalid, no_adduct, polarity, rt, duplicate or missingness.")),
    absorbed_by=(int | None, Field(description="The row of the duplicate that was kept.")),
)
Line: type[BaseModel] = _row_model(
    "Line",
    "Each line is a merged feature. With `carry_names`, it also has `name`, `name_source` and "
    "`name_conflicts`. It has `excluded` if `min_datasets` is 1, and `part_of` if a line needs at "
    "most half of the datasets. Then come `row_n`, `key_n`, `id_n`, `adduct_n`, `mz_n` and `rt_n` "
    "for each dataset n, with `feature_id_n` if it is a finished study, "
    "and all samples and extra columns. An absent value is empty, not zero. A "
    "name that occurs twice gets its dataset's name in front, as in `batch2:QC1`.",
    [column for column in value_columns(schema.lines) if column.name in LINE_COLUMNS],
    datasets=(str, Field(description="The numbers of the datasets that hold it, as in 1;2;5.")),
    __config__=ConfigDict(extra="allow"),
)
