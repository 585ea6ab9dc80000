"""Numeric columns that stand among the samples without being any, in a table that marks none.

Identifiers, annotations and ion mobility are never taken for samples. These columns are left out
with a warning, and the option `samples` takes them back:

- A numeric column that stands apart from the samples, or an empty one at their edge.
- A column that is named as a statistic, such as `KO_mean`, `p.value` or `Library RT`.
- A column of small numbers that are often negative, such as a t-score. Six or more of them, or a
  numbered series, are taken for scaled abundances.
- Up to five columns of small numbers beside a test's results, if there is no other.
- A column at the edge that numbers the rows, or whose values are all under a hundredth of a
  sample's median. Blanks, raw files and numbered series such as `S1`, `S2` are spared.
- A column that holds some numbers but more text.
"""

import re
from collections import Counter
from functools import cache

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, common, squashed
from peakbridge.tables.layouts.spellings import words_of

_FEWEST_JUDGED_ROWS = 20
_COMPARED_COLUMNS = 20
_SMALLER_BY = 100
_SIGNED_SHARE = 0.1
_SMALL = 100
_FEWEST_SCALED_SAMPLES = 6
_COMPONENT = re.compile(
    r"(?:^|[^a-z])(?:pca?|pls(?:da)?|comp(?:onent)?|dim|lv|p)[ ._\[-]?\d+\]?$", re.I
)
_SAMPLE_WORD = re.compile(
    r"blank|blk|solvent|wash|water|control|ctrl|(?:sample|^s)[ _.-]?\d", re.IGNORECASE
)


def is_identifier(name: str) -> bool:
    """Whether a column such as `MZmine_ID` or `rel.ids` numbers or groups the features."""
    return re.fullmatch("|".join(common("identifiers")), " ".join(words_of(name))) is not None


def named_as_statistics(names: dict[int, str]) -> set[int]:
    """Columns such as `KO_mean` or `p.value`. A word that most of them share names the samples."""
    results = {column for column, name in names.items() if _term_in(name, common("test_results"))}
    terms = {column: _statistic_in(name) for column, name in names.items() if column not in results}
    uses = Counter(terms.values())
    found = {at for at, term in terms.items() if term and uses[term] <= max(1, len(terms) / 2)}
    if len(found) == len(terms):
        found -= {column for column in found if terms[column] in common("averages")}
    return results | found


def signed_scores(columns: set[int], names: list[str], scan: Scan) -> set[int]:
    """Columns of small numbers that are often negative, as t-scores and loadings are.

    So are scaled abundances, which are spared if they are many or named like samples.
    """
    signed = {column for column in columns if is_signed(scan.values(column))}
    components = {column for column in signed if _COMPONENT.search(names[column])}
    others = signed - components
    stems = Counter(stem_of(names[column]) for column in columns)
    if len(others) >= _FEWEST_SCALED_SAMPLES:
        return components
    return components | {at for at in others if not _is_named_as_sample(names[at], stems)}


def are_further_statistics(columns: set[int], names: list[str], scan: Scan) -> bool:
    """Whether these are a few columns of small numbers beside the results of a test."""
    stems = Counter(stem_of(names[column]) for column in columns)
    return (
        len(columns) < _FEWEST_SCALED_SAMPLES
        and scan.height >= _FEWEST_JUDGED_ROWS // 2
        and not any(_is_named_as_sample(names[column], stems) for column in columns)
        and all(np.nan_to_num(scan.values(column)).max() < _SMALL for column in columns)
        and any(_term_in(name, common("test_results")) for name in names)
    )


def is_signed(values: Floats) -> bool:
    present = values[~np.isnan(values)]
    negative = present[present < 0]
    is_often = len(negative) > 1 and len(negative) >= _SIGNED_SHARE * len(present)
    # One negative number throughout stands for a missing value.
    return bool(
        is_often and negative.min() < negative.max() and np.median(np.abs(present)) < _SMALL
    )


def doubt_about(chosen: list[int], names: list[str], scan: Scan) -> str | None:
    """Why columns that nothing marks as samples may be none, if there is a reason."""
    if scan.height < _FEWEST_JUDGED_ROWS // 2 or not chosen:
        return None
    compared = chosen[:: 1 + len(chosen) // _COMPARED_COLUMNS]
    if any(is_signed(scan.values(column)) for column in compared):
        return "many of their values are negative"
    stems = Counter(stem_of(names[column]) for column in chosen)
    if len(chosen) >= _FEWEST_SCALED_SAMPLES or any(
        _is_named_as_sample(names[at], stems) or squashed(names[at]) in common("summaries")
        for at in chosen
    ):
        return None
    values = [scan.values(column) for column in chosen]
    if all(np.nan_to_num(each).max() < _SMALL for each in values):
        return "their values are small for abundances"
    if any(_is_numbering(each) for each in values):
        return "one seems to number the rows"
    return None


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
        if _is_named_as_sample(names[column], stems):
            return False
        values = scan.values(column)
        largest = np.abs(np.nan_to_num(values)).max()
        return bool(_is_numbering(values) or 0 < largest < level() / _SMALLER_BY)

    start = next((at for at, column in enumerate(run) if not is_odd(column)), 0)
    stop = next((at for at in range(len(run), 0, -1) if not is_odd(run[at - 1])), len(run))
    return run[start:stop]


def stem_of(name: str) -> str:
    """What the names of a numbered series share."""
    return re.sub(r"\d+", "0", name)


def _is_named_as_sample(name: str, stems: Counter[str]) -> bool:
    is_in_series = stems[stem_of(name)] > 1
    return bool(is_in_series or RAW_FILE_SUFFIX.search(name) or _SAMPLE_WORD.search(name))


def _is_numbering(values: Floats) -> bool:
    """Whole numbers that all differ, and span little more than their count."""
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST_JUDGED_ROWS // 2:
        return False
    is_dense = (values == np.round(values)).all() and values.max() < values.min() + 2 * len(values)
    return bool(is_dense and len(np.unique(values)) == len(values))


def _statistic_in(name: str) -> str | None:
    terms = common("statistics")
    if not any(map(str.isdigit, words_of(name))):
        terms = terms + common("statistics_unless_numbered")
    return _term_in(name, terms)


def _term_in(name: str, terms: list[str]) -> str | None:
    if RAW_FILE_SUFFIX.search(name):
        return None
    found = re.search(rf"\b(?:{'|'.join(terms)})\b", " ".join(words_of(name)))
    return found[0] if found else None


def _middling(values: Floats) -> float:
    present = values[values > 0]
    return float(np.median(present)) if len(present) * 2 >= _FEWEST_JUDGED_ROWS else 0.0
