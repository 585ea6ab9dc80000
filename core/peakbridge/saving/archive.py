"""ZIP files, written as a stream."""

import io
import zipfile
from collections.abc import Iterable, Iterator


class _Pipe(io.RawIOBase):
    """It cannot seek, so `zipfile` never goes back to bytes that have been handed on."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: bytes) -> int:  # type: ignore[override]
        self._pieces.append(bytes(piece))
        return len(piece)

    def drain(self) -> list[bytes]:
        written, self._pieces = self._pieces, []
        return written


def write_archive(files: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    """Files by name and pieces. They bear no date, so the same files give the same bytes."""
    pipe = _Pipe()
    # Digits hardly compress better at the usual level, which takes several times as long.
    with zipfile.ZipFile(pipe, "w", compresslevel=1) as archive:
        for name, pieces in files:
            is_compressed = name.endswith(".parquet")
            archive.compression = zipfile.ZIP_STORED if is_compressed else zipfile.ZIP_DEFLATED
            with archive.open(name, "w", force_zip64=True) as file:
                for piece in pieces:
                    file.write(piece)
                    yield from pipe.drain()
            archive.getinfo(name).external_attr = 0o644 << 16
    yield from pipe.drain()
