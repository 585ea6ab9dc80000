"""Every format in which a whole result can be written. Python, the command and HTTP all use it.

A writer takes an `ExportSource` and returns an `Export`. To add a format, enter its writer in
`_FORMATS` and its name in `StudyFormatName`.
"""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, get_args

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import Consensus, merged_blocks
from peakbridge.errors import ParameterError
from peakbridge.export.arrow import arrow_tables
from peakbridge.export.delivery_package import write_delivery
from peakbridge.export.deposit import write_metabolights, write_metabolomics_workbench
from peakbridge.export.for_statistics import write_metaboanalyst, write_w4m
from peakbridge.export.formats import FORMATS, FileFormat, export_blocks, unknown_format
from peakbridge.export.grouped import export_grouped
from peakbridge.export.mztab import write_mztab
from peakbridge.export.next_study import LIBRARY_FILE, write_library
from peakbridge.export.source import (
    Export,
    ExportSource,
    Files,
    ResultKind,
    merged_sheet,
    merged_tables,
)
from peakbridge.export.workbook import write_workbook
from peakbridge.harmonization.annotated_data import as_anndata, has_anndata, require_anndata
from peakbridge.harmonization.result import Harmonization
from peakbridge.harmonization.table_names import TableName
from peakbridge.saving.file import SAVED_NAME, saved_bytes
from peakbridge.tables.options import Polarity
from peakbridge.tables.table import FeatureTable

StudyFormatName = Literal[
    "csv", "tsv", "json", "parquet", "xlsx", "workbook", "w4m", "anndata", "mztab", "metaboanalyst",
    "delivery", "metabolights", "metabolomics_workbench", "metabcombiner", "peakbridge", "library",
]  # fmt: skip
MergedFormatName = Literal["csv", "tsv", "json", "parquet", "xlsx", "mztab", "metaboanalyst"]

MERGED_FORMATS: Mapping[str, FileFormat] = {
    **FORMATS,
    "mztab": FileFormat("text/plain; charset=utf-8", ".mztab"),
    "metaboanalyst": FileFormat("text/csv; charset=utf-8", ".metaboanalyst.csv"),
}

_PAIR_TABLES = ("matches", "pairs", "anchors", "unmatched")
_GROUPED, _SHEET = "grouped.csv", "table_samples.csv"
_ALIASES = {"workbook": "xlsx"}


@dataclass(frozen=True)
class StudyFormat:
    """One entry of the registry."""

    title: str
    description: str
    write: Callable[[ExportSource], Export]
    writes: tuple[str, ...]
    """The files and folders that it may make."""
    only_for: ResultKind | None = None
    may_warn: bool = True
    """If not, it need not be run to learn its warnings."""


def _write_tables(name: str, source: ExportSource) -> Export:
    suffix, tables = FORMATS[name].suffix, source.tables
    return Export({t + suffix: export_blocks(tables.blocks(t), name) for t in source.table_names})


def _write_xlsx(source: ExportSource) -> Export:
    sheets = {str(name): arrow_tables(source.tables.blocks(name)) for name in source.table_names}
    return Export({"study.xlsx": write_workbook(sheets, len(source.tables.features))})


def _write_anndata(source: ExportSource) -> Export:
    def pieces() -> Iterator[bytes]:
        with tempfile.TemporaryDirectory() as folder:
            as_anndata(source.tables).write_h5ad(path := Path(folder, "study.h5ad"))
            with path.open("rb") as file:
                yield from iter(lambda: file.read(2**20), b"")

    return Export({"study.h5ad": pieces()})


def _write_grouped(source: ExportSource) -> Export:
    assert isinstance(source.result, Alignment)
    return Export({_GROUPED: export_grouped(source.result)})


def _general(name: str, title: str) -> StudyFormat:
    files = tuple(table + FORMATS[name].suffix for table in get_args(TableName))
    write = partial(_write_tables, name)
    return StudyFormat(title, "A file for each table.", write, files, may_warn=False)


_FORMATS: Mapping[str, StudyFormat] = {
    "delivery": StudyFormat(
        "Delivery",
        "The study samples ready for statistics, with a README, the methods and the report.",
        write_delivery,
        ("delivery",),
        only_for="harmonization",
    ),
    "xlsx": StudyFormat(
        "Excel",
        "One workbook with a sheet for each table.",
        _write_xlsx,
        ("study.xlsx",),
        may_warn=False,
    ),
    "csv": _general("csv", "CSV"),
    "tsv": _general("tsv", "TSV"),
    "parquet": _general("parquet", "Parquet"),
    "json": _general("json", "JSON"),
    "metaboanalyst": StudyFormat(
        "MetaboAnalyst",
        "A table of peak intensities with each sample's group, without failed injections.",
        write_metaboanalyst,
        ("study.metaboanalyst.csv",),
    ),
    "w4m": StudyFormat(
        "Workflow4Metabolomics",
        "The data matrix and its two tables of metadata, without failed injections.",
        write_w4m,
        ("dataMatrix.tsv", "sampleMetadata.tsv", "variableMetadata.tsv"),
    ),
    "anndata": StudyFormat(
        "AnnData",
        "Samples by features, with the measured values as the layer `uncorrected`.",
        _write_anndata,
        ("study.h5ad",),
        may_warn=False,
    ),
    "mztab": StudyFormat(
        "mzTab-M",
        "The standard for exchanging results, version 2.0.",
        write_mztab,
        ("study.mztab",),
    ),
    "metabolights": StudyFormat(
        "MetaboLights deposit",
        "The assignment, sample and assay tables, and a list of what is still to fill in.",
        write_metabolights,
        ("metabolights",),
        only_for="harmonization",
    ),
    "metabolomics_workbench": StudyFormat(
        "Metabolomics Workbench deposit",
        "The untargeted results and the study design, and a list of what is still to fill in.",
        write_metabolomics_workbench,
        ("metabolomics_workbench",),
        only_for="harmonization",
    ),
    "metabcombiner": StudyFormat(
        "metabCombiner's layout",
        "The candidate pairs in their groups, with both tables' samples.",
        _write_grouped,
        (_GROUPED,),
        only_for="alignment",
        may_warn=False,
    ),
    "library": StudyFormat(
        "Compound library",
        "The named features with their m/z and RT, which can name the next study.",
        write_library,
        (LIBRARY_FILE,),
    ),
    "peakbridge": StudyFormat(
        "Peakbridge study",
        "The whole result with its input tables, which `peakbridge.load` reads.",
        lambda source: Export({SAVED_NAME: saved_bytes(source.result)}),
        (SAVED_NAME,),
        may_warn=False,
    ),
}


def study_formats(kind: ResultKind) -> dict[str, StudyFormat]:
    """The formats in which this installation can write such a result, by name."""
    return {
        name: entry
        for name, entry in _FORMATS.items()
        if entry.only_for in (None, kind) and (name != "anndata" or has_anndata())
    }


def find_format(name: str, kind: ResultKind) -> StudyFormat:
    """The entry of this name. A format that cannot be written is refused with the reason."""
    if (entry := _FORMATS.get(_ALIASES.get(name, name))) is None:
        raise unknown_format(name, study_formats(kind))
    if entry.only_for not in (None, kind):
        step = "align" if entry.only_for == "alignment" else "harmonize"
        raise ParameterError(
            f"The format {name!r} is only for the result of `{step}`; use one of"
            f" {', '.join(study_formats(kind))}.",
            code="unknown_format",
        )
    if name == "anndata":
        require_anndata()
    return entry


def export_result(
    result: Harmonization | Alignment, file_format: str, **delivery: object
) -> Export:
    """A result's files in one format, and the warnings about them. Refusals come before any byte.

    An alignment gives its merged table, neither corrected nor filtered. Keywords such as `title`,
    `polarity` or `merge_by` are laid over the section `delivery` of the result's parameters.
    """
    source = ExportSource.of(result).with_params(**delivery)
    return find_format(file_format, source.kind).write(source)


def export_study(
    result: Harmonization | Alignment, file_format: str, *, polarity: Polarity | None = None
) -> Files:
    """The files of `export_result`, whose warnings are issued as Python's `UserWarning`."""
    return _with_warnings_issued(export_result(result, file_format, polarity=polarity))


def export_merged(
    tables: Sequence[FeatureTable],
    consensus: Consensus,
    file_format: str,
    *,
    polarity: Polarity | None = None,
) -> Iterator[bytes]:
    """The bytes of a file with every line of `consensus`. Refusals come before the first.

    `polarity` is for mzTab-M, where the tables do not show theirs.

    For an alignment, give `result.tables` and `result.shown()`.
    """
    (pieces,) = _with_warnings_issued(
        merged_export(tables, consensus, file_format, polarity)
    ).values()
    return pieces


def merged_export(
    tables: Sequence[FeatureTable], consensus: Consensus, name: str, polarity: Polarity | None
) -> Export:
    """The merged table as the one file `table`, with the format's suffix."""
    if name not in MERGED_FORMATS:
        raise unknown_format(name, MERGED_FORMATS)
    file = f"table{MERGED_FORMATS[name].suffix}"
    if name in FORMATS:
        blocks = merged_blocks(tables, consensus)
        return Export({file: export_blocks(blocks, name, row_count=len(consensus.lines))})
    source = ExportSource("alignment", lambda: merged_tables(tables, consensus))
    written = _FORMATS[name].write(source.with_params(polarity=polarity))
    (pieces,) = written.files.values()
    return replace(written, files={file: pieces})


def folder_export(source: ExportSource, name: str) -> Export:
    """A format's files in a folder of results, where an alignment has its own tables."""
    alignment = source.result
    if not isinstance(alignment, Alignment) or name not in MERGED_FORMATS:
        return find_format(name, source.kind).write(source)
    written = merged_export(alignment.tables, alignment.shown(), name, None)
    # A sheet of Excel is too short for all candidate pairs.
    tables = ("matches",) if name == "xlsx" else _PAIR_TABLES if name in FORMATS else ()
    suffix = MERGED_FORMATS[name].suffix
    files = {table + suffix: export_blocks([getattr(alignment, table)], name) for table in tables}
    if name == "csv":
        files[_SHEET] = export_blocks([merged_sheet(alignment.tables)], name)
        if alignment.params.method == "classic" and len(alignment.tables) == 2:
            files[_GROUPED] = export_grouped(alignment)
    return replace(written, files=written.files | files)


def names_in_folder() -> list[str]:
    """Every file and folder that `folder_export` may make."""
    suffixes = [file_format.suffix for file_format in MERGED_FORMATS.values()]
    own = [table + suffix for table in (*_PAIR_TABLES, "table") for suffix in suffixes]
    return [*own, _SHEET, *(name for entry in _FORMATS.values() for name in entry.writes)]


def _with_warnings_issued(written: Export) -> Files:
    for warning in written.warnings:
        warnings.warn(warning, stacklevel=3)
    return written.files
