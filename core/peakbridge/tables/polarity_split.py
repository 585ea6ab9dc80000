"""One table for each polarity, from a table that holds both."""

import numpy as np

from peakbridge.errors import TableError
from peakbridge.tables.options import Polarity
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.filters import keep_polarity
from peakbridge.tables.values.polarity import SIGNS, first_signs, signs_of


def split_polarities(table: FeatureTable) -> dict[Polarity, FeatureTable]:
    """The table's positive and its negative features. Rows keep their numbers.

    A table of one polarity comes back as it is, and one whose polarity is unknown gives nothing.
    """
    summary, features = table.summary, table.features
    if not summary.both_polarities:
        return {summary.polarity: table} if summary.polarity else {}
    columns = [(features.adduct, ""), (features.key, "")]
    if name := summary.columns.annotations.get("polarity"):
        columns.insert(0, (table.extras[name].astype("str").fillna("").to_numpy(object), name))
    signs = first_signs([signs_of(texts, column) for texts, column in columns])
    if len(unsigned := features.row[signs == 0]):
        raise TableError(
            f"{table.name!r} holds both polarities, but {len(unsigned):,} rows show neither, the "
            f"first being row {unsigned[0]}. Give every row its polarity in a column `polarity`.",
            code="unknown_polarity",
            row=int(unsigned[0]),
        )
    return {
        polarity: keep_polarity(table, polarity, signs != sign)
        for polarity, sign in SIGNS.items()
        if np.any(signs == sign)
    }
