"""The folder of results, in which a run replaces the files of the run before."""

import ctypes
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from peakbridge import Harmonization
from peakbridge.internal import SAVED_NAME, continues_ids
from peakbridge_service.cli.files import ALIGNMENT_FILES, EVERY_FILE, usual_files
from peakbridge_service.cli.request import Document, Request
from peakbridge_service.cli.status import CommandError

DOCUMENT_FILE = "result.json"

_PARTIAL = ".partial-"
_MOST_OTHER_FILES = 1000
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextmanager
def result_folder(out: Path, request: Request) -> Iterator[Path]:
    """A scratch folder whose files replace an earlier run's in `out`, unless the block raises.

    The two folders are exchanged in one step, so a kill at any moment leaves one whole version.
    Where that cannot be done, the files are replaced one by one.
    """
    if out.exists() and not out.is_dir():
        raise CommandError(f"{out} is a file; --out must name a folder.")
    if request.based_on is not None:
        request.based_on.stat()
    inputs = [path for table in request.inputs for path in table.files]
    inputs += filter(None, [request.sample_sheet, request.decisions])
    earlier = _earlier_files(out)
    _refuse_overwriting(inputs, out, [DOCUMENT_FILE, *earlier, *usual_files(request.kind)])
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=out, prefix=_PARTIAL) as scratch:
        yield Path(scratch)
        written = _files_in(Path(scratch))
        _refuse_overwriting(inputs, out, written)
        for name in written:
            if name not in earlier and (out / name).is_dir():
                raise CommandError(
                    f"{out / name} is not of an earlier run; move it out of the way."
                )
        ours = {DOCUMENT_FILE, *earlier, *written}
        if not (earlier and _exchange_folders(Path(scratch), out.resolve(), ours)):
            _replace_files(Path(scratch), out, written, earlier)


def _exchange_folders(new: Path, out: Path, ours: set[str]) -> bool:
    """Put `new` in the place of `out`, with links to the user's own files. Says if it could."""
    others = [one for one in out.iterdir() if one.name not in ours]
    others = [one for one in others if not one.name.startswith(_PARTIAL)]
    inside = (path for one in others for path in (one, *islice(one.rglob("*"), _MOST_OTHER_FILES)))
    # A shell that stands in the folder would be left in the old one.
    if Path.cwd().is_relative_to(out) or next(islice(inside, _MOST_OTHER_FILES, None), None):
        return False
    twin = out.with_name(f"{_PARTIAL}{out.name}")
    try:
        shutil.rmtree(twin, ignore_errors=True)
        shutil.copytree(new, twin, copy_function=os.link)
        for one in others:
            if one.is_dir() and not one.is_symlink():
                shutil.copytree(one, twin / one.name, symlinks=True, copy_function=os.link)
            else:
                os.link(one, twin / one.name, follow_symlinks=False)
        shutil.copystat(out, twin)
        os.chown(twin, out.stat().st_uid, out.stat().st_gid)
        return _exchange(twin, out)
    except (OSError, AttributeError, NotImplementedError):  # Such as a mount point, or Windows.
        return False
    finally:
        shutil.rmtree(twin, ignore_errors=True)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two names at once, which Linux and macOS can do on most local file systems."""
    system, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    if hasattr(system, "renamex_np"):
        return not system.renamex_np(*names, _RENAME_EXCHANGE)
    return not system.renameat2(_AT_FDCWD, names[0], _AT_FDCWD, names[1], _RENAME_EXCHANGE)


def _replace_files(new: Path, out: Path, written: list[str], earlier: list[str]) -> None:
    """Replace the files so that the saved study is always there, as the old version or the new.

    `result.json` goes first and comes last: where it is, the files that it lists are its own.
    """
    for name in (DOCUMENT_FILE, *earlier):
        if (out / name).is_dir() and not (out / name).is_symlink():
            shutil.rmtree(out / name)
        elif name != SAVED_NAME or name not in written:
            (out / name).unlink(missing_ok=True)
    for name in (*sorted(written, key=lambda name: name != SAVED_NAME), DOCUMENT_FILE):
        (new / name).replace(out / name)


def other_study_warning(out: Path, result: object) -> list[str]:
    """A warning if the folder holds a study whose ids mean other features than this result's."""
    if isinstance(result, Harmonization) and "steps" in read_document(out):
        with suppress(OSError, ValueError):
            earlier = pd.read_csv(out / "features.csv", usecols=["feature_id", "mz", "kept"])
            if not continues_ids(result, earlier):
                return [
                    f"{out} held another study, whose `feature_id`s mean other features than these."
                    " Do not join the two on their ids. To amend a study and keep its ids, give"
                    " --based-on."
                ]
    return []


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
        held = (path, *path.resolve().parents)
        if any(
            (out / name).exists() and (out / name).samefile(one) for name in names for one in held
        ):
            raise CommandError(f"The results would overwrite {path}; choose another --out.")
