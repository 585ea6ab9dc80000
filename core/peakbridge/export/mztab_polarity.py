"""The scan polarity, which mzTab-M demands and a feature table need not show."""

from collections.abc import Sequence

from peakbridge.errors import ParameterError
from peakbridge.export.mztab_compounds import standard_adduct
from peakbridge.tables.options import Polarity
from peakbridge.tables.table import FeatureTable

_TERMS = {
    "positive": "[MS, MS:1000130, positive scan, ]",
    "negative": "[MS, MS:1000129, negative scan, ]",
}
_UNKNOWN = "[MS, MS:1000465, scan polarity, ]"


def polarity_terms(tables: Sequence[FeatureTable], given: Polarity | None) -> list[list[str]]:
    """For each table: the polarity that it was read with, that is given, or of its adducts."""
    if given is not None and given not in _TERMS:
        raise ParameterError("`polarity` must be 'positive' or 'negative'.")
    terms = []
    for number, table in enumerate(tables, 1):
        read = table.summary.polarity
        if read and given and read != given:
            raise ParameterError(
                f"Dataset {number} was read as {read}. Leave `polarity` out, or read the table "
                f'with the option {{"polarity": "{given}"}}.'
            )
        names = [stated] if (stated := read or given) else _of_adducts(table)
        if not stated and table.summary.both_polarities:
            names = ["positive", "negative"]
        terms.append([_TERMS[name] for name in names] or [_UNKNOWN])
    return terms


def polarity_advice(tables: Sequence[FeatureTable], given: Polarity | None) -> str | None:
    """What to add, if a polarity is unknown. It is plain ASCII, and so fit for a header."""
    terms = polarity_terms(tables, given)
    if not (unknown := [str(n) for n, own in enumerate(terms, 1) if own == [_UNKNOWN]]):
        return None
    return (
        f"The polarity of dataset {', '.join(unknown)} is not known, and a validator will refuse "
        "the file without it. Export again with polarity=positive or polarity=negative."
    )


def _of_adducts(table: FeatureTable) -> list[Polarity]:
    signs = {standard_adduct(label)[-1:] for label in set(table.features.adduct)}
    by_sign: dict[str, Polarity] = {"+": "positive", "-": "negative"}
    return [name for sign, name in by_sign.items() if sign in signs]
