"""Whether a table holds positive ions, negative ones, or both.

The option `polarity` goes first. Next come a column such as `polarity` or `ion mode`, the adducts
and the keys, if at least three rows show it, and then the metadata of mzTab-M or mwTab. Last
comes a word such as `pos` in the name of the file or of nearly all samples, unless they disagree.

The polarity stays unknown if over 2% of the signs disagree with the rest. A table holds both if
nine in ten of its rows show their own; `harmonize` then splits it, and the option `polarity` keeps
one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Ints, Texts
from peakbridge.notation.adducts import parse_adduct
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.options import Polarity
from peakbridge.tables.wording import quoted

SIGNS: dict[Polarity, int] = {"positive": 1, "negative": -1}
KEEP_ONE = "Align each polarity alone: the option `polarity` keeps one."
_FORMS = (
    r"(?:^|[^a-z]){word}(?:$|[^a-z])",  # negative, pos_17
    r"^(?:esi)? ?\(?{sign}\)?$",  # +, ESI(-)
    r"\]\d?{sign}+\d?(?:$|[ ;,])",  # [M+Na]+ 158.02, [M-2H]-2
)
_POSITIVE = "|".join(_FORMS).format(word="pos(?:itive?|ivo)?", sign=r"\+")
_NEGATIVE = "|".join(_FORMS).format(word="neg(?:ative?|ativo)?", sign="[-\u2212]")
_STRAY_SHARE = 0.02  # a few library hits of the other polarity are usual
_FEWEST_SIGNS = 3
_SPLITTABLE_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class ShownPolarity:
    polarity: Polarity | None = None
    signs: Ints | None = None
    """Each row's, if the table holds both and nearly every row shows which."""
    columns: tuple[str, ...] = ()
    """Those that give the `signs`."""
    warning: str | None = None


def polarity_columns(layout: Layout) -> list[int]:
    return [at for at, name in enumerate(layout.names) if squashed(name) in common("polarity")]


def find_polarity(columns: dict[str, Texts], statements: list[str]) -> ShownPolarity:
    """By the first of these named columns that shows one, or else by the file's statements."""
    by_column = {name: signs_of(texts, name) for name, texts in columns.items()}
    shown: list[Polarity] = []
    for name, signs in by_column.items():
        positive, negative = int((signs > 0).sum()), int((signs < 0).sum())
        states_each_row = squashed(name) in common("polarity")
        if min(positive, negative) > _STRAY_SHARE * (positive + negative) * (not states_each_row):
            merged = first_signs(list(by_column.values()))
            counts = (
                f"Column {quoted(name)} shows {positive:,} positive and {negative:,} negative ions"
            )
            if (merged != 0).mean() < _SPLITTABLE_SHARE:
                return ShownPolarity(warning=f"{counts}. If both were measured, split the table.")
            giving = tuple(each for each, own in by_column.items() if own.any())
            return ShownPolarity(None, merged, giving, f"{counts}. {KEEP_ONE}")
        if max(positive, negative) >= min(_FEWEST_SIGNS, len(signs)):
            shown.append("positive" if positive > negative else "negative")
            if states_each_row and signs.all():
                break
    stated = set(signs_of(np.array(statements, dtype=object), "").tolist()) - {0}
    shown += [polarity for polarity, sign in SIGNS.items() if stated == {sign}]
    return ShownPolarity(shown[0] if shown else None)


def signs_of(texts: Texts, column: str) -> Ints:
    """1 for each text that shows a positive ion, -1 for a negative one, and else 0."""
    if texts.tolist().count("") == len(texts):
        return np.zeros(len(texts), dtype=np.int64)
    codes, distinct = pd.factorize(texts)
    cells = pa.array(distinct, pa.string())
    positive, negative = (
        np.asarray(pc.match_substring_regex(cells, pattern, ignore_case=True))
        for pattern in (_POSITIVE, _NEGATIVE)
    )
    signs = positive.astype(np.int64) - negative
    for at in np.flatnonzero(np.asarray(pc.match_substring_regex(cells, r"^\[?\d*M[+-]"))):
        if adduct := parse_adduct(distinct[at]):
            signs[at] = np.sign(adduct.charge)
    if "polarity" in squashed(column):
        signs += np.isin(distinct, ["1", "+1"]).astype(np.int64) - (distinct == "-1")
        signs *= "0" not in distinct  # numbers that are no signs
    if "+" not in distinct and not ("polarity" in squashed(column) and len(distinct) == 1):
        signs[distinct == "-"] = 0  # a dash alone then says that there is no value
    found: Ints = signs[codes]
    return found


def first_signs(by_column: list[Ints]) -> Ints:
    """Each row's sign in the first column that shows one."""
    signs = by_column[0]
    for others in by_column[1:]:
        signs = np.where(signs == 0, others, signs)
    return signs
