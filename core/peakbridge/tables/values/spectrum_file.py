"""Spectra from an MGF or MSP file beside the table, joined to the features by key.

They are joined to the table's keys, names or row numbers by `FEATURE_ID`, `SCANS`, `PEAKID`, the
title, the name or the comment, whichever fits most. The precursor must lie within 0.5 of the
feature's m/z. MS1 spectra are passed over, and of several for one feature the most intense is kept.
Spectra that fit no feature get a warning, and the file of another table is refused. An MSP file may
have a peak on each line, or several, as in `70:10 76:35`, `70 10; 76 35` or `(70 10) (76 35)`.

Without such a file, a column named like `MS/MS spectrum` or `MS2` is read, if it holds pairs such
as `85.03:120 97.1:40` or `85.03 120;97.1 40`.

No real MGF or MSP export has been tested.
"""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, takewhile

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.errors import TableError
from peakbridge.tables.features import Features
from peakbridge.tables.files.opening import OpenFile
from peakbridge.tables.files.unsupported import is_mgf, is_msp
from peakbridge.tables.grids.numbers import looks_numeric, rough_number
from peakbridge.tables.layouts.catalogue import squashed
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.wording import listed, quoted

_KEY_FIELDS = (
    "featureid",
    "alignmentid",
    "peakid",
    "scans",
    "id",
    "db",
    "title",
    "name",
    "comment",
)
_PRECURSOR_TOLERANCE = 0.5  # wide, as it is only to tell whether the files belong together
_MS1 = ("1", "ms1")
_ID_IN_COMMENT = re.compile(r"\b(?:PEAK|ALIGNMENT|FEATURE)?_?ID=([^|;\s]+)", re.IGNORECASE)
_MSP_PEAK_LINE = re.compile(r"[\s(\[{]*\.?\d[\d.eE+-]*[\s:,;]+[.\d]")
_MSP_SEPARATORS = re.compile(r"[\s:,;()\[\]{}]+")
_MSP_DECIMAL_COMMA = re.compile(r"\s*\d+,\d+[ \t]+\d+(?:,\d+)?\s*")
_FREE_MGF_FIELDS = re.compile(r"^\s*(CHARGE|RTINSECONDS)=", re.IGNORECASE)
"""Programs fill these in ways that pyteomics refuses. Under another name, it keeps their text."""


@dataclass(frozen=True, eq=False)
class _Entry:
    keys: dict[str, str]
    precursor: float
    """0 if it is not given."""
    mz: Floats
    intensity: Floats


def join_spectra(file: OpenFile, features: Features, *, neutral: bool) -> tuple[Spectra, list[str]]:
    """A spectrum for each feature that has one in the file, and any warnings.

    Of several for one feature, the most intense is taken.
    """
    entries = _read_entries(file)
    precursor = np.array([entry.precursor for entry in entries]) * (not neutral)
    owner, agrees = _best_join(entries, features, precursor)
    if agrees.sum() * 2 <= (owner >= 0).sum():
        keys = listed(key for entry in entries[:3] for key in list(entry.keys.values())[:1])
        raise TableError(
            f"Its spectra ({keys or 'without keys'}) do not fit the table's features by key and "
            "precursor m/z. Give the two files of one export, or name the table's `key` column.",
            code="spectra_mismatch",
        )
    warnings = []
    if left := len(entries) - int(agrees.sum()):
        warnings.append(
            f"{left:,} of the {len(entries):,} spectra in the file fit no feature by key and "
            "precursor m/z, and were left out."
        )
    by_intensity = sorted(
        np.flatnonzero(agrees), key=lambda at: np.nanmax(entries[at].intensity, initial=0)
    )
    best = {int(owner[at]): entries[at] for at in by_intensity}
    spectra = Spectra.of_fragments(
        np.repeat(list(best), [len(entry.mz) for entry in best.values()]),
        np.concatenate([entry.mz for entry in best.values()]),
        np.concatenate([entry.intensity for entry in best.values()]),
        len(features),
    )
    return spectra, warnings


def _best_join(entries: list[_Entry], features: Features, precursor: Floats) -> tuple[Ints, Bools]:
    """Each spectrum's feature or -1, and whether their m/z agree, by the keys that fit best."""
    joins = []
    for keys in (features.key, features.id, features.row.astype(str)):
        position = pd.Series(np.arange(len(keys)), keys)
        position = position[~position.index.duplicated(keep=False) & (position.index != "")]
        # Row numbers are no keys that the file gave, so only the m/z can bear them out.
        unchecked = (precursor == 0) & (keys.dtype == object)
        for field in _KEY_FIELDS:
            named = [entry.keys.get(field, "") for entry in entries]
            owner = position.reindex(named, fill_value=-1).to_numpy(np.int64)
            is_near = np.abs(features.mz[owner] - precursor) <= _PRECURSOR_TOLERANCE
            joins.append((owner, (owner >= 0) & (is_near | unchecked)))
    return max(joins, key=lambda join: int(join[1].sum()))


def _read_entries(file: OpenFile) -> list[_Entry]:
    start = file.start()
    if file.workbook or not (is_mgf(start) or is_msp(start)):
        raise TableError("It is neither MGF nor MSP. Export it as one.", code="unreadable_file")
    entries: list[_Entry] = []
    for fields, mz, intensity in parsed_spectra(file):
        if len(mz) and not is_ms1(fields):
            entries.append(_entry(fields, mz, intensity))
            file.limits.check("max_features", len(entries), "spectra")
    if not entries:
        raise TableError("It holds no MS/MS spectrum. Leave it out.", code="spectra_mismatch")
    return entries


def _entry(fields: dict[str, str], mz: Floats, intensity: Floats) -> _Entry:
    remarks = " ".join(fields.get(name, "") for name in ("comment", "comments", "name", "title"))
    if found := _ID_IN_COMMENT.search(remarks):
        fields.setdefault("peakid", found[1])
    keys = {name: fields[name] for name in _KEY_FIELDS if name in fields}
    precursor = rough_number(fields.get("pepmass") or fields.get("precursormz", ""))
    return _Entry(keys, precursor if precursor > 0 else 0, mz, intensity)


_Parsed = Iterator[tuple[dict[str, str], Floats, Floats]]


def parsed_spectra(file: OpenFile) -> _Parsed:
    """The fields of each entry by their squashed names, and its peaks' m/z and intensity."""
    parse, text = _mgf if is_mgf(file.start()) else _msp, file.text(None).file
    text.seek(0)
    lines = io.TextIOWrapper(text, encoding="utf-8")
    try:
        yield from parse(lines)
    finally:
        if not text.closed:
            lines.detach()


def is_ms1(fields: dict[str, str]) -> bool:
    return (fields.get("mslevel") or fields.get("spectrumtype", "")).lower() in _MS1


def _mgf(lines: Iterable[str]) -> _Parsed:
    from pyteomics import auxiliary, mgf

    used = (_FREE_MGF_FIELDS.sub(r"\1_=", line) if "=" in line else line for line in lines)
    number = 0
    try:
        for spectrum in mgf.MGF(used, use_header=False, convert_arrays=1, read_charges=False):
            if spectrum is None:
                raise _damaged(number + 1, "it has no END IONS")
            number += 1
            fields = spectrum["params"]
            fields["pepmass"] = next(iter(fields.get("pepmass", ())), "")
            texts = {squashed(name): str(value) for name, value in fields.items()}
            yield texts, spectrum["m/z array"], spectrum["intensity array"]
    except TableError:
        raise
    except (auxiliary.PyteomicsError, ValueError) as error:
        cause = str(getattr(error, "message", error)).strip().splitlines()[-1]
        raise _damaged(number + 1, quoted(cause)) from None


def _msp(lines: Iterable[str]) -> _Parsed:
    """Lines of `field: value` up to `Num Peaks`, and then the lines of the peaks.

    A library's entry may end without `Num Peaks`, where the next `Name` starts.
    """
    fields: dict[str, str] = {}
    peaks: list[str] = []
    number = 0
    for line in chain(lines, ["name:"]):
        if "numpeaks" in fields and _MSP_PEAK_LINE.match(line):
            peaks.append(line)
        elif line.strip():
            name, _, value = line.partition(":")
            if "numpeaks" in fields or ("name" in fields and squashed(name) == "name"):
                number += 1
                yield fields, *_msp_peaks(peaks, rough_number(fields.get("numpeaks", "")), number)
                fields, peaks = {}, []
            fields.setdefault(squashed(name), value.strip())


def _msp_peaks(lines: list[str], count: float, number: int) -> tuple[Floats, Floats]:
    """With a line for each peak, whatever follows its two numbers is an annotation."""
    has_line_each = len(lines) == count
    cells: list[str] = []
    for line in lines:
        text = re.sub(r'"[^"]*"?', " ", line)
        if has_line_each and _MSP_DECIMAL_COMMA.fullmatch(text):
            text = text.replace(",", ".")
        for piece in [text] if has_line_each else text.split(";"):
            own = list(takewhile(looks_numeric, filter(None, _MSP_SEPARATORS.split(piece))))
            if has_line_each and len(own) < 2:
                raise _damaged(number, "a peak is no pair of numbers")
            cells += own[: 2 if has_line_each else len(own) // 2 * 2]
    if len(cells) < 2 * count:
        raise _damaged(number, "it has fewer peaks than it says")
    try:
        mz, intensity = np.array(cells, dtype=np.float64).reshape(-1, 2).T
    except ValueError:
        raise _damaged(number, "a peak is no pair of numbers") from None
    return mz, intensity


def _damaged(number: int, cause: str) -> TableError:
    return TableError(
        f"Spectrum {number:,} is damaged or cut short ({cause}). Export the file again.",
        code="unreadable_file",
    )
