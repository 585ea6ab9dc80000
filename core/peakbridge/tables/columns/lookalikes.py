"""Numeric columns that stand among the samples without being any, in a table that marks none."""

import re
from collections import Counter
from functools import cache

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, common
from peakbridge.tables.layouts.spellings import words_of

_FEWEST_JUDGED_ROWS = 20
_COMPARED_COLUMNS = 20
_SMALLER_BY = 100
_SAMPLE_WORD = re.compile(
    r"blank|blk|solvent|wash|water|control|ctrl|sample[ _.-]?\d", re.IGNORECASE
)


def named_as_statistics(names: dict[int, str]) -> set[int]:
    """Columns such as `KO_mean` or `QC RSD`. A word that most of them share names the samples."""
    terms = {column: _statistic_in(name) for column, name in names.items()}
    uses = Counter(terms.values())
    found = {column for column, term in terms.items() if term and uses[term] * 2 <= len(names)}
    return found if len(found) < len(names) else set()


def without_odd_ends(run: list[int], names: list[str], scan: Scan) -> list[int]:
    """Drop row numbers, counts and scores from the ends of a run of columns.

    Their largest value is under a hundredth of a sample's middling one. So is that of a blank or
    a failed injection, which is therefore spared if it is named like a sample.
    """
    if scan.height < _FEWEST_JUDGED_ROWS:
        return run
    compared = run[:: 1 + len(run) // _COMPARED_COLUMNS]
    level = cache(lambda: max(_middling(scan.values(column)) for column in compared))
    stems = Counter(stem_of(names[column]) for column in run)

    def is_odd(column: int) -> bool:
        name = names[column]
        if stems[stem_of(name)] > 1 or RAW_FILE_SUFFIX.search(name) or _SAMPLE_WORD.search(name):
            return False
        values = scan.values(column)
        largest = np.abs(np.nan_to_num(values)).max()
        counts_rows = values[0] in (0, 1) and (np.diff(values) == 1).all()
        return bool(counts_rows or 0 < largest * _SMALLER_BY < level())

    start = next((at for at, column in enumerate(run) if not is_odd(column)), 0)
    stop = next((at for at in range(len(run), 0, -1) if not is_odd(run[at - 1])), len(run))
    return run[start:stop]


def stem_of(name: str) -> str:
    """What the names of a numbered series share."""
    return re.sub(r"\d+", "0", name)


def _statistic_in(name: str) -> str | None:
    if RAW_FILE_SUFFIX.search(name):
        return None
    words = words_of(name)
    terms = common("statistics")
    if not any(map(str.isdigit, words)):
        terms = terms + common("statistics_unless_numbered")
    found = re.search(rf"\b(?:{'|'.join(terms)})\b", " ".join(words))
    return found[0] if found else None


def _middling(values: Floats) -> float:
    present = values[values > 0]
    return float(np.median(present)) if len(present) * 2 >= _FEWEST_JUDGED_ROWS else 0.0
