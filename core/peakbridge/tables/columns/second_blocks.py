"""A second block of columns for the same samples, such as their ratings or another measure.

Two blocks have the same names but for a prefix or a suffix. So have the two visits of a study's
subjects, so a block is left out, with a warning, only on one of these further signs:

- Its suffix follows the name of a raw file, as in `a.mzML__XIC`.
- The blocks are named as measures, as `Area: a` and `Rating: a` are.
- Its values are under 1,000, and a hundred times smaller than the other block's.
- It is a copy of the other block, but for a factor for each sample.
- It is at another level, and shows the same differences between the samples.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.arrays.matrices import log_abundances, row_mean, row_median
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, common
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import words_of
from peakbridge.tables.wording import listed

_Blocks = dict[str, dict[str, int]]
"""By the prefix or suffix, and by the rest of the name, the column."""

_SEPARATOR = re.compile(r"[\W_]+")
_PREFERRED = ("area", "intensity", "abundance", "", "raw", "height")
_OF_INJECTIONS = re.compile(
    r"blank|blk|qc|pool|control|ctrl|medi[au]|solvent|pos|neg|rep|run|inj|dil|half|full|pre|"
    r"(?<![a-z])[a-z](?![a-z])|[a-z][\W_]?\d|\d[a-z]",
    re.IGNORECASE,
)
_MOST_COMPARED, _FEWEST_VALUES = 30, 30
_HIGHEST_RATING, _SMALLER_BY = 1_000, 100
_OTHER_LEVEL, _SAME_DIFFERENCES, _COPY = np.log(1.5), 0.8, 0.005


def second_blocks(layout: Layout, numeric: list[int], scan: Scan) -> set[int]:
    """Of the numeric columns, those that describe the same samples once more."""
    names = {column: layout.names[column] for column in numeric}
    families = [family for at_end in (True, False) for family in _families(names, at_end=at_end)]
    for family in sorted(families, key=_size, reverse=True)[:4]:
        if 2 * _size(family) <= len(numeric):
            break
        if further := _further_measures(family, names, scan):
            layout.warnings.append(
                "These columns seem to be another measure of the same samples, and were left out: "
                f"{listed((names[at] for at in sorted(further)), 3)}. To read them, name them in "
                "`samples`."
            )
            return further
    return set()


def _families(names: dict[int, str], *, at_end: bool) -> Iterator[_Blocks]:
    """Each set of two or more prefixes, or suffixes, that go with the same names."""
    blocks: _Blocks = defaultdict(dict)
    for column, name in names.items():
        for gap in _SEPARATOR.finditer(name):
            before, after = name[: gap.start()], name[gap.end() :]
            affix, rest = (gap[0] + after, before) if at_end else (before + gap[0], after)
            blocks[affix][rest] = column
    whole = {name: column for column, name in names.items()}
    by_samples: dict[frozenset[str], _Blocks] = defaultdict(dict)
    for affix, columns in blocks.items():
        if len(columns) > 1:
            by_samples[frozenset(columns)][affix] = columns
    for samples, family in by_samples.items():
        if samples <= whole.keys():
            family[""] = {name: whole[name] for name in samples}
        if len(family) > 1:
            yield family


def _size(family: _Blocks) -> int:
    return sum(map(len, family.values()))


def _further_measures(family: _Blocks, names: dict[int, str], scan: Scan) -> set[int]:
    """The columns of those blocks that only add to the block of abundances."""
    samples = sorted(next(iter(family.values())))
    values = {
        affix: np.column_stack([scan.values(columns[one]) for one in samples[:_MOST_COMPARED]])
        for affix, columns in family.items()
        if _is_comparable(affix, samples, family)
    }
    small = {one for one in values if any(_are_ratings(values[one], v) for v in values.values())}

    def preference(affix: str) -> tuple[bool, int, int]:
        words = words_of(affix) or [""]
        ranks = [_PREFERRED.index(word) for word in words if word in _PREFERRED]
        rank = min(ranks, default=len(_PREFERRED) + _is_measure(affix))
        return affix in small, rank, min(family[affix].values())

    kept = min(family, key=preference)

    def is_further(affix: str) -> bool:
        follows_file = all(
            RAW_FILE_SUFFIX.search(one) and names[at].startswith(one)
            for one, at in family[affix].items()
        )
        # One SCIEX file holds several samples, which are numbered behind its name.
        if follows_file and not any(".wiff" in one.lower() for one in samples):
            return True
        if _is_measure(affix) and (not kept or _is_measure(kept)):
            return True
        return {affix, kept} <= values.keys() and (
            affix in small or _follows(values[affix], values[kept])
        )

    further = [affix for affix in family if affix != kept and is_further(affix)]
    if len(further) < len(family) - 1 and not all(map(_is_measure, further)):
        return set()  # Several groups of samples, of which one merely stands out.
    return {column for affix in further for column in family[affix].values()}


def _is_comparable(affix: str, samples: list[str], family: _Blocks) -> bool:
    """`KO_1` is no measure of a sample `1`, nor `S1_day2` of `S1`, whatever their values are."""
    are_names = all(re.search(r"[^\W\d_]", RAW_FILE_SUFFIX.sub("", one)) for one in samples)
    is_few = len(family) <= _MOST_COMPARED
    return is_few and (are_names or "" in family) and not _OF_INJECTIONS.search(affix)


def _is_measure(affix: str) -> bool:
    words = " ".join(words_of(RAW_FILE_SUFFIX.sub("", affix)))
    return bool(re.search(rf"\b(?:{'|'.join(common('measures'))})\b", words))


def _are_ratings(values: Floats, abundances: Floats) -> bool:
    own, others = np.abs(values[np.isfinite(values)]), abundances[abundances > 0]
    if not own.size or not others.size:
        return False
    typical = np.median(own[own > 0]) if own.any() else 0
    return bool(own.max() < _HIGHEST_RATING and _SMALLER_BY * typical < np.median(others))


def _follows(values: Floats, abundances: Floats) -> bool:
    """Whether the values are a rescaled copy of the abundances, or another measure of them.

    The correlation is that of the logarithms, after each feature's mean is taken away. Repeated
    injections have a high one too, but they are at the same level.
    """
    first, second = log_abundances(abundances), log_abundances(values)
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < _FEWEST_VALUES:
        return False
    first, second = np.where(both, first, np.nan), np.where(both, second, np.nan)
    ratios = (second - first).T
    x, y = ((logs - row_mean(logs)[:, None])[both] for logs in (first, second))
    if not x.std() * y.std() > 0:
        return False
    if np.nanmedian(np.abs(ratios - row_median(ratios)[:, None])) < _COPY:
        return True
    is_other_level = np.nanmedian(np.abs(row_median(ratios.T))) > _OTHER_LEVEL
    return bool(is_other_level and np.corrcoef(x, y)[0, 1] > _SAME_DIFFERENCES)
