"""The known formats and spellings, from `formats.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

from peakbridge.tables.options import RtUnit

RAW_FILE_SUFFIX = re.compile(
    r"(?:\.(?:mzmlb?|mzxml|mzdata|mz5|raw|d|tdf|wiff2?(?:\.scan)?|(?:net)?cdf|[ai]bf|lcd|qgd)){1,2}"
    r"(?:\.(?:gz|zip|bz2|xz|7z|tar)){0,2}$",
    re.IGNORECASE,
)
_SHEET_PREFIX = re.compile(
    "^(?:attribute|factorvalue|characteristics|parametervalue|comment|header)"
)
_MEANINGFUL_SIGN = re.compile("[?%#*+\u00b1\u2206\ufffd]")
_NOT_LETTER_OR_DIGIT = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class TableFormat:
    """One entry of `formats.toml`, which explains the fields."""

    name: str
    signature: Sequence[str]
    program: str = ""
    note: str = ""
    untested: bool = False
    mz: Sequence[str] = ()
    rt: Sequence[str] = ()
    key: Sequence[str] = ()
    id: Sequence[str] = ()
    adduct: Sequence[str] = ()
    rt_unit: RtUnit | None = None
    fixed_header: bool = False
    neutral: bool = False
    mass_and_adduct: bool = False
    missing_value: float | None = None
    samples: Sequence[str] = ()
    samples_after: Sequence[str] = ()
    not_samples: Sequence[str] = ()

    def spellings(self, role: str) -> list[str]:
        """The squashed names of the column with this role, best first."""
        names = [*getattr(self, role), *common(role)]
        if role != "rt":
            return names
        return [name + unit for name in names for unit in ("", *rt_unit_spellings())]

    def is_no_sample(self, squashed_name: str) -> bool:
        return self._no_samples.fullmatch(squashed_name) is not None

    def sample_name(self, column: str) -> str:
        """The sample's name inside a column's, such as `a.mzML` in `a.mzML Peak area`."""
        matches = (re.fullmatch(pattern, column, re.IGNORECASE) for pattern in self.samples)
        return next((match[1] for match in matches if match), column)

    def sample_columns(self, names: list[str]) -> list[int]:
        """The positions of the columns that are samples by their names alone."""
        for pattern in self.samples:
            matches = re.compile(pattern, re.IGNORECASE).fullmatch
            if found := [position for position, name in enumerate(names) if matches(name)]:
                return found
        return []

    @cached_property
    def _no_samples(self) -> re.Pattern[str]:
        roles = (name for role in ("mz", "key", "id", "adduct") for name in self.spellings(role))
        times = (name + unit for name in common("rt") for unit in ("", "min", "sec"))
        others = (*times, *common("neutral_mass"), *common("not_samples"))
        return re.compile("|".join(("id", *roles, *others, *self.not_samples)))


def squashed(name: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return _NOT_LETTER_OR_DIGIT.sub("", unaccented(name)).lower()


def header_key(name: str) -> str:
    """A sample sheet's squashed header, without a prefix such as `ATTRIBUTE_` or `Factor Value`."""
    return _SHEET_PREFIX.sub("", squashed(name)) or squashed(name)


def odd_signs(name: str) -> bool:
    """Whether squashing drops a sign that may change the meaning, as a `?` for a delta does."""
    return _MEANINGFUL_SIGN.search(name) is not None


def unaccented(name: str) -> str:
    if name.isascii():
        return name
    return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))


def recognise(names: list[str]) -> TableFormat:
    """The first format whose signature these column names bear; the plain one at worst."""
    lines = "\n".join(map(squashed, names))
    return next(
        candidate
        for candidate in known_formats()
        if all(re.search(f"(?m)^(?:{pattern})$", lines) for pattern in candidate.signature)
    )


def format_named(name: str) -> TableFormat:
    return next(candidate for candidate in known_formats() if candidate.name == name)


@cache
def known_formats() -> tuple[TableFormat, ...]:
    return tuple(TableFormat(**entry) for entry in _catalogue()["format"])


def common(kind: str) -> list[str]:
    """Spellings that belong to no one format."""
    spellings: list[str] = _catalogue()["common"][kind]
    return spellings


def sheet_words(kind: str) -> list[str]:
    """Spellings that only sample sheets use."""
    spellings: list[str] = _catalogue()["sample_sheets"][kind]
    return spellings


@cache
def kind_patterns(section: str) -> dict[str, re.Pattern[str]]:
    """The kinds of `annotations` or of `mobility`, each with what its squashed names match."""
    return {kind: re.compile("|".join(names)) for kind, names in _catalogue()[section].items()}


@cache
def rt_unit_spellings() -> dict[str, RtUnit]:
    units = _catalogue()["rt_units"]
    return {spelling: unit for unit, spellings in units.items() for spelling in spellings}


@cache
def sample_fact_spellings() -> dict[str, str]:
    """Squashed labels, best first, each with the field of `Sample` that it fills."""
    facts = _catalogue()["sample_facts"]
    return {spelling: fact for fact, spellings in facts.items() for spelling in spellings}


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("formats.toml").read_text(encoding="utf-8"))
