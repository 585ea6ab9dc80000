"""Which lines of a sheet for a whole study are one table's, where sample names recur.

A column `dataset`, `file`, `table`, `plate`, `run`, `polarity`, `mode` or `batch` tells the lines
apart. A table takes the value of that column to which the first of these signs points:

1. The value is the table's name, with or without its folder and suffix.
2. A quarter or more of the table's samples are listed under that value alone.
3. The value is part of the table's name, as `B` is of `plasma_B`.
4. The value has the number of the batch, as `2` and `B02` have for `batch2_pos` and `plasma_2`.
"""

import re
from collections import Counter
from collections.abc import Iterator

from peakbridge.tables.layouts.catalogue import squashed
from peakbridge.tables.summary import Sample

_TELLING = re.compile(
    r"(?:feature|peak|source|data)?(?:dataset|table|file)(?:name|id)?|plate|run|polarity|(?:ion)?mode"
)
_FILE_SUFFIX = re.compile(r"\.(?:csv|tsv|txt|xlsx?|parquet|mztab)(?:\.gz)?$", re.IGNORECASE)
_BATCH_WORDS = ("batch", "b", "plate", "run")
_SHORT = {"positive": "pos", "negative": "neg", "+": "pos", "-": "neg"}
_TELLING_SHARE = 0.25
"""Fewer samples than this share may just be lines that the sheet lacks for their own batch."""


def distinguishing_columns(names: list[str], batch: int | None) -> list[int]:
    """The columns that may say which table a line is about."""
    named = [at for at, name in enumerate(names) if _TELLING.fullmatch(squashed(name))]
    return named if batch is None else [*named, batch]


def own_lines(
    lines: list[list[int]], columns: list[list[str]], table_name: str, samples: list[Sample]
) -> list[list[int]]:
    """Of the `lines` that name each sample, those that these `columns` give to this table."""
    for cells in columns:
        if all(len(found) < 2 for found in lines):
            break
        value = next(
            (one[0] for one in _signs(lines, cells, table_name, samples) if len(one) == 1), ""
        )
        own = [[line for line in found if cells[line] == value] for found in lines]
        strays = sum(bool(found) and not kept for found, kept in zip(lines, own, strict=True))
        if value and strays < _TELLING_SHARE * len(samples):
            lines = [
                kept or [line for line in found if not cells[line]]
                for found, kept in zip(lines, own, strict=True)
            ]
        elif value:  # The table holds several batches.
            lines = [kept or found for found, kept in zip(lines, own, strict=True)]
    return lines


def _signs(
    lines: list[list[int]], cells: list[str], table_name: str, samples: list[Sample]
) -> Iterator[list[str]]:
    """The values that each sign points to, the surest sign first."""
    values = sorted({cells[line] for found in lines for line in found} - {""})
    name = _words(table_name)
    yield [value for value in values if _words(value) == name]
    homes = [{cells[line] for line in found} for found in lines]
    votes = Counter(home.pop() for home in homes if len(home) == 1)
    yield [value for value in values if votes[value] >= _TELLING_SHARE * len(samples)]
    yield [value for value in values if _is_named_in(_words(value), name)]
    number = _batch_number(name)
    yield [value for value in values if list(filter(str.isdecimal, _words(value))) == [number]]


def _words(text: str) -> list[str]:
    stem = _FILE_SUFFIX.sub("", re.split(r"[/\\]", text)[-1]).lower()
    words = re.findall(r"[^\W\d_]+|\d+", stem) or [stem]
    return [(w.lstrip("0") or "0") if w.isdecimal() else _SHORT.get(w, w) for w in words]


def _is_named_in(value: list[str], name: list[str]) -> bool:
    """A bare number is no sign, since a name may hold a date or the number of the study."""
    found = any(name[at : at + len(value)] == value for at in range(len(name)))
    return found and not all(map(str.isdecimal, value))


def _batch_number(name: list[str]) -> str | None:
    """That after a word for a batch, or else the one at the end."""
    words = [word for word in name if word not in _SHORT.values()]
    after = [words[at + 1] for at, word in enumerate(words[:-1]) if word in _BATCH_WORDS]
    return next(filter(str.isdecimal, [*after, *words[-1:]]), None)
