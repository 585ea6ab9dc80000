"""`save` and `load`: a result and its tables in one ZIP file.

The file holds JSON and Parquet, so loading it runs no code. Later releases open it, and a release
that is too old for it says so.

`manifest.json` has the `format_version` and the SHA-256 of every other member, and `tables/N/` has
dataset N. Abundances are in blocks of `block_height` of the `cell_rows`, each a single column that
runs through the samples in turn.

A study that has retired ids, withdrawn samples, libraries, or parameters of the delivery, the
naming or the sheet has format 2. Any other result has format 1, which release 0.2.0 opens too.

A file is refused before it is unpacked if a JSON member has more than 256 MiB, or if all members
together have more than 16 MiB beyond 50 times its size. A Parquet member may have 250 million
cells, a million rows beyond 20 for each of its bytes, and 256 MiB beyond 200 times its size.
"""

import hashlib
import json
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Literal

import pyarrow as pa

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.errors import ParameterError, PeakbridgeError
from peakbridge.harmonization.plan import FITTED_SECTIONS
from peakbridge.harmonization.result import Harmonization
from peakbridge.records import Record
from peakbridge.saving.alignments import alignment_members, read_alignment
from peakbridge.saving.archive import write_archive
from peakbridge.saving.consistency import check_contents, check_result
from peakbridge.saving.harmonizations import harmonization_members, read_harmonization
from peakbridge.saving.members import Folder, Member, check_parquet, record_member, within
from peakbridge.saving.tables import open_table, table_members
from peakbridge.tables.cells_on_disk import in_memory
from peakbridge.version import __version__

SAVED_NAME = "study.peakbridge"
"""In a folder of results."""
FORMAT_VERSION = 2
"""The newest format. A file gets it only if an earlier release would mishandle what it holds."""

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, pa.ArrowException, EOFError, RuntimeError),
    *(LookupError, TypeError, ValueError, OSError),
)
_MOST_JSON_BYTES, _SPARE_BYTES, _MOST_UNPACKED_RATIO = 2**28, 2**24, 50


class _Version(Record):
    format: Literal["peakbridge"]
    format_version: int
    written_by: str


class _Manifest(_Version):
    kind: Literal["alignment", "harmonization"]
    tables: int
    sha256: dict[str, str] | None = None
    """Release 0.2.0 saved none."""


def save(result: Alignment | Harmonization, path: str | os.PathLike[str]) -> None:
    """Write an alignment or a harmonization, with its tables and decisions, to one file.

    The file appears only when it is whole. It holds JSON and Parquet, and no code.
    """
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


def saved_bytes(result: Alignment | Harmonization) -> Iterator[bytes]:
    """The same result gives the same bytes."""
    return write_archive((name, [content]) for name, content in _members(result))


def load(source: str | os.PathLike[str] | BinaryIO) -> Alignment | Harmonization:
    """Read what `save` wrote: a file, or the folder of results of a command.

    A file that is damaged, has been altered, or unpacks to far more than any result would, is
    refused with the code `invalid_saved_file`.
    """
    if not isinstance(source, str | os.PathLike):
        return _load(source, "The file")
    path = Path(source, SAVED_NAME) if Path(source).is_dir() else Path(source)
    with path.open("rb") as file:
        return _load(file, os.fspath(path))


def _load(file: BinaryIO, name: str) -> Alignment | Harmonization:
    try:
        with zipfile.ZipFile(file) as archive:
            _check_sizes(archive.infolist(), file.seek(0, os.SEEK_END))
            return _read(archive)
    except _DAMAGE as error:
        if isinstance(error, PeakbridgeError) and error.code == "newer_saved_file":
            raise
        raise PeakbridgeError(
            f"{name} is not a saved result of Peakbridge, or is damaged. Give a file that `save`"
            f" wrote, or a command's {SAVED_NAME}; if it was copied, copy it again.",
            code="invalid_saved_file",
        ) from error


def _members(result: Alignment | Harmonization) -> Iterator[Member]:
    """The manifest comes last, so that the other members can be hashed as they are streamed."""
    is_alignment, hashes = isinstance(result, Alignment), {}
    for member in _contents(result):
        hashes[member.name] = hashlib.sha256(member.content).hexdigest()
        yield member
    manifest = _Manifest(
        format="peakbridge",
        format_version=_format_of(result),
        written_by=__version__,
        kind="alignment" if is_alignment else "harmonization",
        tables=len(result.tables),
        sha256=hashes,
    )
    yield record_member("manifest", manifest)


def _format_of(result: Alignment | Harmonization) -> int:
    """Release 0.2.0 would use a retired id again, let a withdrawn sample back in, or lose names."""
    if isinstance(result, Alignment):
        return 1
    has_new_params = result.params.model_fields_set - set(FITTED_SECTIONS)
    has_history = len(result.retired) or result.record.withdrawn or result.libraries
    return FORMAT_VERSION if has_history or has_new_params else 1


def _contents(result: Alignment | Harmonization) -> Iterator[Member]:
    for number, table in enumerate(result.tables, 1):
        yield from within(f"tables/{number}", table_members(table))
    if isinstance(result, Alignment):
        yield from alignment_members(result)
    else:
        # A file holds one version, so it gains nothing by keeping each version's values apart.
        parts = tuple(replace(part, arrivals=None) for part in result.parts)
        yield from harmonization_members(replace(result, parts=parts))


def _check_sizes(entries: list[zipfile.ZipInfo], file_size: int) -> None:
    for entry in entries:
        # Other methods cannot be told to stop at the size that the entry states.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("A member is compressed by an unknown method.")
        if entry.filename.endswith(".json") and entry.file_size > _MOST_JSON_BYTES:
            raise ValueError("A JSON member is too large.")
    if sum(entry.file_size for entry in entries) > _SPARE_BYTES + _MOST_UNPACKED_RATIO * file_size:
        raise ValueError("The members are too large for the file.")


def _unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _read(archive: zipfile.ZipFile) -> Alignment | Harmonization:
    stated = json.loads(_unpacked(archive, "manifest.json"))
    version = _Version.model_validate(stated)
    if version.format_version > FORMAT_VERSION:
        raise PeakbridgeError(
            f"The file was saved by Peakbridge {version.written_by[:40]}, in a format that"
            f" {__version__} does not know. Upgrade Peakbridge.",
            code="newer_saved_file",
        )
    manifest = _Manifest.model_validate(stated)
    hashes = manifest.sha256

    def fetch(name: str) -> bytes:
        content = _unpacked(archive, name)
        if hashes is not None and hashlib.sha256(content).hexdigest() != hashes[name]:
            raise ValueError(f"The member {name} is not the one that was saved.")
        if name.endswith(".parquet"):
            check_parquet(content)
        return content

    folder = Folder(fetch)
    tables = tuple(
        in_memory(open_table(folder.within(f"tables/{number}")))
        for number in range(1, manifest.tables + 1)
    )
    result: Alignment | Harmonization
    if manifest.kind == "alignment":
        result = read_alignment(folder, tables)
    else:
        result = read_harmonization(folder, tables, in_memory)
    check_result(result)
    if hashes is None:
        check_contents(result)
    return result
