"""Open a path or a file, and get at what is inside a gzip or zip file."""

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
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from peakbridge.errors import PeakbridgeError, TableError
from peakbridge.tables.files.encoding import CHUNK_BYTES, Text, as_utf8
from peakbridge.tables.files.unsupported import refuse_known_archive, refuse_vendor_folder
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.wording import listed, quoted

FileSource = str | os.PathLike[str] | IO[bytes]

PARQUET = b"PAR1\x15"
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_START_BYTES = 4096
_ARCHIVE_FAULTS = (
    *(EOFError, OSError, RuntimeError, ValueError),
    *(lzma.LZMAError, zipfile.BadZipFile, zlib.error),
)


@dataclass
class OpenFile:
    """A file's content, unpacked as it is read. Read it inside `refusing_damage`."""

    content: IO[bytes]
    limits: TableLimits
    stack: ExitStack
    sha256: str = ""
    """Of the file as given."""
    container: str | None = None
    """What a message calls the archive that the content comes from."""
    workbook: zipfile.ZipFile | None = None

    def start(self) -> bytes:
        with self.refusing_damage():
            self.content.seek(0)
            start = self.content.read(_START_BYTES)
            self.content.seek(0)
        return start

    def text(self, encoding: str | None) -> Text:
        with self.refusing_damage():
            packed = self.container is not None
            return as_utf8(self.content, encoding, self.limits, self.scratch, packed=packed)

    def scratch(self) -> IO[bytes]:
        """A temporary file that lasts as long as this one is open."""
        return self.stack.enter_context(tempfile.SpooledTemporaryFile(16 * CHUNK_BYTES))

    @contextmanager
    def refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except PeakbridgeError:
            raise
        except _ARCHIVE_FAULTS as error:
            # A full disk, for one, is no fault of the file.
            is_system = isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)
            if is_system or self.container is None:
                raise
            raise TableError(
                f"The {self.container} is damaged, cut short or locked. Save or copy it again.",
                code="unreadable_file",
            ) from None


@contextmanager
def open_file(source: FileSource, limits: TableLimits) -> Iterator[OpenFile]:
    """A caller's file is left open."""
    with ExitStack() as stack:
        file = OpenFile(_binary_file(source, stack), limits, stack)
        if not file.content.seekable():
            _copy_to_scratch(file, "max_file_bytes")
        given = file.content
        limits.check("max_file_bytes", given.seek(0, os.SEEK_END), "bytes")
        file.sha256 = _sha256(given)
        with file.refusing_damage():
            _unpack(file)
        yield file


def _binary_file(source: FileSource, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str | os.PathLike):
        refuse_vendor_folder(Path(source))
        try:
            return stack.enter_context(Path(source).open("rb"))
        except OSError as error:
            raise TableError(
                f"Cannot open {quoted(str(Path(source)))}: {error.strerror}. Check the path.",
                code="unreadable_file",
            ) from None
    if not hasattr(source, "read"):
        raise TableError(
            f"A table cannot be read from {type(source).__name__}. Give a path, a data frame "
            "or a binary file, such as `io.BytesIO(content)`."
        )
    if not isinstance(source.read(0), bytes):
        raise TableError("The file is open as text. Open it in binary mode, or give its path.")
    return source


def _unpack(file: OpenFile) -> None:
    """One layer of packing, inside which there may be a workbook but no further archive."""
    if file.start().startswith(_GZIP):
        file.container = "gzip file"
        unpacked = file.stack.enter_context(gzip.GzipFile(fileobj=file.content, mode="rb"))
        file.content = cast(IO[bytes], unpacked)
    elif file.start().startswith(_ZIP):
        _enter_archive(file, nested=False)
    if file.container and not file.workbook and file.start().startswith((_ZIP, PARQUET)):
        _copy_to_scratch(file, "max_unpacked_bytes")
        if file.start().startswith(_ZIP):
            _enter_archive(file, nested=True)


def _enter_archive(file: OpenFile, *, nested: bool) -> None:
    file.container = "workbook or zip file"
    archive = file.stack.enter_context(zipfile.ZipFile(file.content))
    size = sum(part.file_size for part in archive.infolist())
    file.limits.check("max_unpacked_bytes", size, "bytes when unpacked")
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    if any(name.lower().replace("\\", "/") == "xl/workbook.xml" for name in names):
        file.workbook = archive
        return
    refuse_known_archive(names)
    names = [name for name in names if not name.endswith("/")]
    if len(names) != 1 or nested:
        raise TableError(
            f"The archive holds {listed(names) or 'nothing'}. "
            "Give one table by itself, as CSV, TSV, xlsx or Parquet.",
            code="unreadable_file",
        )
    file.content = file.stack.enter_context(archive.open(names[0]))


def _copy_to_scratch(file: OpenFile, limit: str) -> None:
    copy = file.scratch()
    while chunk := file.content.read(CHUNK_BYTES):
        copy.write(chunk)
        file.limits.check(limit, copy.tell(), "bytes")
    file.content = copy


def _sha256(file: IO[bytes]) -> str:
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest()
