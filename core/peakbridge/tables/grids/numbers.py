"""Numbers as people and programs write them.

They may have a decimal point or comma, and thousands separators. An empty cell, `NA`, `N/A`,
`#N/A`, `NaN`, `null`, `None`, `-` and the like are missing values. So are `n.d.`, `N/F` and `<LOD`,
with a warning. Other text among a sample's numbers is refused as `not_a_number`, with its row and
column, and so are Excel's errors and formulas that were never calculated.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Bools, Floats

DecimalMark = Literal[".", ","]

MISSING = (
    *("", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil", "missing", "<na>", "\\n"),
    *("#n/a", "#na", "#nv", "#n/d", "#n/b", "#null!", "-", "--", "\u2013", "\u2014", "."),
)
_UNDETECTED = ("nd", "n.d.", "n.d", "n/d", "nf", "n/f", "<lod", "< lod", "<loq", "< loq")
_USUAL_MISSING = pa.array(["", "NA", "null", "N/A", "#N/A"])
_PLAIN = r"^-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$"
_SPACERS = " '\u2019\u00a0\u2009\u202f"
_NUMBER_LIKE = re.compile(rf"[+-]?[.,]?\d(?:[\d.,]|[{_SPACERS}]\d{{3}})*+(?:[eE][+-]?\d+)?")
_CLEAR_DECIMALS = re.compile(r"([.,])(?:\d{1,2}|\d{4,})$|(?:\d{4}|^0)([.,])\d{3}$")


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats
    """NaN for each cell that is no finite number."""
    text: Bools
    """Cells that are neither a number nor a way to say that there is none."""
    undetected: Bools
    """Cells such as n.d. or <LOD."""


def parse_numbers(cells: pa.ChunkedArray, decimal: DecimalMark) -> Numbers:
    """Read a column; thousands separators are accepted only between groups of three digits."""
    values = _plain_numbers(cells, decimal)
    if values is None:
        return _written_numbers(cells, decimal)
    infinite = np.isinf(values)
    if infinite.any():
        values = np.where(infinite, np.nan, values)
    return Numbers(values, infinite, np.zeros(len(values), dtype=np.bool_))


def is_numeric(cells: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def looks_numeric(cell: str) -> bool:
    """Whether a cell could be a number, whichever the decimal mark."""
    return _NUMBER_LIKE.fullmatch(cell.strip()) is not None


def rough_number(cell: str) -> float:
    """For a look at the first rows: either decimal mark will do, and what is no number is 0."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return 0.0
    return number if math.isfinite(number) else 0.0


def decimal_mark(
    coordinates: Iterable[str], others: Iterable[str], fallback: DecimalMark
) -> DecimalMark:
    """The mark that m/z and RT values use; if they are whole, the one that other cells use.

    1,234 is ambiguous as an abundance, but a column of m/z values is not in the thousands.
    """
    votes = Counter(
        "," if cell.rfind(",") > cell.rfind(".") else "."
        for cell in coordinates
        if "," in cell or "." in cell
    )
    if not votes:
        found = (_CLEAR_DECIMALS.search(cell) for cell in others if looks_numeric(cell))
        votes.update(match[1] or match[2] for match in found if match)
    if votes[","] == votes["."]:
        return fallback
    return "," if votes[","] > votes["."] else "."


def _plain_numbers(cells: pa.ChunkedArray, decimal: DecimalMark) -> Floats | None:
    if is_numeric(cells):
        return _floats(cells)
    if decimal == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    missing = pc.is_in(cells, _USUAL_MISSING)
    if pc.any(missing).as_py():
        cells = pc.if_else(missing, pa.scalar(None, pa.string()), cells)
    with suppress(pa.ArrowInvalid):
        _floats(cells[:64])  # a failing cast is slow, so try a few first
        return _floats(cells)
    return None


def _written_numbers(cells: pa.ChunkedArray, decimal: DecimalMark) -> Numbers:
    words = pc.ascii_lower(pc.utf8_trim_whitespace(cells)).fill_null("")
    digits = pc.replace_substring_regex(pc.utf8_ltrim(words, "+"), "^\u2212", "-")
    thousands = "," if decimal == "." else "."
    spacer = f"[{thousands}{_SPACERS}]"
    grouped = rf"^-?[1-9]\d{{0,2}}(?:{spacer}\d{{2,3}})*{spacer}\d{{3}}(?:[{decimal}]\d*)?$"
    is_grouped = pc.match_substring_regex(digits, grouped)
    if pc.any(is_grouped).as_py():
        digits = pc.if_else(is_grouped, pc.replace_substring_regex(digits, spacer, ""), digits)
    valid = pc.match_substring_regex(digits, _PLAIN.replace(r"\.", f"[{decimal}]"))
    digits = pc.if_else(valid, digits, pa.scalar(None, pa.string()))
    values = _floats(pc.replace_substring(digits, decimal, "."))
    values = np.where(np.isinf(values), np.nan, values)
    undetected = np.asarray(pc.is_in(words, pa.array(_UNDETECTED)))
    missing = np.asarray(pc.is_in(words, pa.array(MISSING)))
    return Numbers(values, np.isnan(values) & ~missing & ~undetected, undetected)


def _floats(cells: pa.ChunkedArray) -> Floats:
    return np.asarray(pc.cast(cells, pa.float64(), safe=False), dtype=np.float64)
