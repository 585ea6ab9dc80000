"""Which columns are abundances. Names narrow them down, and the values decide."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.errors import TableError
from peakbridge.records import Reason
from peakbridge.tables.column_patterns import ColumnFinder, each_keyword
from peakbridge.tables.columns.non_sample_columns import (
    are_further_statistics,
    doubt_about,
    is_identifier,
    named_as_statistics,
    signed_scores,
    stem_of,
    without_odd_ends,
)
from peakbridge.tables.columns.roles import Roles, extra_columns, free_columns
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.columns.second_blocks import second_blocks
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, common, squashed
from peakbridge.tables.layouts.layout import Layout, unnamed
from peakbridge.tables.layouts.spellings import is_adduct
from peakbridge.tables.options import Keywords, TableOptions
from peakbridge.tables.wording import listed, quoted


@dataclass(frozen=True)
class Candidates:
    """The columns that might be samples, going by their names."""

    columns: list[int]
    certain: set[int]
    """Those that the file marks as samples, or that the user names in full."""
    by_run: bool = False
    """Whether nothing marks them, so that only a run of adjacent ones is taken."""
    skipped: frozenset[int] = frozenset()
    """Other columns that do not break a run."""
    peak_count: int | None = None
    """XCMS's `npeaks`, after which stands one count per sample class."""

    @property
    def numeric(self) -> list[int]:
        """The columns to read as numbers."""
        return self.columns + ([] if self.peak_count is None else [self.peak_count])


def sample_candidates(
    layout: Layout, roles: Roles, annotations: set[int], options: TableOptions, finder: ColumnFinder
) -> Candidates:
    free = free_columns(layout, set(roles.values()))
    marked = [column for column in layout.samples if column in free]
    if options.samples:
        return _requested(layout, free, marked, options.samples, finder)
    extras = set(extra_columns(layout, roles, free, options, finder)) & free.keys()
    if marked:
        columns = [column for column in marked if column not in extras] or marked
        return Candidates(columns, set(columns))
    return _unmarked(layout, free, extras, annotations, roles.get("mz", 0))


def choose_samples(layout: Layout, candidates: Candidates, scan: Scan) -> list[int]:
    """The sample columns. Text among their numbers is refused; what is left out is reported."""
    counts = _class_counts(candidates, scan)
    columns = [column for column in candidates.columns if column not in counts]
    moved = _moved_class_counts(layout, candidates, counts, scan)
    candidates = replace(candidates, skipped=candidates.skipped | moved)
    numeric = [
        column
        for column in columns
        if column not in moved and (column in candidates.certain or _fits(column, scan))
    ]
    if candidates.by_run and (repeats := second_blocks(layout, numeric, scan)):
        numeric, columns = ([at for at in each if at not in repeats] for each in (numeric, columns))
        candidates = replace(candidates, skipped=candidates.skipped | repeats)
    chosen = _longest_run(layout, numeric, candidates, scan) if candidates.by_run else numeric
    _refuse_text(layout, chosen, scan)
    _report_undetected(layout, chosen, scan)
    _report_left_out(layout, sorted(set(columns) - set(chosen)), scan)
    _doubt_left_out(layout, sorted(set(columns) - set(chosen)), chosen, scan)
    if candidates.by_run and (doubt := doubt_about(chosen, layout.names, scan)):
        message = (
            f"{listed(layout.names[column] for column in chosen)} were taken as samples, but "
            f"{doubt}. Name the samples in `samples`, or other columns in `extra`."
        )
        layout.doubt(Reason(code="samples_guessed", message=message))
    return chosen


def _requested(
    layout: Layout, free: dict[int, str], marked: list[int], wanted: Keywords, finder: ColumnFinder
) -> Candidates:
    by_name = {
        column: layout.facts.get(column, {}).get("name") or layout.format.sample_name(free[column])
        for column in marked
    }
    columns = finder.every("samples", wanted, by_name, {at: free[at] for at in marked}, free)
    named = set(each_keyword(wanted))
    return Candidates(columns, {at for at in columns if at in by_name or free[at] in named})


def _unmarked(
    layout: Layout, free: dict[int, str], extras: set[int], annotations: set[int], mz: int
) -> Candidates:
    described = annotations | {
        at for at, name in free.items() if is_identifier(name) or is_adduct(name)
    }
    keys = {column: squashed(name) for column, name in free.items()}
    fence = max((at for at, key in keys.items() if key in layout.format.samples_after), default=-1)
    possible = [
        column
        for column, key in keys.items()
        if column not in layout.not_samples
        and column not in described
        and key not in layout.format.samples_after
        and not layout.format.is_no_sample(key)
    ]
    if fence > mz:
        possible = [column for column in possible if column > fence] or possible
    columns = [column for column in possible if column not in extras]
    if not columns and len(extras) == len(free):  # `extra` takes what the samples leave
        columns = possible
    spacers = {column for column, name in free.items() if name == unnamed(column)}
    peak_count = next((column for column, key in keys.items() if key == "npeaks"), None)
    return Candidates(columns, set(), True, frozenset(extras | spacers | described), peak_count)


def _class_counts(candidates: Candidates, scan: Scan) -> set[int]:
    """The columns after `npeaks` that hold whole numbers which add up to no more than it."""
    counts: set[int] = set()
    if candidates.peak_count is not None:
        left, column = scan.values(candidates.peak_count), candidates.peak_count + 1
        while column in scan.slots and _is_count(scan.values(column), left):
            left = left - scan.values(column)
            counts.add(column)
            column += 1
    return counts


def _moved_class_counts(
    layout: Layout, candidates: Candidates, in_place: set[int], scan: Scan
) -> set[int]:
    """Such counts elsewhere. A column of zeros, or one named after a file, may be a sample."""
    moved: set[int] = set()
    if candidates.peak_count is not None:
        left = scan.values(candidates.peak_count) - sum(map(scan.values, in_place))
        for column in sorted(set(candidates.columns) - in_place):
            values, is_file = scan.values(column), RAW_FILE_SUFFIX.search(layout.names[column])
            if not is_file and _is_count(values, left) and (values > 0).any():
                left = left - values
                moved.add(column)
    return moved


def _is_count(values: Floats, at_most: Floats) -> bool:
    given = ~np.isnan(at_most)  # a skipped row has no numbers
    fits = (values >= 0) & (values == np.round(values)) & (values <= at_most)
    return bool(given.any() and fits[given].all())


def _fits(column: int, scan: Scan) -> bool:
    """Whether a column is mostly numbers, or empty; or numbers gone wrong."""
    slot = scan.slots[column]
    if scan.number_counts[slot] >= scan.texts.counts[slot]:
        return True
    text = scan.texts.first[slot].text
    return _has_other_mark(text) or _is_formula_error(text)


def _is_formula_error(text: str) -> bool:
    return re.fullmatch(r"#[A-Z/0]+[!?]", text.strip()) is not None


def _has_other_mark(text: str) -> bool:
    return re.fullmatch(r"\d+[.,]\d+|\d{1,3}(?:[.,]\d{3})+", text.strip()) is not None


def _longest_run(
    layout: Layout, numeric: list[int], candidates: Candidates, scan: Scan
) -> list[int]:
    cell_counts = scan.number_counts + scan.texts.counts
    filled = {column for column in numeric if cell_counts[scan.slots[column]]}
    summaries = {at: squashed(layout.names[at]) for at in numeric if _is_summary(layout.names[at])}
    statistics = named_as_statistics({at: layout.names[at] for at in filled - summaries.keys()})
    statistics |= signed_scores(filled - summaries.keys(), layout.names, scan)
    if are_further_statistics(filled - summaries.keys() - statistics, layout.names, scan):
        statistics = filled - summaries.keys()
    if not filled - summaries.keys() - statistics:
        return sorted(filled - statistics, key=lambda at: common("summaries").index(summaries[at]))[
            :1
        ]
    members = set(numeric) - summaries.keys() - statistics
    unbroken = set(numeric) | candidates.skipped
    runs = [
        [column for column in run if column in members]
        for inside, run in groupby(range(len(layout.names)), key=unbroken.__contains__)
        if inside
    ]
    run = max(reversed(runs), key=lambda run: len(filled.intersection(run)))
    kept = without_odd_ends([column for column in run if column in filled], layout.names, scan)
    odd = filled.intersection(run) - set(kept)
    return _without_empty_ends(layout, [at for at in run if at not in odd], filled)


def _without_empty_ends(layout: Layout, run: list[int], filled: set[int]) -> list[int]:
    """An empty column at either end is a sample only if it is named like one."""
    sure = [column for column in run if column in filled]
    stems = {stem_of(layout.names[column]) for column in sure}
    kept = [at for at in run if sure[0] <= at <= sure[-1] or stem_of(layout.names[at]) in stems]
    if empty := sorted(set(run) - set(kept)):
        layout.warnings.append(
            f"Empty columns beside the samples were left out: "
            f"{listed(layout.names[column] for column in empty)}. "
            "If they are samples, name them all in `samples`."
        )
    return kept


def _is_summary(name: str) -> bool:
    return squashed(name) in common("summaries")


def _refuse_text(layout: Layout, columns: list[int], scan: Scan) -> None:
    slots = {column: scan.slots[column] for column in columns}
    cells = {at: scan.texts.first[slot] for at, slot in slots.items() if slot in scan.texts.first}
    if cells:
        column = min(cells, key=lambda at: cells[at].row)
        cell, name = cells[column], layout.names[column]
        cure = "Correct or empty the cell; or, if the column is no sample, set `samples`."
        if _has_other_mark(cell.text):
            cure = "Use one decimal mark throughout the table."
        elif _is_formula_error(cell.text):
            cure = "Correct the formula or empty the cell, and save the table from a spreadsheet."
        raise TableError(
            f"Row {cell.row}, column {quoted(name)}: {quoted(cell.text)} is not a number. {cure}",
            code="not_a_number",
            row=cell.row,
            column=name,
        )


def _report_undetected(layout: Layout, columns: list[int], scan: Scan) -> None:
    for column in columns:
        if cell := scan.undetected.first.get(scan.slots[column]):
            layout.warnings.append(
                f"Cells such as {quoted(cell.text)} in row {cell.row}, column "
                f"{quoted(layout.names[column])}, were read as missing values."
            )
            return


def _doubt_left_out(layout: Layout, columns: list[int], chosen: list[int], scan: Scan) -> None:
    """A column with numbers that is named just like the samples is probably a lost one."""
    stems = {stem_of(layout.names[column]) for column in chosen}
    names = (layout.names[at] for at in columns if scan.number_counts[scan.slots[at]])
    if lost := [name for name in names if stem_of(name) in stems]:
        message = (
            f"The columns {listed(lost)} are named like the samples, but were left out. Name all "
            "samples in `samples`."
        )
        layout.doubt(Reason(code="samples_guessed", message=message))


def _report_left_out(layout: Layout, columns: list[int], scan: Scan) -> None:
    with_numbers = [
        column
        for column in columns
        if scan.number_counts[scan.slots[column]] and not _is_summary(layout.names[column])
    ]
    if numeric := [column for column in with_numbers if _fits(column, scan)]:
        layout.warnings.append(
            f"Numeric columns that do not seem to be samples were left out: "
            f"{listed(layout.names[column] for column in numeric)}. "
            "Name them in `samples` or `extra` to keep them."
        )
    for column in [column for column in with_numbers if not _fits(column, scan)][:5]:
        cell = scan.texts.first[scan.slots[column]]
        layout.warnings.append(
            f"Column {quoted(layout.names[column])} was not taken as a sample, because it holds "
            f"more text than numbers, such as {quoted(cell.text)} in row {cell.row}."
        )
