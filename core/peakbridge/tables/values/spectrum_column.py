"""Spectra that stand in a table's column, as pairs of m/z and intensity."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.wording import quoted

_NUMBER = r"\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?"
# MS-DIAL writes `85.03:120 97.1:40` in alignments, and `85.03 120;97.1 40` in peak lists.
_COLON_PAIRS = rf"(?:{_NUMBER}:{_NUMBER}[ ;]+)*{_NUMBER}:{_NUMBER}"
_SPACE_PAIRS = rf"(?:{_NUMBER} {_NUMBER}; ?)*{_NUMBER} {_NUMBER}"
_SPECTRUM = rf"^ *(?:{_COLON_PAIRS}|{_SPACE_PAIRS})[ ;]*$"


def spectrum_column(layout: Layout) -> int | None:
    """The column that is named as holding MS/MS spectra."""
    keys = [squashed(name) for name in layout.names]
    return next((keys.index(name) for name in common("spectrum") if name in keys), None)


def spectrum_texts(spectra: Spectra) -> list[str]:
    """Each spectrum as `read_spectra` takes it, such as `85.03:120 97.1:40`."""
    pairs = zip(spectra.mz.tolist(), spectra.intensity.tolist(), strict=True)
    peaks = [f"{mz:.5f}:{intensity:.6g}" for mz, intensity in pairs]
    return [" ".join(peaks[start:end]) for start, end in pairwise(spectra.start.tolist())]


def read_spectra(layout: Layout, column: int, cells: pa.ChunkedArray) -> Spectra | None:
    """None if no cell is a spectrum, as in a column that only says whether one was measured."""
    texts = cells.cast(pa.large_string()).fill_null("").combine_chunks()
    is_spectrum = np.asarray(pc.match_substring_regex(texts, _SPECTRUM))
    if not is_spectrum.any():
        return None
    others = np.flatnonzero(~is_spectrum)
    damaged = others[np.asarray(pc.match_substring_regex(texts.take(others), r"\d"))]
    if len(damaged):
        layout.warnings.append(
            f"{len(damaged):,} cells of column {quoted(layout.names[column])}, the first in row "
            f"{damaged[0] + 1}, are no pairs of m/z and intensity. Those features have no spectrum."
        )
    texts = texts.filter(is_spectrum)
    for mark, replacement in ((":", " "), (";", " "), (",", ".")):
        texts = pc.replace_substring(texts, mark, replacement)
    words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(texts))
    numbers = words.flatten().cast(pa.float64()).to_numpy()
    owner = np.repeat(np.flatnonzero(is_spectrum), words.value_lengths().to_numpy() // 2)
    spectra = Spectra.of_fragments(owner, numbers[::2], numbers[1::2], len(is_spectrum))
    return spectra if len(spectra.mz) else None
