"""An MSP or MGF file of named spectra with retention times, as a list of compounds.

The name is the field `Name`, `Compound_name` or `Title`. The RT is `RetentionTime`, `RT` or
`RTINSECONDS`, or stands in MoNA's `Comments`; a unit behind its value is followed. An entry without
a precursor m/z gets it from its formula or exact mass. The other fields become extra columns.
"""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from peakbridge.tables.files.opening import OpenFile
from peakbridge.tables.grids.grid import Grid
from peakbridge.tables.grids.numbers import rough_number
from peakbridge.tables.grids.typed import table_grid
from peakbridge.tables.values.spectrum_file import is_ms1, parsed_spectra

LIBRARY_FORMAT = "spectral_library"
_TEXT_FIELDS = {
    "library_id": ("libraryid", "db", "spectrumid", "accession", "id", "nistno"),
    "name": ("name", "compoundname", "compound", "title"),
    "adduct": ("precursortype", "adduct", "adductionname", "iontype", "ion"),
    "formula": ("formula", "molecularformula"),
    "ion_mode": ("ionmode", "polarity", "ionizationmode"),
    "ccs": ("ccs", "collisioncrosssection"),
}
_MZ_FIELDS = ("precursormz", "pepmass", "precursor", "mz")
_MASS_FIELDS = ("exactmass", "monoisotopicmass", "neutralmass", "parentmass")
_RT_FIELDS = {
    **{"rtinseconds": "s", "rtinminutes": "min", "retentiontimemins": "min"},
    **dict.fromkeys(("retentiontime", "rt", "rettime", "scanstarttime"), ""),
}
_UNUSED = ("numpeaks", "charge", "mslevel", "spectrumtype", "scans")
_MOST_OTHER_FIELDS = 40
_TIME = re.compile(r"(\d*[.,]?\d+(?:e[+-]?\d+)?)\s*(?:-\s*([\d.]+)\s*)?\(?(min|s)?", re.IGNORECASE)
_TIME_IN_COMMENT = re.compile(r"\b(?:retention[ _]?time|rt)=([^\"|;]+)", re.IGNORECASE)


def library_grid(file: OpenFile) -> Grid | None:
    """A row for each entry, or None if the file has no names or no retention times."""
    if not re.search(rb"(?i)name|title|compound", file.start().replace(b"\0", b"")):
        return None
    entries, spectra = [], []
    for fields, mz, intensity in parsed_spectra(file):
        entries.append(fields)
        peaks = np.c_[mz, intensity][(mz > 0) & (intensity > 0)].tolist()
        spectra.append("" if is_ms1(fields) else " ".join(f"{x:.5f}:{y:.6g}" for x, y in peaks))
        file.limits.check("max_features", len(entries), "spectra")
    texts = {name: [_first(one, own) for one in entries] for name, own in _TEXT_FIELDS.items()}
    times = [_retention_time(one) for one in entries]
    if not any(texts["name"]) or not any(time > 0 for time, _ in times):
        return None
    # MGF gives the polarity as the sign of the charge. A positive one is often a mere default.
    texts["ion_mode"] = [
        mode or ("negative" if "-" in one.get("charge", "") else "")
        for mode, one in zip(texts["ion_mode"], entries, strict=True)
    ]
    rt = "rt (min)" if any(unit for _, unit in times) else "rt"
    numbers = {
        "mz": [rough_number(_first(one, _MZ_FIELDS)) for one in entries],
        rt: [time / 60 if unit == "s" else time for time, unit in times],
        "exact_mass": [rough_number(_first(one, _MASS_FIELDS)) for one in entries],
    }
    known = {*_MZ_FIELDS, *_MASS_FIELDS, *_RT_FIELDS, *_UNUSED}.union(*_TEXT_FIELDS.values())
    others = Counter(name for one in entries for name in one if name and name not in known)
    for name, _ in others.most_common(_MOST_OTHER_FIELDS):
        texts[name] = [one.get(name, "") for one in entries]
    columns = {
        **{name: pa.array([x or None for x in own]) for name, own in numbers.items() if any(own)},
        **{name: pa.array(own) for name, own in texts.items() if any(own)},
        **({"MS/MS spectrum": pa.array(spectra)} if any(spectra) else {}),
    }
    grid = table_grid(list(columns), list(columns.values()))
    grid.format_name = LIBRARY_FORMAT
    return grid


def _first(fields: dict[str, str], names: tuple[str, ...]) -> str:
    return next((fields[name] for name in names if fields.get(name)), "")


def _retention_time(fields: dict[str, str]) -> tuple[float, str]:
    """The time, or the middle of a range, and its unit: `s`, `min` or none. It is 0 if absent."""
    given = [(fields.get(name, ""), unit) for name, unit in _RT_FIELDS.items()]
    if found := _TIME_IN_COMMENT.search(_first(fields, ("comments", "comment"))):
        given.append((found[1], ""))
    for text, unit in given:
        if found := _TIME.match(text.strip()):
            start, end = rough_number(found[1]), rough_number(found[2] or found[1])
            return (start + end) / 2, (found[3] or unit).lower()
    return 0, ""
