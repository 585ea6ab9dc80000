"""Rows beside the header that describe the samples, as MS-DIAL and Progenesis write them."""

import re
from collections import Counter
from itertools import takewhile

from peakbridge.tables.grids.grid import Row, cell_at
from peakbridge.tables.grids.numbers import MISSING, looks_numeric
from peakbridge.tables.layouts.catalogue import format_named, sample_fact_spellings, squashed
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.wording import listed

_MSDIAL_SUMMARIES = ("average", "stdev")
_READR_SUFFIX = re.compile(r"(?<=.)\.{3}\d+$")
_PROGENESIS_BLOCKS = ("normalisedabundance", "normalizedabundance", "rawabundance")


def read_labelled_rows(layout: Layout, mz_column: int | None) -> None:
    """Note rows that start with a label such as Class or Batch, above or just below the header."""
    for row in layout.above:
        _read_labelled_row(layout, row)
    while layout.below:
        row = layout.below[0][1]
        is_feature = mz_column is not None and looks_numeric(cell_at(row, mz_column))
        if is_feature or not _read_labelled_row(layout, row):
            break
        del layout.below[0]


def mark_msdial_samples(layout: Layout) -> None:
    """Set each class's Average and Stdev columns apart from the samples before them."""
    for row in layout.above:
        marks = [squashed(cell) for cell in row[: len(layout.names)]]
        if set(marks) >= set(_MSDIAL_SUMMARIES):
            for column, mark in enumerate(marks):
                if mark in _MSDIAL_SUMMARIES:
                    _set_apart(layout, column, mark.capitalize())
    if layout.facts:
        layout.samples = sorted(layout.facts.keys() - layout.not_samples)
    elif not layout.not_samples:
        _set_repeated_tail_apart(layout)


def recognise_progenesis(layout: Layout) -> None:
    """Its labels above the header tell it, however few columns were exported."""
    if layout.format.name == "plain" and _progenesis_labels(layout):
        layout.format = format_named("progenesis_qi")


def mark_progenesis_samples(layout: Layout) -> None:
    """Every sample stands under Normalised and again under Raw abundance: take the first block."""
    labels = _progenesis_labels(layout)
    if not labels:
        _set_second_copies_apart(layout)
        return
    groups = layout.above[-1] if labels[0][1] not in map(str.strip, layout.above[-1]) else []
    for number, (start, label) in enumerate(labels):
        stop = labels[number + 1][0] if number + 1 < len(labels) else len(layout.names)
        block = _progenesis_block(layout, range(start, stop), groups)
        if number == 0:
            layout.samples = block
        else:
            for column in block:
                layout.note(column, "name", layout.names[column])
                _set_apart(layout, column, label)


def read_elmaven_cohorts(layout: Layout) -> None:
    """El-MAVEN's second line is blank but for each sample's cohort."""
    if layout.below and not any(cell.strip() for cell in layout.below[0][1][:6]):
        _note_row(layout, "sample_class", layout.below.pop(0)[1], 0)


def _read_labelled_row(layout: Layout, row: Row) -> bool:
    start = next(column for column, cell in enumerate(row) if cell.strip())
    fact = sample_fact_spellings().get(squashed(row[start]))
    if fact is not None:
        _note_row(layout, fact, row, start + 1)
    return fact is not None


def _note_row(layout: Layout, fact: str, row: Row, start: int) -> None:
    for column in range(start, len(layout.names)):
        if (text := cell_at(row, column)).lower() not in MISSING:
            layout.note(column, fact, text)


def _progenesis_labels(layout: Layout) -> list[tuple[int, str]]:
    """In the first column, such words would be a title."""
    return [
        (column, cell.strip())
        for row in layout.above
        for column, cell in enumerate(row)
        if column and squashed(cell) in _PROGENESIS_BLOCKS
    ]


def _progenesis_block(layout: Layout, columns: range, groups: Row) -> list[int]:
    def is_sample(column: int) -> bool:
        is_tag = squashed(cell_at(groups, column)) == "tags"
        return not is_tag and not layout.format.is_no_sample(squashed(layout.names[column]))

    block = list(takewhile(is_sample, range(columns.start, min(columns.stop, len(layout.names)))))
    group = ""
    for column in block:
        if group := cell_at(groups, column) or group:
            layout.note(column, "sample_class", group)
    return block


def _set_second_copies_apart(layout: Layout) -> None:
    names = _as_first_written(layout.names)
    uses = Counter(names)
    twice = [column for column, name in enumerate(names) if uses[name] == 2]
    first, second = twice[: len(twice) // 2], twice[len(twice) // 2 :]
    if len(first) > 1 and [names[at] for at in first] == [names[at] for at in second]:
        layout.samples = first
        for column in second:
            _set_apart(layout, column, "Raw abundance")


def _set_repeated_tail_apart(layout: Layout) -> None:
    """Without the rows above the header, the summaries show as class names that stand twice."""
    names = _as_first_written(layout.names)
    for count in range(1, len(names) // 2):
        if names[-1 - count] == names[-1] and names[-2 * count : -count] == names[-count:]:
            layout.warnings.append(
                f"The last columns, {listed(names[-count:])}, stand twice. They were taken for "
                "MS-DIAL's class averages and deviations, and left out."
            )
            for back in range(1, 2 * count + 1):
                _set_apart(layout, len(names) - back, "Stdev" if back <= count else "Average")
            return


def _as_first_written(names: list[str]) -> list[str]:
    """R and pandas rename the repeats of a name to name.1, name.2 and so on; readr to name...7."""
    known = set(names)
    parts = (_READR_SUFFIX.sub("", name).rpartition(".") for name in names)
    return [
        stem if count.isdigit() and stem in known else stem + dot + count
        for stem, dot, count in parts
    ]


def _set_apart(layout: Layout, column: int, label: str) -> None:
    layout.names[column] = f"{label}: {layout.names[column]}"
    layout.not_samples.add(column)
