"""The folder of results, in which a run replaces the files of the run before."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from peakbridge_service.cli.files import ALIGNMENT_FILES, EVERY_FILE, usual_files
from peakbridge_service.cli.request import Document, Request
from peakbridge_service.cli.status import CommandError

DOCUMENT_FILE = "result.json"


@contextmanager
def result_folder(out: Path, request: Request) -> Iterator[Path]:
    """A scratch folder whose files replace an earlier run's in `out`, unless the block raises.

    `result.json` goes first and comes last: where it is, the files that it lists are its own.
    """
    if out.exists() and not out.is_dir():
        raise CommandError(f"{out} is a file; --out must name a folder.")
    if request.based_on is not None:
        request.based_on.stat()
    inputs = [path for table in request.inputs for path in table.files]
    inputs += [request.sample_sheet] if request.sample_sheet else []
    earlier = _earlier_files(out)
    _refuse_overwriting(inputs, out, [DOCUMENT_FILE, *earlier, *usual_files(request.kind)])
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=out, prefix=".partial-") as scratch:
        yield Path(scratch)
        written = _files_in(Path(scratch))
        _refuse_overwriting(inputs, out, written)
        for name in (DOCUMENT_FILE, *earlier):
            (out / name).unlink(missing_ok=True)
        for name in (*written, DOCUMENT_FILE):
            Path(scratch, name).replace(out / name)


def write_document(document: Document, folder: Path) -> None:
    content = document.model_dump(mode="json") | {"files": _files_in(folder)}
    text = json.dumps(content, indent=2, ensure_ascii=False)
    (folder / DOCUMENT_FILE).write_text(f"{text}\n", "utf-8")


def read_document(folder: Path) -> dict[str, Any]:
    """Empty where there is none."""
    try:
        document = json.loads((folder / DOCUMENT_FILE).read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _files_in(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if path.name != DOCUMENT_FILE)


def _earlier_files(out: Path) -> list[str]:
    """Anything else is the user's own, whatever its name. Release 0.1.0 listed no files."""
    document = read_document(out)
    listed = document.get("files", ALIGNMENT_FILES if document else [])
    return [name for name in EVERY_FILE if isinstance(listed, list | tuple) and name in listed]


def _refuse_overwriting(inputs: list[Path], out: Path, names: list[str]) -> None:
    for path in inputs:
        if any((out / name).exists() and (out / name).samefile(path) for name in names):
            raise CommandError(f"The results would overwrite {path}; choose another --out.")
