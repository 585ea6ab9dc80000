"""Which row of a sample sheet is its header, and which column holds which fact.

Besides a plain sheet, these are read as they are: the sequences of Xcalibur, MassHunter, MassLynx,
SCIEX Analyst and SCIEX OS, the metadata of mzmine, GNPS, tidymass and nPYc, and the tables of
ISA-Tab and SDRF. Titles, descriptions, a header in two rows and samples in columns do no harm.
Of a workbook, the first sheet with known headers is read.

A column is known by its header, in any usual spelling, unless the option `sheet_columns` names it.
Where several could be the type, the one that names QCs or blanks is taken. A column that holds
only roles, such as `Subject` and `QC`, is the type if there is no other, and `group` is then the
class. In ISA-Tab and SDRF the class is the first factor that varies.
"""

import re
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Row, cell_at
from peakbridge.tables.grids.numbers import MISSING, looks_numeric
from peakbridge.tables.layouts.catalogue import (
    common,
    header_key,
    odd_signs,
    sample_fact_spellings,
    sheet_words,
    squashed,
)
from peakbridge.tables.layouts.layout import unnamed
from peakbridge.tables.options import SheetColumns
from peakbridge.tables.sample_sheets.role_words import role_of_type
from peakbridge.tables.sample_sheets.run_times import named_like_times
from peakbridge.tables.wording import listed, quoted

NOT_STATED = (*MISSING, "not available", "not applicable")
_MZMINE_COLUMN_TYPES = {"", "type", "text", "number", "double", "datetime"}
_MOST_HEADER_ROWS = 30
_MOST_TYPES = 20
_MOST_REPLICATES = 4
_KNOWN_SHARE = 0.9
_FEWEST_TO_SEEM_AN_ORDER = 6


def is_sequence(header: Row) -> bool:
    """Whether these are the columns of the list from which an instrument runs its samples."""
    keys = " ".join(map(header_key, header))
    return any(
        all(re.search(rf"\b(?:{choices})\b", keys) for choices in signature.split())
        for signature in sheet_words("sequences")
    )


def sheet_header_merit(row: Row) -> int:
    """For `find_header`: a row that names a class, type, order or batch is a sheet's header."""
    has_facts = any(header_key(cell) in sample_fact_spellings() for cell in row)
    return 2 if (has_facts and not _gives_column_types(row)) or is_sequence(row) else 0


def find_sheet_header(rows: list[Row], named: SheetColumns) -> int | None:
    """The position of the first row with the most known headers, or None if no row has two."""
    given = {header_key(name) for name in named.model_dump().values() if name}
    rows = rows[:_MOST_HEADER_ROWS]
    # A cell such as `sample` or `treatment` that recurs below is a value.
    last_row = {place: at for at, row in enumerate(rows) for place in enumerate(row)}

    def score(at: int) -> int:
        if at and any(map(looks_numeric, rows[at])):
            return 0
        cells = {cell for column, cell in enumerate(rows[at]) if last_row[column, cell] == at}
        return sum(_is_known(cell) or header_key(cell) in given for cell in cells)

    scores = list(map(score, range(len(rows))))
    for at, row in enumerate(rows[:-1]):
        if _gives_column_types(row) and scores[at + 1]:
            return at + 1
    return scores.index(max(scores)) if max(scores, default=0) > 1 else None


def has_samples_in_columns(rows: list[Row]) -> bool:
    """Whether the headers stand in the first column, and in no row."""
    headings = {row[0] for row in rows if _is_known(row[0]) and len(row) > 2}
    is_most = len(headings) > max(1, len(rows) / 2)
    return is_most and not any(sheet_header_merit(row[1:]) for row in rows)


def joined_header(upper: Row, lower: Row) -> Row:
    """One header of two rows, as where `Injection` stands above `order`, or `Batch` above none."""
    if _gives_column_types(upper) or sum(map(bool, upper)) < 2:
        return lower
    pairs = [
        (cell_at(upper, at), cell_at(lower, at)) for at in range(max(map(len, (upper, lower))))
    ]
    return [f"{a} {b}".strip() if not b or _is_known(a + b) else b for a, b in pairs]


def _is_known(name: str) -> bool:
    key = header_key(name)
    names = (*common("sample"), *sheet_words("other_headers"))
    return key in sample_fact_spellings() or key in names or bool(named_like_times([key]))


def _gives_column_types(row: Row) -> bool:
    cells = {cell.strip().lower() for cell in row}
    return "text" in cells and cells <= _MZMINE_COLUMN_TYPES


@dataclass(frozen=True)
class ColumnReader:
    """Finds the parts that the columns of one sheet play."""

    header: Row
    rows: list[Row]
    named: SheetColumns

    @cached_property
    def keys(self) -> list[str]:
        return [header_key(name) for name in self.header]

    @cached_property
    def given(self) -> dict[str, int]:
        """The columns that the user has named, by the fields of `SheetColumns`."""
        wanted = self.named.model_dump(exclude_none=True)
        return {part: self._named(part, name) for part, name in wanted.items()}

    @cached_property
    def facts(self) -> dict[str, int]:
        """The column of each field of `Sample` that the sheet gives."""
        types, classes = self._spelt("sample_type"), self._spelt("sample_class")
        free = [at for at in range(len(self.header)) if at not in self.given.values()]
        of_roles = [at for at in (*classes, *free) if self._holds_only_roles(at)]
        factors = [at for at in free if self._is_factor(at) and at not in types]
        groups = [at for at in (*classes, *factors) if at not in of_roles]
        if not groups and "sample_class" not in self.given:
            groups, of_roles = classes, [at for at in of_roles if at not in classes]
        telling = [at for at in (*types, *of_roles) if self._roles(at) - {"study", None}]
        orders = [at for at in free if self.keys[at] in sheet_words("possible_orders")]
        candidates = {
            "sample_class": groups,
            "sample_type": telling or types,
            "injection_order": list(filter(self._may_be_order, self._spelt("injection_order")))
            or [at for at in orders if self._numbers_the_lines(at)],
            "batch": self._spelt("batch"),
            "material": self._spelt("material"),
        }
        found = {fact: columns[0] for fact, columns in candidates.items() if columns}
        return found | {fact: at for fact, at in self.given.items() if fact != "sample"}

    def hints(self, lacking: list[str], unused: list[int]) -> list[str]:
        """A warning for each `lacking` fact that one of the `unused` columns seems to hold."""

        def seems(fact: str, at: int) -> bool:
            spellings = [key for key, own in sample_fact_spellings().items() if own == fact]
            if fact == "injection_order" and self._numbers_the_lines(at):
                return self.header[at] != unnamed(at)
            if fact == "batch" and re.search("|".join(sheet_words("batch_hints")), self.keys[at]):
                return 1 < len(self._values(at)) <= len(self.rows) / 2
            return get_close_matches(self.keys[at], spellings, 1, 0.85) not in ([], [self.keys[at]])

        return [
            f"The sample sheet gives no `{fact.removeprefix('sample_')}`. If the column "
            f"{listed(self.header[at] for at in found)} holds it, rename it so, or name it in the "
            "option `sheet_columns`."
            for fact in lacking
            if (found := [at for at in unused if seems(fact, at)][:1])
        ]

    def _named(self, part: str, name: str) -> int:
        if name in self.header:
            return self.header.index(name)
        if header_key(name) in self.keys:
            return self.keys.index(header_key(name))
        raise TableError(
            f"It has no column {quoted(name)}, which `sheet_columns.{part}` names. Choose among "
            f"{listed(self.header, 25)}.",
            code="column_not_found",
        )

    def _spelt(self, fact: str) -> list[int]:
        """The columns that are headed as this fact: best spelling first, and empty ones last."""
        spellings = [key for key, own in sample_fact_spellings().items() if own == fact]
        if {"sourcename", "extractname", "msassayname"} & set(self.keys):
            # In ISA-Tab and SDRF a label is a chemical one.
            spellings = [key for key in spellings if key != "label"]
        taken = self.given.values()
        return sorted(
            (at for at, key in enumerate(self.keys) if key in spellings and at not in taken),
            key=lambda at: (
                not self._values(at),
                odd_signs(self.header[at]),
                spellings.index(self.keys[at]),
            ),
        )

    def _values(self, column: int) -> Counter[str]:
        cells = Counter(row[column] for row in self.rows)
        return Counter({cell: n for cell, n in cells.items() if cell.lower() not in NOT_STATED})

    def _roles(self, column: int) -> set[str | None]:
        return {role_of_type(cell) for cell in self._values(column)}

    def _holds_only_roles(self, column: int) -> bool:
        """Whether nearly every cell is a role, with one word for all study samples."""
        if len({row[column] for row in self.rows[:200]}) > _MOST_TYPES:
            return False
        values = self._values(column)
        study = [cell for cell in values if role_of_type(cell) == "study"]
        known = sum(count for cell, count in values.items() if role_of_type(cell))
        return (
            len(study) == 1
            and study[0].isascii()
            and not re.search(r"[\d/\\]", study[0])
            and (known >= _KNOWN_SHARE * len(self.rows))
        )

    def _is_factor(self, column: int) -> bool:
        is_other_fact = self.keys[column] in sample_fact_spellings()
        is_factor = squashed(self.header[column]).startswith("factorvalue") and not is_other_fact
        return is_factor and 1 < len(self._values(column)) < len(self.rows)

    def _may_be_order(self, column: int) -> bool:
        """`Injection` may count each sample's replicates, and `Order` may be a rank of taxonomy."""
        values = self._values(column)
        if self.keys[column] == "injection":
            return not len(values) <= _MOST_REPLICATES < values.total() / 2
        is_text = values.total() > 2 and not any(re.search(r"\d", cell) for cell in values)
        return not (self.keys[column] == "order" and is_text)

    def _numbers_the_lines(self, column: int) -> bool:
        """Whether every line has a whole number of its own in its batch, and few are left out."""
        cells = {row[column] for row in self.rows}
        batch = self.given.get("batch", next(iter(self._spelt("batch")), column))
        places = {(row[batch], row[column]) for row in self.rows}
        if len(cells) < _FEWEST_TO_SEEM_AN_ORDER or len(places) < len(self.rows):
            return False
        if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return False
        return max(map(int, cells)) - min(map(int, cells)) < 2 * len(cells)
