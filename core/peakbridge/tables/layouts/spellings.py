"""Find a column by the names that it usually has."""

import re
from collections.abc import Collection
from typing import cast

from peakbridge.notation.adducts import parse_adduct
from peakbridge.tables.layouts.catalogue import (
    TableFormat,
    common,
    kind_patterns,
    odd_signs,
    rt_unit_spellings,
    squashed,
    unaccented,
)
from peakbridge.tables.options import RtUnit
from peakbridge.tables.summary import MobilityKind

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*|\d+")
_ROLE_IN_WORDS = {
    "mz": re.compile(r"\b(?:m ?z|mass to charge)\b"),
    "rt": re.compile(r"\b(?:rt|rtime|ret(?:ention)? time)\b"),
}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BRACKETED_UNIT = re.compile(r"[(\[]\s*min", re.IGNORECASE)


def usual_column(
    role: str, names: list[str], table_format: TableFormat, taken: Collection[int] = ()
) -> int | None:
    """The column with the best spelling of this role; for m/z and RT, else the only likely one.

    Failing that, a compound list's expected value will do. A name such as `?RT` or `%RT`, which
    fits only once its signs are dropped, comes after all others.
    """
    odd = {at for at, name in enumerate(names) if odd_signs(name)}
    exact = _best_spelt(role, names, table_format, {*taken, *odd})
    return _best_spelt(role, names, table_format, taken) if exact is None and odd else exact


def _best_spelt(
    role: str, names: list[str], table_format: TableFormat, taken: Collection[int]
) -> int | None:
    keys = [squashed(name) for name in names]
    every_key = set(keys)
    positions: dict[str, int] = {}
    for position, key in enumerate(keys):
        if position not in taken and not _is_lower_bound(names[position], key, every_key):
            positions.setdefault(key, position)
    for spelling in table_format.spellings(role):
        if spelling in positions:
            return positions[spelling]
    if role not in _ROLE_IN_WORDS:
        return None
    likely = [position for position in positions.values() if _speaks_of(role, names[position])]
    if likely:
        return likely[0] if len(likely) == 1 else None
    units = ("", *rt_unit_spellings()) if role == "rt" else ("",)
    expected = (name + unit for name in common(f"expected_{role}") for unit in units)
    found = [positions[key] for key in expected if key in positions]
    if role == "mz" and not found:
        found = [at for at, name in enumerate(names) if at not in taken and is_adduct(name)]
        found = found if len(found) == 1 else []
    return found[0] if found else None


def mass_column(names: list[str], taken: Collection[int] = ()) -> int | None:
    """The column of neutral masses."""
    keys = {squashed(name): at for at, name in reversed(list(enumerate(names))) if at not in taken}
    return next((keys[name] for name in common("neutral_mass") if name in keys), None)


def formula_column(names: list[str]) -> int | None:
    return next((at for at, name in enumerate(names) if annotation_kind(name) == "formula"), None)


def is_adduct(name: str) -> bool:
    """A compound list may head its m/z column `[M+H]+`."""
    return name.startswith(("[M", "M+", "M-H")) and parse_adduct(name) is not None


def annotation_kind(name: str) -> str | None:
    """mzmine puts the annotation's source before it, as in `spectral_db_matches:smiles`."""
    return None if name.startswith("datafile") else _kind("annotations", name.rpartition(":")[2])


def mobility_kind(name: str) -> MobilityKind | None:
    """A unit or an adduct in brackets may follow the name; `Mobility (1/K0)` has its kind there."""
    found = _kind("mobility", name) or _kind("mobility", _BRACKETED.sub("", name))
    return cast(MobilityKind | None, found)


def _kind(section: str, name: str) -> str | None:
    key = squashed(name)
    return next(
        (kind for kind, names in kind_patterns(section).items() if names.fullmatch(key)), None
    )


def unit_in_name(name: str) -> RtUnit | None:
    """The unit in an RT column's name, as in `RT [min] apex`, `rt_s` or `rtsec`."""
    key, words, units = squashed(name), words_of(name), rt_unit_spellings()
    for word in (*map(squashed, _BRACKETED.findall(name)), *words[1:][-1:]):
        if word in units:
            return units[word]
    endings = (key.removeprefix(base) for base in common("rt") if key.startswith(base))
    # An s that is no word of its own makes a plural.
    return next((units[ending] for ending in endings if ending in units and ending != "s"), None)


def words_of(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(unaccented(name))]


def _is_lower_bound(name: str, key: str, keys: set[str]) -> bool:
    """Beside `rtmax` or `rtmed`, `rtmin` is where a peak starts, and not the RT in minutes."""
    if not key.endswith("min") or not key.startswith(("rt", "ret", "time")):
        return False
    stem = key.removesuffix("min")
    return bool({f"{stem}max", f"{stem}med"} & keys) and not _BRACKETED_UNIT.search(name)


def _speaks_of(role: str, name: str) -> bool:
    words = words_of(name)
    if not _ROLE_IN_WORDS[role].search(" ".join(words)):
        return False
    if "min" in (words[:-1] if role == "rt" else words):
        return False
    if all(pattern.search(" ".join(words)) for pattern in _ROLE_IN_WORDS.values()):
        return False
    return not any(word.isdigit() or word in common("lookalike_words") for word in words)
