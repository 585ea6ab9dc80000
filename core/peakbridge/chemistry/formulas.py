"""Chemical formulas: reading, writing, masses and arithmetic.

A formula is a run of terms such as `C6`, `Na`, `[13C2]`, `[13]C2` or `(CH3)3`, and may end in
a charge. One that is invalid gives None or NaN in its place, and leaves the others alone.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle, islice
from numbers import Real

import numpy as np

from peakbridge.arrays import Floats
from peakbridge.arrays.inputs import TextList, as_texts
from peakbridge.errors import ParameterError
from peakbridge.notation.formulas import Counts, Order, formula_text, mass_of, parse_formula
from peakbridge.notation.isotopes import electron_mass, isotopes


def count_elements(formulas: TextList) -> list[Counts | None]:
    """The atoms of each formula.

    In R: `countElements`.

    >>> count_elements(["CH3COOH", "[13C2]H6", "water"])
    [{'C': 2, 'H': 4, 'O': 2}, {'13C': 2, 'H': 6}, None]
    """
    return [_parse(text) if text else None for text in as_texts(formulas)]


def write_formulas(
    counts: Iterable[Mapping[str, float | None] | None], order: Order = "chnosp"
) -> list[str | None]:
    """The text of each map from isotope key to count; None where a count is missing.

    In R: `pasteElements`.
    """
    whole = [None if atoms is None else _whole_counts(atoms) for atoms in counts]
    return [None if atoms is None else formula_text(atoms, order) for atoms in whole]


def standardize_formulas(formulas: TextList, order: Order = "chnosp") -> list[str | None]:
    """Each formula with repeated terms summed and the elements in order.

    In R: `standardizeFormula`.

    >>> standardize_formulas("ClCH2OH"), standardize_formulas("ClCH2OH", order="hill")
    (['CH3OCl'], ['CH3ClO'])
    """
    return [_rewritten(text, 1, order) for text in as_texts(formulas)]


def formula_mass(formulas: str | Iterable[str | Mapping[str, float] | None]) -> Floats:
    """The exact mass of each formula or map of counts, which may be negative; an ion's allows for
    its electrons.

    In R: `calculateMass`.
    """
    listed = [formulas] if isinstance(formulas, str) else formulas
    return np.array([_mass(entry) for entry in listed])


def add_formulas(x: TextList, y: TextList, order: Order = "chnosp") -> list[str | None]:
    """The sums, pair by pair. The shorter list repeats.

    In R: `addElements`.
    """
    return write_formulas((pair and combine(*pair, 1) for pair in _pairs(x, y)), order)


def subtract_formulas(x: TextList, y: TextList, order: Order = "chnosp") -> list[str | None]:
    """x - y, pair by pair; None where x lacks the atoms, and `""` where nothing remains.

    In R: `subtractElements`.
    """
    return write_formulas((pair and combine(*pair, -1) for pair in _pairs(x, y)), order)


def contains_formulas(x: TextList, y: TextList) -> list[bool | None]:
    """Whether x has at least the atoms of y, pair by pair.

    In R: `containsElements`.
    """
    return [pair and combine(*pair, -1) is not None for pair in _pairs(x, y)]


def multiply_formulas(formulas: TextList, times: int, order: Order = "chnosp") -> list[str | None]:
    """Each formula taken so many times.

    In R: `multiplyElements`.
    """
    if not _is_count(times) or times == 0:
        raise ParameterError("`times` must be one whole number of at least 1.")
    return [_rewritten(text, int(times), order) for text in as_texts(formulas)]


def require_counts(formula: str) -> Counts:
    """The atoms of a formula that must be valid."""
    counts = _parse(formula)
    if counts is None:
        raise ParameterError(
            f"{formula[:80]!r} is not a valid formula. Write natural elements and isotopes "
            "with whole counts, as in C4[13C2]H12O6, (CH3)3N or C5H14NO+.",
            code="invalid_formula",
        )
    return counts


def combine(base: Counts, other: Counts, times: int) -> Counts | None:
    """base + times x other, or None if a count would fall below zero."""
    total = {key: base.get(key, 0) + times * other.get(key, 0) for key in base | other}
    return None if any(count < 0 for count in total.values()) else total


def _parse(formula: str) -> Counts | None:
    parsed = parse_formula(formula)
    return None if parsed is None else parsed.counts


def _rewritten(text: str | None, times: int, order: Order) -> str | None:
    formula = parse_formula(text or "")
    if formula is None:
        return None
    atoms = formula_text({key: count * times for key, count in formula.counts.items()}, order)
    size, sign = abs(formula.charge * times), "+" if formula.charge > 0 else "-"
    return f"[{atoms}]{size}{sign}" if size > 1 else atoms + sign * size


def _mass(entry: object) -> float:
    if isinstance(entry, str) and (formula := parse_formula(entry)):
        return mass_of(formula.counts) - formula.charge * electron_mass()
    return mass_of(entry) if isinstance(entry, Mapping) else math.nan


def _pairs(x: TextList, y: TextList) -> Iterator[tuple[Counts, Counts] | None]:
    left, right = count_elements(x), count_elements(y)
    for one, other in islice(zip(cycle(left), cycle(right)), max(len(left), len(right))):
        yield (one, other) if one and other else None


def _whole_counts(atoms: Mapping[str, float | None]) -> Counts | None:
    if not isinstance(atoms, Mapping):
        raise ParameterError("Give each formula as a map from element to count.")
    given = {key: n for key, n in atoms.items() if n is not None and n == n}
    for key, count in given.items():
        if key not in isotopes():
            raise ParameterError(f"{str(key)[:80]!r} is no natural isotope; write C or 13C.")
        if not _is_count(count):
            raise ParameterError(f"The count of {key} must be a whole number of at least 0.")
    return {key: int(count) for key, count in given.items()} if len(given) == len(atoms) else None


def _is_count(value: object) -> bool:
    return isinstance(value, Real) and float(value) >= 0 and float(value).is_integer()
