"""Find a column by the names that it usually has."""

import re
from collections.abc import Collection

from peakbridge.tables.layouts.catalogue import TableFormat, common, rt_unit_spellings, squashed
from peakbridge.tables.options import RtUnit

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
    """The column with the best spelling of this role; for m/z and RT, else the only likely one."""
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
    return likely[0] if len(likely) == 1 else None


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
    return [word.lower() for word in _WORD.findall(name)]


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
