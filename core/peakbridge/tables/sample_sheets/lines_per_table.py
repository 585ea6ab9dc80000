"""Which line of a sample sheet is about which sample.

Names match despite case, folders, suffixes such as `.mzML` or `.raw.zip`, and a word for the
polarity. A short name such as `S12` also matches a longer one such as `20240131_S12_run3`, with a
warning, if each fits no other and most of the table's samples then have a line.

One sheet may serve several tables in which names recur.
A column `dataset`, `file`, `table`, `plate`, `run`, `polarity`, `mode` or `batch` tells the lines
apart. A table takes the value of that column to which the first of these signs points:

1. The value is the table's name, with or without its folder and suffix.
2. A quarter or more of the table's samples are listed under that value alone.
3. The value is part of the table's name, as `B` is of `plasma_B`.
4. The value has the number of the batch, as `2` and `B02` have for `batch2_pos` and `plasma_2`.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, squashed
from peakbridge.tables.polarity_words import without_polarity
from peakbridge.tables.sample_sheets.sheet_columns import ColumnReader
from peakbridge.tables.summary import Sample
from peakbridge.tables.wording import quoted

_Words = tuple[str, ...]
_NAMING = re.compile(r"sample|file|(?<![a-z])(?:name|id)")
_MOST_NAME_COLUMNS = 80
_MOST_WORDS = 24
_SHORTEST_NUMBER = 4
"""A shorter number may stand in a longer name for anything, such as a day or a vial."""
_TELLING = re.compile(
    r"(?:feature|peak|source|data)?(?:dataset|table|file)(?:name|id)?|plate|run|polarity|(?:ion)?mode"
)
_FILE_SUFFIX = re.compile(r"\.(?:csv|tsv|txt|xlsx?|parquet|mztab)(?:\.gz)?$", re.IGNORECASE)
_BATCH_WORDS = ("batch", "b", "plate", "run")
_SHORT = {"positive": "pos", "negative": "neg", "+": "pos", "-": "neg"}
_TELLING_SHARE = 0.25
"""Fewer samples than this share may just be lines that the sheet lacks for their own batch."""


@dataclass(frozen=True)
class Matches:
    lines: list[list[int]]
    """For each sample, the positions of the sheet's rows that are about it."""
    naming: list[int]
    """The columns that name the samples, the likeliest first."""
    warnings: list[str]


def match_lines(samples: list[Sample], sheet: ColumnReader, table_name: str) -> Matches:
    """The samples' lines, by the column that names the most of them, and each only once."""

    def cells(column: int) -> list[str]:
        return [row[column] for row in sheet.rows]

    def merit(found: list[list[int]]) -> tuple[int, int]:
        return sum(map(bool, found)), sum(len(own) == 1 for own in found)

    by_column = {column: _lines_of(samples, cells(column)) for column in _name_columns(sheet)}
    whole = lines = max(by_column.values(), key=merit)
    naming = [column for column, found in by_column.items() if found == lines]
    for column, found in by_column.items() if not all(whole) else ():
        if column not in sheet.facts.values() and (not column or _may_name(sheet, column)):
            more = _with_partial_matches(samples, cells(column), found)
            if merit(more)[0] > max(merit(lines)[0], len(samples) / 2):
                lines, naming = more, [column]
    warnings = [
        "Samples were found in the sample sheet by part of their names, such as "
        f"{quoted(sample.name)} under {quoted(sheet.rows[own[0]][naming[0]])}."
        for sample, own, before in zip(samples, lines, whole, strict=True)
        if own and not before
    ]
    telling = [at for at, name in enumerate(sheet.header) if _TELLING.fullmatch(squashed(name))]
    telling += [at for fact, at in sheet.facts.items() if fact == "batch"]
    columns = [cells(at) for at in telling if at not in naming]
    return Matches(_own_lines(lines, columns, table_name, samples), naming, warnings[:1])


def _name_columns(sheet: ColumnReader) -> list[int]:
    """Columns that may name the samples, likeliest first: 1, 2, 3 could be an order as well."""
    if "sample" in sheet.given:
        return [sheet.given["sample"]]
    ranked = sorted(
        range(len(sheet.header)),
        key=lambda at: (
            at in sheet.facts.values(),
            not re.search(r"sample|file|\bname", sheet.header[at].lower()),
        ),
    )
    return ranked[:_MOST_NAME_COLUMNS]


def _may_name(sheet: ColumnReader, column: int) -> bool:
    header = sheet.header[column].lower()
    return "sample" in sheet.given or bool(_NAMING.search(header) and "position" not in header)


def _lines_of(samples: list[Sample], cells: list[str]) -> list[list[int]]:
    """For each sample, the lines that name it: exactly, or else but for case and file suffix.

    One line may also serve a sample's positive and negative run.
    """
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for line, cell in enumerate(cells):
        if cell:
            exact.setdefault(cell, []).append(line)
            loose.setdefault(_loosely(cell), []).append(line)
    return [
        exact.get(sample.name)
        or exact.get(sample.column)
        or loose.get(_loosely(sample.name))
        or loose.get(_loosely(without_polarity(sample.name, "positive")))
        or loose.get(_loosely(without_polarity(sample.name, "negative")), [])
        for sample in samples
    ]


@lru_cache(maxsize=2**16)  # The sheet of a study is searched once for each of its tables.
def _loosely(name: str) -> str:
    """R puts an X before a name that starts with a digit, and dots for other signs."""
    file = re.split(r"[/\\]", unicodedata.normalize("NFKC", name).rstrip("/\\"))[-1]
    stem = RAW_FILE_SUFFIX.sub("", file).lower()
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", stem))


def _with_partial_matches(
    samples: list[Sample], cells: list[str], lines: list[list[int]]
) -> list[list[int]]:
    """The `lines`, and those where one name is part of the other and neither fits a third."""
    by_words: dict[_Words, list[int]] = {}
    for line, cell in enumerate(cells):
        by_words.setdefault(_name_words(cell), []).append(line)
    names = [_name_words(sample.name) for sample in samples]
    fits: dict[_Words, set[_Words]] = {name: set() for name in names}
    sizes = set(map(len, by_words))
    for name in names:
        fits[name].update(_longest_parts(name, by_words, sizes))
    sizes = set(map(len, names))
    for words in by_words:
        for name in _longest_parts(words, fits, sizes):
            fits[name].add(words)
    claims = Counter(words for name in names for words in fits[name])
    taken = {line for found in lines for line in found}

    def only_fit(name: _Words) -> list[int]:
        found = [by_words[words] for words in fits[name] if claims[words] == 1]
        return found[0] if len(found) == len(fits[name]) == 1 and found[0][0] not in taken else []

    return [found or only_fit(name) for found, name in zip(lines, names, strict=True)]


def _longest_parts(words: _Words, known: Container[_Words], sizes: set[int]) -> list[_Words]:
    """The runs of these words that are `known`, but for those that lie within a longer one."""
    spans = [
        (start, start + size)
        for size in sizes
        for start in range(len(words) - size + 1)
        if size and words[start : start + size] in known
    ]
    return [
        words[start:stop]
        for start, stop in spans
        if not any(a <= start and stop <= b and b - a > stop - start for a, b in spans)
        and not re.fullmatch(rf"\d{{1,{_SHORTEST_NUMBER - 1}}}|.", "".join(words[start:stop]))
    ]


@lru_cache(maxsize=2**16)
def _name_words(name: str) -> _Words:
    return tuple(_words(_loosely(name))[:_MOST_WORDS])


def _own_lines(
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


def tables_named_in(file_name: str, table_names: Sequence[str]) -> list[int] | None:
    """The positions of the tables that a sheet's file is named after, or None if it names none.

    It names a table by that one's whole name, or else by a batch's number. The list is empty if it
    names a batch that is not among the tables.

    >>> [tables_named_in(name, ["b1_pos", "b1_neg"]) for name in ("b1_neg_run", "b1", "b2", "all")]
    [[1], [0, 1], [], None]
    """
    words, tables = _words(file_name), [_words(name) for name in table_names]
    whole = {at: len(own) for at, own in enumerate(tables) if _is_named_in(own, words)}
    if whole:
        return [at for at, length in whole.items() if length == max(whole.values())]
    numbers = [b for a, b in pairwise(words) if a in _BATCH_WORDS and b.isdecimal()]
    other_mode = {"pos", "neg"} - set(words) if {"pos", "neg"} & set(words) else set()
    fits = [_batch_number(own) in numbers and other_mode.isdisjoint(own) for own in tables]
    return [at for at, fit in enumerate(fits) if fit] if numbers else None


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
