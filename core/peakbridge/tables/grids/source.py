"""From a path, a file or a data frame to its grids, by what the content shows it to be.

A table may be text, xlsx or Parquet, and any of them in gzip; text may also be alone in a zip file.
xls, ods, raw data and JSON are refused. The only XML that is read is OpenMS's, and never with a
DOCTYPE.

Text may be separated by commas, tabs, semicolons, vertical bars or spaces, and be UTF-8, UTF-16 or
cp1252. Titles above the header, empty rows and R's header that is one field short do no harm. The
usual German, French and Spanish headers are known, and a list of m/z, RT and intensities needs
none.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from peakbridge.tables.files.opening import PARQUET, FileSource, OpenFile, open_file
from peakbridge.tables.files.unsupported import is_mgf, is_msp, refuse_unsupported, xml_root
from peakbridge.tables.grids.delimited import DelimitedGrid
from peakbridge.tables.grids.grid import Grid
from peakbridge.tables.grids.openms_xml import OPENMS_ROOTS, openms_grid
from peakbridge.tables.grids.typed import frame_grid, parquet_grid
from peakbridge.tables.grids.workbook import sheet_grids
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions

Source = FileSource | pd.DataFrame
_SpectraReader = Callable[[OpenFile], Grid | None]


@dataclass
class Opened:
    grids: list[Grid]
    """One, or a workbook's sheets."""
    sha256: str | None = None
    encoding: str | None = None
    warning: str | None = None


@contextmanager
def open_source(
    source: Source,
    options: TableOptions,
    limits: TableLimits,
    of_spectra: _SpectraReader | None = None,
) -> Iterator[Opened]:
    """The grids stay readable inside the `with` block. A caller's file is left open.

    An MSP or MGF file is refused, unless `of_spectra` makes a grid of it.
    """
    if isinstance(source, pd.DataFrame):
        yield Opened([frame_grid(source, limits)])
        return
    with open_file(source, limits) as file:
        with file.refusing_damage():
            opened = _by_content(file, options, of_spectra)
        opened.sha256 = file.sha256
        yield opened


def _by_content(file: OpenFile, options: TableOptions, of_spectra: _SpectraReader | None) -> Opened:
    limits = file.limits
    if file.workbook:
        return Opened(sheet_grids(file.content, file.workbook, options.sheet, limits, file.scratch))
    start = file.start()
    if start.startswith(PARQUET):
        return Opened([parquet_grid(file.content, limits)])
    if xml_root(start) in OPENMS_ROOTS:
        return Opened([openms_grid(file)])
    if of_spectra and (is_mgf(start) or is_msp(start)) and (grid := of_spectra(file)):
        return Opened([grid])
    refuse_unsupported(start)
    text = file.text(options.encoding)
    return Opened([DelimitedGrid(text, limits)], encoding=text.encoding, warning=text.warning)
