"""What a table, or a sample sheet, says of each sample.

A sample's class, type, injection order and batch are read from the file where it has them, as in
MS-DIAL's rows above the header. A sample sheet adds to them and overrides them. Its names match
despite case, folders and suffixes such as `.mzML`. Lines for other samples are ignored, and a
sample without a line gets a warning.

Without an `injection_order`, a column such as `Acquired Time` gives the order if it has the date
and the time of day. Dates whose order depends on whether the day or the month comes first give a
warning and no order.
"""

import re
import unicodedata
from collections import Counter
from functools import lru_cache

from peakbridge.errors import TableError
from peakbridge.records import Record
from peakbridge.tables.grids.grid import Grid, Row
from peakbridge.tables.grids.numbers import MISSING
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, sample_fact_spellings, squashed
from peakbridge.tables.layouts.header import find_header
from peakbridge.tables.layouts.layout import Layout, SampleFacts, unnamed
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import SheetColumns
from peakbridge.tables.polarity_words import without_polarity
from peakbridge.tables.sample_sheets.lines_per_table import distinguishing_columns, own_lines
from peakbridge.tables.sample_sheets.run_times import named_like_times, with_order_from_times
from peakbridge.tables.summary import Sample
from peakbridge.tables.wording import listed, quoted


class Sheet(Record):
    """A sample sheet as text, with what the user said of its columns."""

    header: list[str]
    rows: list[list[str]]
    columns: SheetColumns = SheetColumns()


_ORDER = re.compile(r"\d{1,9}(?:[.,]\d{0,20})?(?:[eE]\+?0{0,2}\d)?")
_MOST_NAME_COLUMNS = 50
_SHEET_PREFIX = re.compile("^(?:attribute|factorvalue|characteristics|parametervalue)")


def describe_samples(layout: Layout, columns: list[int]) -> list[Sample]:
    """Samples that would share a name go by their columns' names."""
    facts = [layout.facts.get(column, {}) for column in columns]
    labels = [layout.labels.get(column, {}) for column in columns]
    headers = [layout.names[column] for column in columns]
    names = [
        fact.get("name") or layout.format.sample_name(header)
        for fact, header in zip(facts, headers, strict=True)
    ]
    uses = Counter(names)
    names = [name if uses[name] == 1 else own for name, own in zip(names, headers, strict=True)]
    if len(set(names)) < len(names):
        names = headers
    return [
        _with_facts(
            Sample(name=name, column=header, attributes=own), fact, f"Column {quoted(header)}"
        )
        for name, header, fact, own in zip(names, headers, facts, labels, strict=True)
    ]


def apply_sample_sheet(
    samples: list[Sample], sheet: Sheet, table_name: str, *, partial: bool = False
) -> tuple[list[Sample], list[str]]:
    """The samples with the sheet's facts laid over the file's, and any warning.

    A `partial` sheet amends what is known, so it may lack any sample and any column.
    """
    names, rows = sheet.header, sheet.rows
    fact_columns = _fact_columns(names)
    # A sheet of dates or of figures alone, such as weights, is of use too.
    if (
        not partial
        and not fact_columns
        and not any(cell[:1].isdigit() for row in rows for cell in row)
    ):
        raise TableError(
            f"It has none of the columns class, type, injection_order and batch, only "
            f"{listed(names)}. Rename its columns.",
            code="column_not_found",
        )
    lines, naming, distinguishing = _matched(samples, sheet, table_name)
    if not partial and not any(lines):
        sought = listed(sample.name for sample in samples)
        raise TableError(
            f"No column holds the table's sample names ({sought}). Add one.",
            code="sample_sheet_mismatch",
        )
    absent = [sample.name for sample, found in zip(samples, lines, strict=True) if not found]
    warnings = (
        [f"The sample sheet does not list {listed(absent)}."] if absent and not partial else []
    )
    used = {naming[0], *fact_columns.values()}
    others = {name: at for at, name in enumerate(names) if at not in used and name != unnamed(at)}
    rows, fact_columns, about_times = with_order_from_times(names, rows, fact_columns)
    described = [
        _with_sheet_row(sample, found, rows, fact_columns, others) if found else sample
        for sample, found in zip(samples, lines, strict=True)
    ]
    if partial:
        return described, about_times
    return described, warnings + about_times + _about_unused(
        names, {*naming, *distinguishing}, fact_columns
    )


def sheet_lines(samples: list[Sample], sheet: Sheet, table_name: str) -> list[int | None]:
    """Each sample's position in the sheet's `rows`, or None if the sheet does not list it."""
    return [found[0] if found else None for found in _matched(samples, sheet, table_name)[0]]


def _matched(
    samples: list[Sample], sheet: Sheet, table_name: str
) -> tuple[list[list[int]], list[int], list[int]]:
    names, rows = sheet.header, sheet.rows
    lines_by_column = {
        column: _lines_of(samples, [row[column] for row in rows]) for column in _name_columns(names)
    }
    lines = max(lines_by_column.values(), key=lambda found: sum(map(bool, found)))
    naming = [column for column, found in lines_by_column.items() if found == lines]
    batch = _fact_columns(names).get("batch")
    distinguishing = [at for at in distinguishing_columns(names, batch) if at not in naming]
    cells = [[row[at] for row in rows] for at in distinguishing]
    return own_lines(lines, cells, table_name, samples), naming, distinguishing


def _about_unused(names: list[str], naming: set[int], fact_columns: dict[str, int]) -> list[str]:
    """While a fact is lacking, a column that was not understood may be the one that holds it."""
    used = {*naming, *_fact_columns(names).values()}
    used |= {at for at, name in enumerate(names) if squashed(name).startswith("dilution")}
    if fact_columns.get("injection_order") == len(names):
        used |= set(named_like_times(names))
    unused = [name for at, name in enumerate(names) if at not in used and name != unnamed(at)]
    facts = dict.fromkeys(sample_fact_spellings().values())
    lacking = [
        fact.removeprefix("sample_") for fact in facts if fact not in {*fact_columns, "material"}
    ]
    if not unused or not lacking:
        return []
    return [
        f"These columns of the sample sheet are kept, but not used: {listed(unused)}. If one of "
        f"them gives the {' or '.join(f'`{fact}`' for fact in lacking)}, rename it so."
    ]


def sheet_rows(grid: Grid, limits: TableLimits, named: SheetColumns | None = None) -> Sheet:
    layout = find_header(grid, sheet_header_merit)
    rows: list[Row] = []
    for block in grid.blocks(layout.start, layout.names) if layout.below else ():
        # One sheet may serve all the batches of a study.
        limits.check("max_samples", (len(rows) + len(block)) // 10, "samples")
        columns = [column.cast("string").fill_null("").to_pylist() for column in block.columns]
        rows += ([cell.strip() for cell in row] for row in zip(*columns, strict=True))
    return Sheet(header=layout.names, rows=rows, columns=named or SheetColumns())


def sheet_header_merit(row: Row) -> int:
    """For `find_header`: a row that names a class, type, order or batch is a sheet's header."""
    return 2 if _fact_columns(row) else 0


def _fact_columns(names: list[str]) -> dict[str, int]:
    keys = [_SHEET_PREFIX.sub("", squashed(name)) for name in names]
    columns: dict[str, int] = {}
    for spelling, fact in sample_fact_spellings().items():
        if spelling in keys:
            columns.setdefault(fact, keys.index(spelling))
    return columns


def _name_columns(names: list[str]) -> list[int]:
    """Columns that may name the samples, likeliest first: 1, 2, 3 could be an order as well."""
    facts = _fact_columns(names).values()
    return sorted(
        range(min(len(names), _MOST_NAME_COLUMNS)),
        key=lambda at: (at in facts, not re.search(r"sample|file|\bname", names[at].lower())),
    )


def _lines_of(samples: list[Sample], cells: list[str]) -> list[list[int]]:
    """For each sample, the lines that name it: exactly, or else but for case and file suffix.

    One line may also serve a sample's positive and negative run.
    """
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for line, cell in enumerate(cells):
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
    file = re.split(r"[/\\]", unicodedata.normalize("NFKC", name))[-1]
    stem = RAW_FILE_SUFFIX.sub("", file).lower()
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", stem))


def _with_sheet_row(
    sample: Sample,
    lines: list[int],
    rows: list[Row],
    fact_columns: dict[str, int],
    other_columns: dict[str, int],
) -> Sample:
    if len(lines) > 1:
        raise TableError(
            f"Rows {lines[0] + 1} and {lines[1] + 1} both describe the sample "
            f"{quoted(sample.name)}. Keep one; or, if they are of "
            "different tables, give each the name of its table's file in a column `dataset`.",
            code="sample_sheet_mismatch",
            row=lines[1] + 1,
        )
    row = rows[lines[0]]
    facts = {fact: row[column] for fact, column in fact_columns.items()}
    attributes = sample.attributes | {name: row[column] for name, column in other_columns.items()}
    sample = sample.model_copy(update={"attributes": {k: v for k, v in attributes.items() if v}})
    return _with_facts(sample, facts, f"Row {lines[0] + 1}")


def _with_facts(sample: Sample, facts: SampleFacts, place: str) -> Sample:
    known: dict[str, str | int] = {
        fact: text for fact, text in facts.items() if fact != "name" and text.lower() not in MISSING
    }
    if "injection_order" in known:
        text = facts["injection_order"]
        order = float(text.replace(",", ".")) if _ORDER.fullmatch(text) else None
        if order is None or not order.is_integer():
            raise TableError(
                f"{place}: the injection order {quoted(facts['injection_order'])} is not a whole "
                "number. Correct or empty it.",
                code="invalid_value",
            )
        known["injection_order"] = int(order)
    return sample.model_copy(update=known) if known else sample
