"""Find columns by a user's names, keywords and regular expressions."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.errors import LimitError, TableError
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import Keywords
from peakbridge.tables.wording import listed, quoted

_CHARACTERS_PER_SEARCH = 2_000


class ColumnFinder:
    """Patterns run on RE2, which never backtracks, and share one allowance of time."""

    def __init__(self, limits: TableLimits) -> None:
        self._seconds_left = limits.max_pattern_seconds

    def first(self, keywords: Keywords, columns: Mapping[int, str]) -> int | None:
        """The first column that a keyword names exactly, or else the first that one matches."""
        index = _NameIndex(columns)
        named = [found for keyword in each_keyword(keywords) for found in index.named(keyword)]
        matched = (
            found for word in each_keyword(keywords) for found in self._search(word, columns)
        )
        return min(named or matched, default=None)

    def every(self, option: str, keywords: Keywords, *choices: Mapping[int, str]) -> list[int]:
        """All matches in file order. Each keyword takes the first of `choices` that it fits."""
        indexes = [_NameIndex(columns) for columns in choices]
        positions: set[int] = set()
        for keyword in each_keyword(keywords):
            named = next(filter(None, (index.named(keyword) for index in indexes)), None)
            searches = (self._search(keyword, columns) for columns in choices)
            found = named or next(filter(None, searches), None)
            if not found:
                raise no_match(option, keyword, choices[-1])
            positions.update(found)
        return sorted(positions)

    def _search(self, keyword: str, columns: Mapping[int, str]) -> list[int]:
        for search in (pc.match_substring_regex, pc.match_substring):
            for ignore_case in (False, True):
                found: list[int] = []
                with suppress(pa.ArrowInvalid):  # no regular expression, but it may be plain text
                    for positions in _portions(columns):
                        began = time.thread_time()
                        names = pa.array([columns[position] for position in positions])
                        hits = search(names, keyword, ignore_case=ignore_case)
                        found += pa.array(positions).filter(hits).to_pylist()
                        self._spend(time.thread_time() - began, keyword)
                if found:
                    return found
        return []

    def _spend(self, seconds: float, keyword: str) -> None:
        self._seconds_left -= seconds
        if self._seconds_left < 0:
            raise LimitError(
                f"Matching the column patterns took too long, at {quoted(keyword)}. "
                "Use fewer or simpler ones, or exact names."
            )


def matching_names(option: str, keywords: Keywords, names: list[str]) -> list[str]:
    """The names that a user's keywords select, by the rules of the `samples` option."""
    finder = ColumnFinder(TableLimits())
    return [names[position] for position in finder.every(option, keywords, dict(enumerate(names)))]


def each_keyword(keywords: Keywords) -> list[str]:
    return [keywords] if isinstance(keywords, str) else keywords


def no_match(option: str, keywords: Keywords, columns: Mapping[int, str]) -> TableError:
    shown = listed(each_keyword(keywords))
    try:
        pc.match_substring_regex(pa.array([""]), "|".join(each_keyword(keywords)))
    except pa.ArrowInvalid:
        shown += " (which is no valid regular expression; look-arounds are not supported)"
    return TableError(
        f"No available column matches `{option}`: {shown}. "
        f"Choose among {listed(columns.values(), 25) or 'the columns not claimed by others'}.",
        code="column_not_found",
    )


class _NameIndex:
    def __init__(self, columns: Mapping[int, str]) -> None:
        self._columns = columns
        self._by_folded_name: dict[str, list[int]] = {}
        for position, name in columns.items():
            self._by_folded_name.setdefault(_folded(name), []).append(position)

    def named(self, keyword: str) -> list[int]:
        """The columns of exactly this name, or else of this name in another case or spacing."""
        alike = self._by_folded_name.get(_folded(keyword), [])
        return [position for position in alike if self._columns[position] == keyword] or alike


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _portions(columns: Mapping[int, str]) -> Iterator[list[int]]:
    """Short runs of columns, between which the clock can be read."""
    portion: list[int] = []
    characters = 0
    for position, name in columns.items():
        portion.append(position)
        characters += len(name) + 1
        if characters >= _CHARACTERS_PER_SEARCH:
            yield portion
            portion, characters = [], 0
    if portion:
        yield portion
