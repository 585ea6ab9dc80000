"""Whether a table holds positive ions, negative ones, or both."""

import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.tables.columns.roles import Roles
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.grids.grid import quoted
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.options import Polarity

_FORMS = (
    r"(?:^|[^a-z]){word}(?:$|[^a-z])",  # negative, pos_17
    r"^(?:esi)? ?\(?{sign}\)?$",  # +, ESI(-)
    r"\]\d?{sign}\d?(?:$|[ ;,])",  # [M+Na]+, [M-2H]-2
    r"^\[?m{sign}h\]?$",
)
_POSITIVE = "|".join(_FORMS).format(word="pos(?:itive)?", sign=r"\+")
_NEGATIVE = "|".join(_FORMS).format(word="neg(?:ative)?", sign="[-\u2212]")
_STRAY_SHARE = 0.02  # a few library hits of the other polarity are usual
_FEWEST_SIGNS = 3


def polarity_columns(layout: Layout, roles: Roles) -> list[int]:
    """The columns that may tell each feature's polarity, the plainest first."""
    named = [at for at, name in enumerate(layout.names) if squashed(name) in common("polarity")]
    return named[:1] + [roles[role] for role in ("adduct", "key") if role in roles]


def find_polarity(layout: Layout, columns: list[int], scan: Scan) -> Polarity | None:
    """By the first column that shows one, or else as the format states it. Both get a warning."""
    shown: list[Polarity] = []
    for column in columns:
        cells = pc.utf8_trim_whitespace(scan.cells(column).cast(pa.string()))
        if not _count(cells, r"^\+$") and not _is_dashes_for_negative(layout, column, cells):
            cells = cells.filter(pc.not_equal(cells, "-"))
        positive, negative = _count(cells, _POSITIVE), _count(cells, _NEGATIVE)
        if min(positive, negative) > _STRAY_SHARE * (positive + negative):
            layout.warnings.append(
                f"Column {quoted(layout.names[column])} shows {positive:,} positive and "
                f"{negative:,} negative ions. Matching ignores polarity, so if both were "
                "measured, split the table and align each polarity alone."
            )
            return None
        if max(positive, negative) >= min(_FEWEST_SIGNS, scan.height):
            shown.append("positive" if positive > negative else "negative")
    return shown[0] if shown else _stated(layout.polarity_statements)


def _is_dashes_for_negative(layout: Layout, column: int, cells: pa.ChunkedArray) -> bool:
    """A dash alone says that there is no value, unless it fills a column named for polarity."""
    return "polarity" in squashed(layout.names[column]) and _count(cells, "^-$") == len(cells)


def _stated(statements: list[str]) -> Polarity | None:
    cells = pa.chunked_array([statements], pa.string())
    positive, negative = _count(cells, _POSITIVE), _count(cells, _NEGATIVE)
    if bool(positive) == bool(negative):
        return None
    return "positive" if positive else "negative"


def _count(cells: pa.ChunkedArray, pattern: str) -> int:
    found = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return int(pc.sum(found, min_count=0).as_py())
