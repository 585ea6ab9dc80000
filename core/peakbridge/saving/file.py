"""`save` and `load`: a result and its tables in one ZIP file.

The file holds JSON and Parquet, so loading it runs no code. It has the outcome of any decisions,
but not their notes. Later releases open it, and a release that is too old for it says so.

`manifest.json` has the `format_version`, and `tables/N/` has dataset N. Abundances are in blocks of
`block_height` of the `cell_rows`, each a single column that runs through the samples in turn.
"""

import os
import secrets
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal

import pyarrow as pa

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.errors import ParameterError, PeakbridgeError
from peakbridge.records import Record
from peakbridge.saving.alignments import alignment_members, read_alignment
from peakbridge.saving.archive import write_archive
from peakbridge.saving.members import Folder, Member, record_member, within
from peakbridge.saving.tables import in_memory, open_table, table_members
from peakbridge.version import __version__

if TYPE_CHECKING:  # Its code is loaded on demand, since an alignment is saved and read without it.
    from peakbridge.harmonization.result import Harmonization

SAVED_NAME = "study.peakbridge"
"""In a folder of results."""
FORMAT_VERSION = 2
"""Raised only for a change that an earlier release would misread."""

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, pa.ArrowException, EOFError, RuntimeError),
    *(LookupError, TypeError, ValueError),
)


class _Version(Record):
    format: Literal["peakbridge"]
    format_version: int
    written_by: str


class _Manifest(_Version):
    kind: Literal["alignment", "harmonization"]
    tables: int


def save(result: "Alignment | Harmonization", path: str | os.PathLike[str]) -> None:
    """Write an alignment or a harmonization, with its tables and decisions, to one file.

    The file appears only when it is whole. It holds JSON and Parquet, and no code.
    """
    from peakbridge.harmonization.result import Harmonization

    if not isinstance(result, Alignment | Harmonization):
        raise ParameterError("Give the result of `align` or `harmonize` first, and then the path.")
    target = Path(path, SAVED_NAME) if Path(path).is_dir() else Path(path)
    partial = target.with_name(f".partial-{secrets.token_hex(8)}")
    try:
        with partial.open("xb") as file:
            file.writelines(saved_bytes(result))
        partial.replace(target)
    except OSError as error:
        if error.filename is not None:
            error.filename = os.fspath(target)
        raise
    finally:
        partial.unlink(missing_ok=True)


def saved_bytes(result: "Alignment | Harmonization") -> Iterator[bytes]:
    """The same result gives the same bytes."""
    return write_archive((name, [content]) for name, content in _members(result))


def load(source: str | os.PathLike[str] | BinaryIO) -> "Alignment | Harmonization":
    """Read what `save` wrote: a file, or the folder of results of a command."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        source = Path(source, SAVED_NAME)
    try:
        with zipfile.ZipFile(source) as archive:
            return _read(Folder(archive.read))
    except _DAMAGE as error:
        if isinstance(error, PeakbridgeError) and error.code == "newer_saved_file":
            raise
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The file"
        raise PeakbridgeError(
            f"{name} is not a saved result of Peakbridge, or is damaged. Give a file that `save`"
            f" wrote, or a command's {SAVED_NAME}; if it was copied, copy it again.",
            code="invalid_saved_file",
        ) from error


def _members(result: "Alignment | Harmonization") -> Iterable[Member]:
    manifest = _Manifest(
        format="peakbridge",
        format_version=FORMAT_VERSION,
        written_by=__version__,
        kind="alignment" if isinstance(result, Alignment) else "harmonization",
        tables=len(result.tables),
    )
    yield record_member("manifest", manifest)
    for number, table in enumerate(result.tables, 1):
        yield from within(f"tables/{number}", table_members(table))
    if isinstance(result, Alignment):
        yield from alignment_members(result)
    else:
        from peakbridge.saving.harmonizations import harmonization_members

        yield from harmonization_members(result)


def _read(folder: Folder) -> "Alignment | Harmonization":
    version = folder.record("manifest", _Version)
    if version.format_version > FORMAT_VERSION:
        raise PeakbridgeError(
            f"The file was saved by Peakbridge {version.written_by[:40]}, in a format that"
            f" {__version__} does not know. Upgrade Peakbridge.",
            code="newer_saved_file",
        )
    manifest = folder.record("manifest", _Manifest)
    tables = tuple(
        in_memory(open_table(folder.within(f"tables/{number}")))
        for number in range(1, manifest.tables + 1)
    )
    if manifest.kind == "alignment":
        return read_alignment(folder, tables)
    from peakbridge.saving.harmonizations import read_harmonization

    return read_harmonization(folder, tables, in_memory)
