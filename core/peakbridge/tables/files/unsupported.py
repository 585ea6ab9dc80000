"""Files that are taken for feature tables but are none, and what to do instead."""

import os
import re
from pathlib import Path
from typing import NoReturn

from peakbridge.errors import TableError

GIVE_STUDY = (
    "To align a finished study, give `align` its folder or its study.peakbridge. Or give"
    " features.csv, with abundances.csv as its `companion`. As a library, give its library.csv,"
    " which the format `library` writes."
)
_PICK_PEAKS = (
    "Peakbridge aligns feature tables, so first pick its peaks with a program such as mzmine, "
    "MS-DIAL, XCMS or OpenMS, and give the table that it exports."
)
_SAVE_AS_TABLE = "Save the features as CSV, TSV, xlsx or Parquet, one to a row."
_BY_FIRST_BYTES = {
    b"\x01\xa1F\0i\0n\0n": ("a Thermo raw file", _PICK_PEAKS),
    b"CDF\x01": ("raw data in netCDF", _PICK_PEAKS),
    b"CDF\x02": ("raw data in netCDF", _PICK_PEAKS),
    b"\x89HDF\r\n": ("an HDF5 file, such as mzMLb or h5ad", _SAVE_AS_TABLE),
    b"SQLite format 3\0": (
        "an SQLite database, such as Bruker's raw data or a Compound Discoverer result",
        "Export the feature table from the program that picked the peaks.",
    ),
    b"\xd0\xcf\x11\xe0": (
        "an xls workbook, one with a password, or a raw file of Sciex or Shimadzu",
        "Save a workbook as plain xlsx or CSV; of a raw file, first pick the peaks.",
    ),
    b"%PDF-": ("a PDF document", _SAVE_AS_TABLE),
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"), ("an R data file", _SAVE_AS_TABLE)),
}
_RAW_XML = {"indexedmzml": "mzML", "mzml": "mzML", "mzxml": "mzXML", "mzdata": "mzData"}
_XML_ROOT = re.compile(
    r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?([A-Za-z][\w.:-]*)(?:\s[^\t,;]|\s*/?>\s*<|\s*\n)",
    re.DOTALL | re.IGNORECASE,
)
_JSON = re.compile(r'\s*(?:\{\s*(?:"[^"]*"\s*:|\})|\[\s*(?:[\[{]\s*["\d{\[-]|\]\s*\Z))')
_MGF = re.compile(r"^BEGIN IONS\s*$", re.MULTILINE)
_MSP = re.compile(
    r"^Num ?Peaks: *\d+\s*$|^Precursor_?MZ: *[\d.]+\s*$", re.MULTILINE | re.IGNORECASE
)
_VENDOR_PART = re.compile(r"(?:^|/)(?:AcqData/|analysis\.(?:tdf|tsf|baf)$|_FUNC\d+\.DAT$)", re.I)


def xml_root(start: bytes) -> str | None:
    """The root element's name in lower case, if the file is XML."""
    found = _XML_ROOT.match(_roughly_decoded(start))
    return found[1].lower() if found else None


def is_mgf(start: bytes) -> bool:
    return _MGF.search(_roughly_decoded(start)) is not None


def is_msp(start: bytes) -> bool:
    return _MSP.search(_roughly_decoded(start)) is not None


def refuse_unsupported(start: bytes) -> None:
    """Refuse a file that starts like something other than delimited text."""
    for first_bytes, (what, cure) in _BY_FIRST_BYTES.items():
        if start.startswith(first_bytes):
            _refuse(what, cure)
    if (root := xml_root(start)) in _RAW_XML:
        _refuse(f"{_RAW_XML[root]}, which holds the raw spectra of a run", _PICK_PEAKS)
    if root:
        what = "a web page" if root == "html" else f"XML of the kind <{root[:40]}>"
        _refuse(what, f"Of XML, OpenMS's featureXML and consensusXML are read. {_SAVE_AS_TABLE}")
    if _JSON.match(_roughly_decoded(start)):
        _refuse("JSON", f"{_SAVE_AS_TABLE} In Python, a data frame will do.")
    if is_mgf(start) or is_msp(start):
        cure = (
            "Give the feature table, and this file beside it as `spectra`. To serve as a library,"
            " its entries need names and retention times."
        )
        _refuse(f"an {'MGF' if is_mgf(start) else 'MSP'} file of MS/MS spectra", cure)


def refuse_vendor_folder(path: Path) -> None:
    if path.suffix.lower() in (".d", ".raw") and os.path.isdir(path):  # noqa: PTH112 (never raises)
        _refuse("an instrument's folder of raw data", _PICK_PEAKS)


def refuse_known_archive(names: list[str]) -> None:
    if "manifest.json" in names and "tables/1/table.json" in names:
        raise TableError(
            "This is a saved result, such as study.peakbridge, and no table. The command `align`"
            " takes a saved study, and so does the function once `peakbridge.load` has read it."
            " Otherwise give features.csv with abundances.csv as its `companion`, or an alignment's"
            " table.csv. To add to it, give it as `based_on`. As a library, give its library.csv.",
            code="wrong_file",
        )
    if any(_VENDOR_PART.search(name) for name in names):
        _refuse("an instrument's folder of raw data, in a zip file", _PICK_PEAKS)


def _roughly_decoded(start: bytes) -> str:
    """Right for ASCII characters, in any of the usual encodings."""
    return start.replace(b"\0", b"").decode("ascii", errors="ignore").replace("\r", "\n")


def _refuse(what: str, cure: str) -> NoReturn:
    raise TableError(f"This is {what}. {cure}", code="unreadable_file")
