"""How a table was read: the dataset JSON of the API and of `peakbridge inspect`."""

from typing import Any, Literal

from pydantic import Field

from peakbridge.records import Reason, Record
from peakbridge.tables.options import Polarity, RtUnit

MobilityKind = Literal["ccs", "inverse_k0", "drift_time", "unknown"]


class Columns(Record):
    """The file's columns, by the part that each plays."""

    mz: str
    """In a table without m/z, the column of neutral masses or of formulas."""
    rt: str
    key: str | None = None
    id: str | None = None
    adduct: str | None = None
    q: str | None = None
    spectrum: str | None = None
    """The column of MS/MS spectra."""
    samples: list[str]
    extra: list[str]
    annotations: dict[str, str] = Field({})
    """Those of `extra` whose meaning is known, by kind: `formula`, `mobility` and so on."""
    unused: list[str] = Field([])
    """The first hundred of the other columns; `samples` or `extra` can claim them."""


BY_HAND = "hand"
"""The source of a fact that a person has set for one sample."""


class Sample(Record):
    """One abundance column, with what the file or a sample sheet says of it."""

    name: str
    column: str
    sample_class: str | None = None
    sample_type: str | None = None
    injection_order: int | None = None
    batch: str | None = None
    material: str | None = None
    """What a QC or reference sample is made of, from the sample sheet's column `material`."""
    raw_file: str | None = None
    """The name of the raw data file, if the sample sheet lists the sample under it."""
    attributes: dict[str, str] = Field({})
    """The sample sheet's other columns, by their headers. Empty cells are left out."""
    sources: dict[str, str] = Field({})
    """Where the class, type, order, batch and material came from: `table`, `sheet: ` and a column's
    header, `sequence` for the order of its rows, `parameters`, `hand` for an edit, or `preset` for
    a type that says nothing."""
    failed: bool | None = None
    """Whether a correction or quality check found that the injection failed; null before one."""


class FilterCounts(Record):
    """Features into and out of each filter."""

    input_size: int
    filtered_by_rt: int
    filtered_as_duplicates: int
    filtered_by_missingness: int
    final_count: int
    skipped_as_invalid: int = Field(0, exclude_if=lambda count: not count)
    """Rows without an m/z or an RT. Absent if there is none."""
    filtered_by_polarity: int = Field(0, exclude_if=lambda count: not count)
    """Rows of the other polarity. Absent if there is none."""
    without_adduct: int = Field(0, exclude_if=lambda count: not count)
    """A list's rows that have only a neutral mass, beside others with an m/z. Absent if there is
    none."""


class PreviewFeature(Record):
    row: int
    mz: float
    rt: float
    """Minutes."""


class TableSummary(Record):
    """Everything about a table but its values."""

    name: str
    sha256: str | None
    """Of the file as given; none for a data frame."""
    companion_sha256: str | None = None
    """Of the companion, if one was given as a file."""
    sample_sheet_sha256: str | None = None
    """Of the sample sheet, if one was given as a file."""
    spectra_sha256: str | None = None
    """Of the MGF or MSP file, if one was given."""
    format: str
    encoding: str | None = None
    """Of a text file."""
    sheet: str | None = None
    """Of a workbook."""
    rt_unit: RtUnit
    """As found in the file. Every RT that Peakbridge returns is in minutes."""
    polarity: Polarity | None = None
    """The ion mode; none if it is unknown, or the table holds both."""
    both_polarities: bool = False
    """Whether the rows show that some are positive ions and others negative."""
    neutral: bool = False
    """Whether `mz` holds neutral masses, as the table has no m/z."""
    mobility_kind: MobilityKind | None = None
    """What the ion mobility is given as, if the table has one."""
    spectrum_count: int = 0
    """How many features have an MS/MS spectrum."""
    columns: Columns
    samples: list[Sample]
    options: dict[str, Any]
    """The effective reading options."""
    stats: FilterCounts
    preview: list[PreviewFeature]
    """The first five features, before any filter."""
    warnings: list[str]
    doubts: list[Reason] = Field([])
    """The warnings that make a study of this table `doubtful`, each with a code."""
