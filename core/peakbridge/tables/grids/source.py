"""Open a path, a file or a data frame, and tell by its content how it was saved."""

import errno
import gzip
import hashlib
import lzma
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, cast

import pandas as pd

from peakbridge.errors import PeakbridgeError, TableError
from peakbridge.tables.files.encoding import CHUNK_BYTES, as_utf8
from peakbridge.tables.grids.delimited import DelimitedGrid
from peakbridge.tables.grids.grid import Grid, listed, quoted
from peakbridge.tables.grids.typed import frame_grid, parquet_grid
from peakbridge.tables.grids.workbook import sheet_grids
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions

Source = str | os.PathLike[str] | IO[bytes] | pd.DataFrame

_GZIP, _ZIP, _PARQUET, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15", b"\xd0\xcf\x11\xe0"
_ARCHIVE_FAULTS = (
    *(EOFError, OSError, RuntimeError, ValueError),
    *(lzma.LZMAError, zipfile.BadZipFile, zlib.error),
)


@dataclass
class Opened:
    grids: list[Grid] = field(default_factory=list)
    """One, or a workbook's sheets."""
    sha256: str | None = None
    encoding: str | None = None
    warning: str | None = None


@contextmanager
def open_source(source: Source, options: TableOptions, limits: TableLimits) -> Iterator[Opened]:
    """The grids stay readable inside the `with` block. A caller's file is left open."""
    if isinstance(source, pd.DataFrame):
        yield Opened([frame_grid(source, limits)])
        return
    with ExitStack() as stack:
        opener = _Opener(stack, options, limits)
        file = opener.seekable(source)
        limits.check("max_file_bytes", file.seek(0, os.SEEK_END), "bytes")
        opened = opener.unpack(file)
        opened.sha256 = _sha256(file)
        yield opened


@dataclass(frozen=True)
class _Opener:
    stack: ExitStack
    options: TableOptions
    limits: TableLimits

    def seekable(self, source: str | os.PathLike[str] | IO[bytes]) -> IO[bytes]:
        file = self._open_path(Path(source)) if isinstance(source, str | os.PathLike) else source
        if not hasattr(file, "read"):
            raise TableError(
                f"A table cannot be read from {type(source).__name__}. Give a path, a data frame "
                "or a binary file, such as `io.BytesIO(content)`."
            )
        if not isinstance(file.read(0), bytes):
            raise TableError("The file is open as text. Open it in binary mode, or give its path.")
        return file if file.seekable() else self._copy(file, "max_file_bytes")

    def unpack(self, file: IO[bytes]) -> Opened:
        start = _start(file)
        if start.startswith(_GZIP):
            with _refusing_damage("gzip file"), gzip.GzipFile(fileobj=file, mode="rb") as content:
                return self._unpacked(cast(IO[bytes], content))
        return self._by_content(file, nested=False)

    def _unpacked(self, content: IO[bytes]) -> Opened:
        if _start(content).startswith((_ZIP, _PARQUET)):
            return self._by_content(self._copy(content, "max_unpacked_bytes"), nested=True)
        return self._text(content, packed=True)

    def _by_content(self, file: IO[bytes], *, nested: bool) -> Opened:
        start = _start(file)
        if start.startswith(_PARQUET):
            return Opened([parquet_grid(file, self.limits)])
        if start.startswith(_ZIP):
            with _refusing_damage("workbook or zip file"), zipfile.ZipFile(file) as archive:
                return self._archive(file, archive, nested=nested)
        if start.startswith(_OLD_EXCEL):
            raise TableError(
                "This is an xls workbook, or one with a password. Save it as plain xlsx or CSV.",
                code="unreadable_file",
            )
        return self._text(file, packed=False)

    def _archive(self, file: IO[bytes], archive: zipfile.ZipFile, *, nested: bool) -> Opened:
        size = sum(part.file_size for part in archive.infolist())
        self.limits.check("max_unpacked_bytes", size, "bytes when unpacked")
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
        if any(name.lower().replace("\\", "/") == "xl/workbook.xml" for name in names):
            grids = sheet_grids(file, archive, self.options.sheet, self.limits, self._scratch)
            return Opened(grids)
        names = [name for name in names if not name.endswith("/")]
        if len(names) != 1 or nested:
            raise TableError(
                f"The archive holds {listed(names) or 'nothing'}. "
                "Give one table by itself, as CSV, TSV, xlsx or Parquet.",
                code="unreadable_file",
            )
        with archive.open(names[0]) as content:
            return self._unpacked(content)

    def _text(self, file: IO[bytes], *, packed: bool) -> Opened:
        text = as_utf8(file, self.options.encoding, self.limits, self._scratch, packed=packed)
        grid = DelimitedGrid(text, self.limits)
        return Opened([grid], encoding=text.encoding, warning=text.warning)

    def _open_path(self, path: Path) -> IO[bytes]:
        try:
            return self.stack.enter_context(path.open("rb"))
        except OSError as error:
            raise TableError(
                f"Cannot open {quoted(str(path))}: {error.strerror}. Check the path.",
                code="unreadable_file",
            ) from None

    def _copy(self, stream: IO[bytes], limit: str) -> IO[bytes]:
        copy = self._scratch()
        while chunk := stream.read(CHUNK_BYTES):
            copy.write(chunk)
            self.limits.check(limit, copy.tell(), "bytes")
        return copy

    def _scratch(self) -> IO[bytes]:
        return self.stack.enter_context(tempfile.SpooledTemporaryFile(16 * CHUNK_BYTES))


@contextmanager
def _refusing_damage(what: str) -> Iterator[None]:
    try:
        yield
    except PeakbridgeError:
        raise
    except _ARCHIVE_FAULTS as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # such as a full disk, which is no fault of the file
        raise TableError(
            f"The {what} is damaged, cut short or locked. Save or copy it again.",
            code="unreadable_file",
        ) from None


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(8)
    file.seek(0)
    return start


def _sha256(file: IO[bytes]) -> str:
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest()
