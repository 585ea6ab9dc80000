"""Formulas as programs write them: `C6H12O6`, `C8 H10 N4 O2`, `(CH3)3N`, `C5H14NO+`."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Literal, NamedTuple

from peakbridge.errors import ParameterError
from peakbridge.notation.isotopes import isotopes

Counts = dict[str, int]
"""Atoms by isotope key: `C` for the most abundant isotope, `13C` for another."""

_TERM = re.compile(
    r" *(?:(?P<plain>[A-Z][a-z]?)(?P<count>\d{0,9})"
    r"|\[(?P<labelled>\d{1,3}[A-Z][a-z]?)(?:(?P<inside>\d{1,9})\]|\](?P<after>\d{0,9}))"
    r"|\[(?P<number>\d{1,3})\](?P<element>[A-Z][a-z]?)(?P<behind>\d{0,9})"
    r"|(?P<open>\()|\)(?P<times>\d{0,4}))",
    re.ASCII,
)
_CHARGE = re.compile(r"(?P<size>[1-9]\d?)?(?P<signs>\+{1,9}|-{1,9})(?P<after>[1-9]\d?)?", re.ASCII)
# In `NO2+` the 2 counts the oxygen, so a number before the sign needs a bracket or a space.
_BRACKETED_ION = re.compile(r"\[(?P<atoms>.+)\](?P<charge>\d{0,2}[+-]{1,9}\d{0,2})", re.ASCII)
# `C6H-2` could hold a negative count, and is no formula.
_TRAILING_CHARGE = re.compile(r"(?!(?<=[A-Za-z])-\d)(?: \d{1,2})?[+-]{1,9}\d{0,2}\Z", re.ASCII)
_DEEPEST_NESTING = 5


Order = Literal["chnosp", "hill"]
"""`chnosp` is MetaboCoreUtils' order: C, H, N, O, S, P, then the alphabet."""


class Formula(NamedTuple):
    counts: Counts
    charge: int


def parse_formula(text: str) -> Formula | None:
    """None if the text is no formula."""
    text = text.strip(" ").replace("\u2212", "-")
    if (ion := _BRACKETED_ION.fullmatch(text)) and (counts := parse_atoms(ion["atoms"])):
        charge = parse_charge(ion["charge"])
    elif suffix := _TRAILING_CHARGE.search(text):
        counts, charge = parse_atoms(text[: suffix.start()]), parse_charge(suffix[0].strip())
    else:
        counts, charge = parse_atoms(text), 0
    return None if counts is None or charge is None else Formula(counts, charge)


def parse_charge(text: str) -> int | None:
    """The charge that `+`, `2+`, `+2` or `++` stands for."""
    parts = _CHARGE.fullmatch(text)
    if parts is None or sum(map(bool, (parts["size"], parts["after"], parts["signs"][1:]))) > 1:
        return None
    return int(parts["signs"][0] + (parts["size"] or parts["after"] or str(len(parts["signs"]))))


def parse_atoms(text: str) -> Counts | None:
    """The atoms of a formula without a charge."""
    text = text.rstrip(" ")
    groups: list[Counts] = [{}]
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None or len(groups) > _DEEPEST_NESTING:
            return None
        position = term.end()
        if term["open"]:
            groups.append({})
            continue
        if term["times"] is None:
            atoms = _atoms_of(term)
        else:
            atoms = {key: n * int(term["times"] or 1) for key, n in groups.pop().items()}
        if not atoms or not groups:
            return None
        for key, count in atoms.items():
            groups[-1][key] = groups[-1].get(key, 0) + count
    return groups[0] if len(groups) == 1 and groups[0] else None


def _atoms_of(term: re.Match[str]) -> Counts:
    key = _keys_by_spelling().get(
        term["plain"] or term["labelled"] or term["number"] + term["element"]
    )
    count = term["count"] or term["inside"] or term["after"] or term["behind"] or 1
    return {} if key is None else {key: int(count)}


def mass_of(counts: Mapping[str, float]) -> float:
    if any(key not in isotopes() or count is None for key, count in counts.items()):
        return math.nan
    return math.fsum(isotopes()[key].mass * count for key, count in counts.items())


def formula_text(counts: Counts, order: Order = "chnosp") -> str:
    present = [isotopes()[key] for key, count in counts.items() if count]
    leading = _leading_elements(order, any(isotope.element == "C" for isotope in present))
    # As text, `13C` sorts before `C`: labelled isotopes come first.
    present.sort(key=lambda i: (leading.get(i.element, len(leading)), i.element, i.key))
    terms = []
    for isotope in present:
        term = isotope.key + (str(counts[isotope.key]) if counts[isotope.key] > 1 else "")
        terms.append(term if isotope.key == isotope.element else f"[{term}]")
    return "".join(terms)


def _leading_elements(order: Order, has_carbon: bool) -> dict[str, int]:
    if order not in ("chnosp", "hill"):
        raise ParameterError("`order` must be 'chnosp' or 'hill'.")
    symbols = "CHNOSP" if order == "chnosp" else "CH" if has_carbon else ""
    return {symbol: place for place, symbol in enumerate(symbols)}


@cache
def _keys_by_spelling() -> dict[str, str]:
    return {
        **{key: key for key in isotopes()},
        **{f"{isotope.mass_number}{isotope.element}": key for key, isotope in isotopes().items()},
        "D": "2H",
    }
