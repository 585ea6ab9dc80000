"""Text in any common encoding, as UTF-8."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from peakbridge.errors import LimitError, TableError
from peakbridge.tables.limits import TableLimits

MAX_LINE_BYTES = 32 << 20
CHUNK_BYTES = 1 << 20
_LINES_PER_FEATURE = 20  # sub-tables and empty lines are no features, but take time
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Text:
    file: IO[bytes]
    """UTF-8, without a byte-order mark."""
    encoding: str
    """As it was saved."""
    lines: int
    warning: str | None


def as_utf8(
    file: IO[bytes],
    encoding: str | None,
    limits: TableLimits,
    scratch: Callable[[], IO[bytes]],
    *,
    packed: bool,
) -> Text:
    """Check a file's text. It is copied to a `scratch` file unless it can be read as it lies."""
    file.seek(0)
    candidates = _candidates(file.read(400), encoding)
    for candidate in candidates:
        copy = scratch() if packed or candidate != "utf-8" else None
        try:
            lines = _transcribe(file, candidate, copy, limits)
        except UnicodeError:
            continue
        is_guess = candidate == "cp1252" and encoding is None
        return Text(copy or file, candidate, lines, _doubt(file) if is_guess else None)
    raise TableError(
        f"The file is not valid {' or '.join(candidates)} text. "
        "Save it as UTF-8, or set `encoding`.",
        code="unreadable_file",
    )


def decoded(content: bytes) -> str:
    """A small file of settings, in any encoding that a table may have."""
    *likely, last = _candidates(content[:400], None)
    for encoding in likely:
        with suppress(UnicodeError):
            return content.decode(encoding)
    return content.decode(last, errors="replace")


def _candidates(start: bytes, encoding: str | None) -> list[str]:
    for mark, marked in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return [marked]
    if encoding:
        return [encoding]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]


def _doubt(file: IO[bytes]) -> str | None:
    """Western accents stand alone; a run of high bytes suggests another script."""
    file.seek(0)
    run = re.search(rb"[\x80-\xff]{2,20}", file.read(16 * CHUNK_BYTES))
    if run is None:
        return None
    return (
        f"The file is not UTF-8, and was read as cp1252, giving {run[0].decode('cp1252')!r}. "
        "If such text is garbled, set `encoding`."
    )


def _transcribe(file: IO[bytes], encoding: str, copy: IO[bytes] | None, limits: TableLimits) -> int:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    size = unbroken = lines = 0
    while chunk := file.read(CHUNK_BYTES):
        size += len(chunk)
        limits.check("max_unpacked_bytes", size, "bytes when unpacked")
        is_binary = encoding == "cp1252" and b"\0" in chunk  # which might not even decode
        if is_binary or "\0" in (text := decoder.decode(chunk)):
            raise TableError(
                "The file is not a table in a known format. "
                "Give CSV, TSV, mzTab-M, xlsx or Parquet; text may be compressed with gzip.",
                code="unreadable_file",
            )
        breaks = max(text.count("\n"), text.count("\r"))
        lines += breaks
        unbroken = 0 if breaks else unbroken + len(chunk)
        _check_lines(lines, unbroken, limits)
        if copy:
            copy.write(text.encode())
    decoder.decode(b"", final=True)
    return lines + 1


def _check_lines(lines: int, unbroken_bytes: int, limits: TableLimits) -> None:
    limits.check("max_features", (lines - 100_000) // _LINES_PER_FEATURE, "features")
    if unbroken_bytes > MAX_LINE_BYTES:
        raise LimitError(
            f"A line is longer than {MAX_LINE_BYTES:,} bytes. Give one line per feature."
        )
