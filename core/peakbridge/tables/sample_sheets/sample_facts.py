"""What a table, or a sample sheet, says of each sample.

A sample's class, type, injection order and batch come from the first of these that tells, and its
`sources` say which did:

1. The parameters of an analysis (`parameters`).
2. A column of the sample sheet (`sheet: ` and its header). A later sheet overrules an earlier one.
3. For the order, a column such as `Acquired Time`, if it has the date and the time of day. Dates
   whose order depends on whether the day or the month comes first give a warning instead.
4. For the order, the rows of an instrument's sequence (`sequence`). The rows of other sheets say
   nothing.
5. The table itself, as in MS-DIAL's rows above the header (`table`).

A type that a program presets has the source `preset`, and says nothing. Such are `Unknown` and
`Analyte`, and `Sample` in a sequence, in mzmine's metadata and in the tables of MS-DIAL and TASQ.

An empty cell removes a class, a material or a further value that an earlier sheet gave. Lines for
other samples are ignored, and a sample without a line gets a warning.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Self

from peakbridge.errors import LimitError, TableError
from peakbridge.records import Record
from peakbridge.tables.grids.grid import Grid, Row, trimmed
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, sample_fact_spellings, squashed
from peakbridge.tables.layouts.header import find_header, head_rows, layout_under
from peakbridge.tables.layouts.layout import Layout, SampleFacts, unnamed
from peakbridge.tables.layouts.transposed import transposed
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import SheetColumns
from peakbridge.tables.sample_sheets.lines_per_table import Matches, match_lines
from peakbridge.tables.sample_sheets.returned_samples import as_plain_sheet, is_returned
from peakbridge.tables.sample_sheets.role_words import is_preset_type, role_in_name
from peakbridge.tables.sample_sheets.run_times import order_from_times
from peakbridge.tables.sample_sheets.sheet_columns import (
    NOT_STATED,
    ColumnReader,
    find_sheet_header,
    has_samples_in_columns,
    is_sequence,
    joined_header,
    sheet_header_merit,
)
from peakbridge.tables.summary import Sample
from peakbridge.tables.wording import listed, quoted

_ORDER = re.compile(r"\d{1,9}(?:[.,]\d{0,20})?(?:[eE]\+?0{0,2}\d)?")
_LINES_PER_SAMPLE = 10  # One sheet may serve all the batches of a study.
_FEWEST_QCS_IN_A_ROW = 3
_Stated = dict[str, tuple[str, str]]
"""By the field of `Sample`, its text and where that came from."""


class Sheet(Record):
    """A sample sheet as text, with what the user said of its columns."""

    header: list[str]
    rows: list[list[str]]
    columns: SheetColumns = SheetColumns()
    marked_as_sequence: bool = False
    """Whether a line above the header shows it to be a sequence, whatever its columns are."""
    only: list[int] | None = None
    """The positions of the only rows that apply. The others still count for the order."""

    def restricted(self, lines: Iterable[int]) -> Self:
        """This sheet for these rows alone, which keep their positions and their order."""
        kept = set(lines) if self.only is None else set(lines) & set(self.only)
        return self.model_copy(update={"only": sorted(kept)})

    def applying(self, lines: list[list[int]]) -> list[list[int]]:
        """Of each sample's lines, those that apply."""
        kept = range(len(self.rows)) if self.only is None else set(self.only)
        return [[line for line in found if line in kept] for found in lines]


def sheet_grid(grids: list[Grid]) -> Grid:
    """Of a workbook's sheets, the first that is headed like a sample sheet, or else the first."""

    def is_headed(grid: Grid) -> bool:
        rows = [trimmed(row) for _, row in head_rows(grid)]
        return find_sheet_header(rows, SheetColumns()) is not None

    return next(filter(is_headed, grids), grids[0]) if len(grids) > 1 else grids[0]


def sheet_rows(grid: Grid, limits: TableLimits, named: SheetColumns | None = None) -> Sheet:
    """The sheet that this grid holds. A header that recurs is numbered, as in `Unit (2)`."""
    named, head = named or SheetColumns(), head_rows(grid)
    if not head:
        raise TableError("It is empty. Check that the file is complete.", code="no_samples")
    if has_samples_in_columns([trimmed(row) for _, row in head]):
        grid = transposed(grid, limits)
        head = head_rows(grid)
    place = find_sheet_header([trimmed(row) for _, row in head], named) or 0
    if head[0][1][0].lower().startswith("bracket type") and len(head) > 1:
        place = 1
    layout = find_header(grid, (lambda _: 2) if place else sheet_header_merit, head[place:])
    above = [trimmed(row) for row in (*(row for _, row in head[:place]), *layout.above)]
    names = layout.names
    if above:
        lower = ["" if name == unnamed(at) else name for at, name in enumerate(names)]
        names = layout_under(grid, joined_header(above[-1], lower)).names
    marked = any(row[0].lower().startswith("bracket type") for row in above)
    if marked or is_sequence(names):  # Instruments leave out the empty cells that end a line.
        short = grid
        grid = grid.derived(lambda: (row + [""] * (len(names) - len(row)) for row in short.rows()))
    rows: list[Row] = []
    for block in grid.blocks(layout.start, names) if layout.below else ():
        if len(rows) + len(block) > (most := _LINES_PER_SAMPLE * limits.max_samples):
            raise LimitError(
                f"It has more than {most:,} lines, which is {_LINES_PER_SAMPLE} "
                "times the limit `max_samples`. Leave out the lines of other studies."
            )
        columns = [column.cast("string").fill_null("").to_pylist() for column in block.columns]
        rows += ([cell.strip() for cell in row] for row in zip(*columns, strict=True))
    return Sheet(header=list(_numbered(names)), rows=rows, columns=named, marked_as_sequence=marked)


def _numbered(names: list[str]) -> Iterator[str]:
    uses: Counter[str] = Counter()
    for name in names:
        uses[name] += 1
        yield name if uses[name] == 1 else f"{name} ({uses[name]})"


def describe_samples(layout: Layout, columns: list[int]) -> list[Sample]:
    """The samples as the table describes them. Those that would share a name go by their column."""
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

    def stated(own: SampleFacts) -> _Stated:
        return {fact: (text, "table") for fact, text in own.items() if fact != "name"}

    return [
        _with_facts(
            Sample(name=name, column=header, attributes=own),
            stated(fact),
            f"Column {quoted(header)}",
            presets_sample=layout.format.name.startswith(("msdial", "tasq")),
        )
        for name, header, fact, own in zip(names, headers, facts, labels, strict=True)
    ]


def sheet_lines(samples: list[Sample], sheet: Sheet, table_name: str) -> list[int | None]:
    """Each sample's position in the sheet's `rows`, or None if the sheet does not list it."""
    sheet, _ = _for_table(sheet, table_name)
    reader = ColumnReader(sheet.header, sheet.rows, sheet.columns)
    lines = sheet.applying(match_lines(samples, reader, table_name).lines)
    return [found[0] if found else None for found in lines]


def sheet_facts(sheet: Sheet) -> dict[str, int]:
    """The column of each field of `Sample` that the sheet gives; -1 for the order of its rows."""
    facts = ColumnReader(sheet.header, sheet.rows, sheet.columns).facts
    ranks, column, _ = order_from_times(sheet.header, sheet.rows, facts.get("injection_order"))
    if ranks and column is not None:
        return facts | {"injection_order": column}
    by_rows = sheet.marked_as_sequence or is_sequence(sheet.header)
    return {"injection_order": -1} | facts if by_rows else facts


def apply_sample_sheet(
    samples: list[Sample], sheet: Sheet, table_name: str, *, partial: bool = False
) -> tuple[list[Sample], list[str]]:
    """The samples with the sheet's facts laid over what was known, and any warnings.

    A `partial` sheet amends what is known, so it may lack any sample and any column.
    """
    returned = is_returned(sheet.header)
    sheet, about_roles = _for_table(sheet, table_name)
    reader = ColumnReader(sheet.header, sheet.rows, sheet.columns)
    matches = match_lines(samples, reader, table_name)
    sequence = sheet.marked_as_sequence or is_sequence(sheet.header)
    if not partial:
        _refuse_useless(samples, reader, matches, sequence=sequence)
    if not any(matches.lines):
        return samples, []
    facts = dict(reader.facts)
    if facts.get("sample_class") == matches.naming[0] and not sheet.columns.sample_class:
        del facts["sample_class"]  # A column `label` may be the one that names the samples.
    ranks, source, warnings = _implied_order(samples, reader, matches, sequence=sequence)
    if ranks is not None:
        facts.pop("injection_order", None)
    used = {matches.naming[0], *facts.values()}
    used |= {at for at, name in enumerate(sheet.header) if name == "dataset" and returned}
    others = [at for at, name in enumerate(sheet.header) if at not in used and name != unnamed(at)]
    type_header = reader.keys[facts["sample_type"]] if "sample_type" in facts else ""
    is_masshunter_batch = {"datafile", "acqdatetime"} <= set(reader.keys)
    presets_sample = sequence or is_masshunter_batch or type_header.startswith("mzmine")

    def described(sample: Sample, lines: list[int]) -> Sample:
        _refuse_conflicts(sample, lines, sheet, list(facts.values()) if sequence else None)
        row = sheet.rows[lines[0]]
        stated = {fact: (row[at], f"sheet: {sheet.header[at]}") for fact, at in facts.items()}
        if ranks and (len(lines) == 1 or not sequence):
            stated["injection_order"] = ranks[lines[0]], source
        attributes = sample.attributes | {sheet.header[at]: row[at] for at in others}
        filled = {name: text for name, text in attributes.items() if text}
        files = (row[at] for at in matches.naming if RAW_FILE_SUFFIX.search(row[at]))
        changes = {"attributes": filled, "raw_file": next(files, sample.raw_file)}
        sample = sample.model_copy(update=changes)
        place = f"Row {lines[0] + 1}"
        return _with_facts(sample, stated, place, presets_sample=presets_sample)

    pairs = list(zip(samples, sheet.applying(matches.lines), strict=True))
    samples = [described(sample, lines) if lines else sample for sample, lines in pairs]
    warnings += matches.warnings + about_roles
    if not partial:
        if absent := [sample.name for sample, lines in pairs if not lines]:
            warnings.insert(0, f"The sample sheet does not list {listed(absent)}.")
        every = dict.fromkeys(sample_fact_spellings().values())
        lacking = [fact for fact in every if all(getattr(one, fact) is None for one in samples)]
        unused = [at for at in others if at not in matches.naming]
        warnings += reader.hints([fact for fact in lacking if fact not in reader.facts], unused)
    return samples, warnings


def _for_table(sheet: Sheet, table_name: str) -> tuple[Sheet, list[str]]:
    if not is_returned(sheet.header) or sheet.columns != SheetColumns():
        return sheet, []
    header, rows, warnings = as_plain_sheet(sheet.header, sheet.rows, table_name)
    return sheet.model_copy(update={"header": header, "rows": rows}), warnings


def _refuse_useless(
    samples: list[Sample], reader: ColumnReader, matches: Matches, *, sequence: bool
) -> None:
    if not reader.rows:
        raise TableError("It has no line below its header. Add some.", code="sample_sheet_mismatch")
    # A sheet of dates or of figures alone, such as weights, is of use too.
    cells = (cell for row in reader.rows for cell in row)
    if not (reader.facts or sequence or any(c[:1].isdigit() or role_in_name(c) for c in cells)):
        raise TableError(
            f"It has none of the columns class, type, injection_order and batch, only "
            f"{listed(reader.header)}. Rename its columns, or name them in `sheet_columns`.",
            code="column_not_found",
        )
    if not any(matches.lines):
        column = matches.naming[0]
        raise TableError(
            f"No column holds the table's sample names ({listed(one.name for one in samples)}). "
            f"Its column {quoted(reader.header[column])} has "
            f"{listed((row[column] for row in reader.rows), 3)}. Write the names as in the table.",
            code="sample_sheet_mismatch",
        )


def _refuse_conflicts(
    sample: Sample, lines: list[int], sheet: Sheet, compared: list[int] | None
) -> None:
    """Several lines may describe a sample if they agree, in the `compared` columns or in all."""
    columns = range(len(sheet.header)) if compared is None else compared
    first = sheet.rows[lines[0]]
    for line in islice(lines, 1, None):
        if any(sheet.rows[line][at] != first[at] for at in columns):
            raise TableError(
                f"Rows {lines[0] + 1} and {line + 1} both describe the sample "
                f"{quoted(sample.name)}. Keep one; or, if they are of "
                "different tables, give each the name of its table's file in a column `dataset`.",
                code="sample_sheet_mismatch",
                row=line + 1,
            )


def _implied_order(
    samples: list[Sample], reader: ColumnReader, matches: Matches, *, sequence: bool
) -> tuple[list[str] | None, str, list[str]]:
    """Each line's rank by time or in a sequence, with its source and any warning.

    The ranks are None if the sheet has an order in numbers, and empty if it gives no order.
    """
    stated = reader.facts.get("injection_order")
    ranks, column, warnings = order_from_times(reader.header, reader.rows, stated)
    if column is None and stated is not None and any(row[stated] for row in reader.rows):
        return None, "", []
    source = "sequence" if column is None or not ranks else f"sheet: {reader.header[column]}"
    pairs = list(zip(samples, matches.lines, strict=True))
    if not ranks and sequence:
        if _is_sorted_by_name([row[matches.naming[0]] for row in reader.rows]):
            advice = "The sequence seems to have been sorted by name, so its rows give no order."
            return [], "", [f"{advice} Export it again, or add a column `injection_order`."]
        ranks, warnings = [str(line + 1) for line in range(len(reader.rows))], []
        if repeated := [sample.name for sample, lines in pairs if len(lines) > 1]:
            warnings = [f"The sequence lists {listed(repeated)} more than once, so without order."]
    # Ranks count within this sheet, and cannot be compared with an order from elsewhere.
    batches = {sample.batch for sample, lines in pairs if lines}
    unlisted = [one for one, lines in pairs if not lines and one.batch in batches]
    if ranks and (kept := [one.name for one in unlisted if one.injection_order is not None]):
        advice = (
            f"The sample sheet lacks {listed(kept)}, so its times or rows do not replace the "
            "injection order that is known. List the whole batch, or give an `injection_order`."
        )
        return [], "", [advice]
    return ranks, source, warnings


def _is_sorted_by_name(names: list[str]) -> bool:
    """Whether the names ascend and all QCs stand together, as in no run that has other samples."""
    qcs = [at for at, name in enumerate(names) if role_in_name(name) == "qc"]
    is_block = _FEWEST_QCS_IN_A_ROW <= len(qcs) < len(names) and qcs[-1] - qcs[0] < len(qcs)
    stems = [re.sub(r"\d+", "0", name.lower()) for name in names]
    return is_block and stems == sorted(stems)


def _with_facts(sample: Sample, stated: _Stated, place: str, *, presets_sample: bool) -> Sample:
    """With `presets_sample`, the type `Sample` is a program's and no person's choice."""
    changes: dict[str, object] = {}
    sources = dict(sample.sources)
    for fact, (text, source) in stated.items():
        is_preset = is_preset_type(text) or (presets_sample and squashed(text) == "sample")
        if text.lower() in NOT_STATED:
            if fact in ("sample_class", "material") and sources.get(fact, "").startswith("sheet"):
                changes[fact] = None
                del sources[fact]
        elif fact == "sample_type" and is_preset:
            if sample.sample_type is None:
                changes[fact], sources[fact] = text, "preset"
        elif fact == "injection_order":
            changes[fact], sources[fact] = _whole_number(text, place), source
        else:  # pandas writes the batch 1 as 1.0 if another cell is empty.
            plain = re.sub(r"^(\d+)\.0$", r"\1", text) if fact == "batch" else text
            changes[fact], sources[fact] = plain, source
    return sample.model_copy(update=changes | {"sources": sources}) if changes else sample


def _whole_number(text: str, place: str) -> int:
    order = float(text.replace(",", ".")) if _ORDER.fullmatch(text) else None
    if order is None or not order.is_integer():
        raise TableError(
            f"{place}: the injection order {quoted(text)} is not a whole number. Correct or empty "
            "it.",
            code="invalid_value",
        )
    return int(order)
