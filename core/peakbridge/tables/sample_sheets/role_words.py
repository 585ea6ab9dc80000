"""The words that sample sheets and sample names use for kinds of injection."""

import re
from functools import lru_cache
from typing import Literal

from peakbridge.tables.layouts.catalogue import squashed, unaccented

Role = Literal["study", "qc", "held_out", "dilution", "blank", "ignore"]
ROLE_TITLES: dict[str, str] = {
    "study": "Study sample",
    "qc": "Pooled QC",
    "blank": "Blank",
    "held_out": "Reference QC",
    "dilution": "Diluted QC",
    "ignore": "Ignored",
}

_JOINED = "pool|pooled|study|samples?|plasma|serum|urine|total|all|mix|batch|pos|neg"
_QC = (
    f"(?:{_JOINED}|[bps])?qc(?:{_JOINED}|[a-z])?|(?:{_JOINED})?pool(?:ed)?(?:{_JOINED})?|"
    "quality ?control"
)
_BLANK = "[a-z]*blank(?:extr[a-z]*|proc[a-z]*|solv[a-z]*|water|media|run|pos|neg|[a-z])?|[a-z]*blk"
_CONDITIONING = "(?:pre)?conditioning|equilibration"
_FRAGMENTATION = "ms ?ms|(?:dd)?ms ?2|dd ?ms|auto ?ms ?ms|i?dda|ida|aif"
_SUITABILITY = "sst|system ?suitability"
_ALONE = r"^[ \d]*{}(?= \d| pos| neg| mzx?ml| raw| d\b|$)"
"""A word that counts only as the whole name, so not in `nasal_wash` or `solvent_control`."""


class _Patterns:
    """Letters must not touch the word, so that `Liverpool_3` and `Blankenburg` are not meant."""

    def __init__(self, words: dict[Role, str]) -> None:
        self.by_role = {role: re.compile(rf"\b(?:{one})s?\b") for role, one in words.items()}


# The first role that fits is taken: a `conditioning QC` is no QC, nor is a `QC blank`.
_IN_A_TYPE = _Patterns(
    {
        "blank": f"{_BLANK}|solvent",
        "held_out": "held ?out|hold ?out|[sv]?ltr|lt ?qc|long ?term ?(?:reference|qc)|"
        "(?:external|method) ?reference|"
        "nist|srm|^ref(?:erence)?(?: sample)?(?=[ \\d]*$)|reference ?material|t ?qc|technical ?qc",
        "ignore": f"(?:{_CONDITIONING})[a-z]*|cond|equil|e ?qc|{_SUITABILITY}|standard|std|cal|"
        f"calibration|calibrant|calibrator|wash|{_FRAGMENTATION}|ignored?|excluded?|omit(?:ted)?",
        "dilution": "dilution|diluted|linearity ?reference|linearity|[dr] ?qc|srd",
        "qc": f"{_QC}|sr|(?:study|precision) ?reference",
        "study": "sample|study|studysample|subject|specimen|biological|experimental|analyte|"
        "assay|unknown|unk|ss|patient",
    }
)
_IN_A_NAME = _Patterns(
    {
        "blank": f"{_BLANK}|{_ALONE.format('solvent')}",
        "held_out": "ltr|ltqc|tqc|nist|srm 1950",
        "ignore": f"{_CONDITIONING}|eqc|{_SUITABILITY}|(?:std|standard|test) ?mix|"
        + _ALONE.format("wash"),
        "dilution": "dqc",
        "qc": f"{_QC}|qc(?:cond|equil|msms|dda|dil)|(?:cond|equil)qc",
    }
)
_OTHER_USES_OF_THE_POOL = _Patterns(
    {
        "ignore": f"(?:qc)?(?:{_CONDITIONING}|cond|equil|eq|{_FRAGMENTATION})(?:qc)?",
        "dilution": "(?:qc)?dil|dilution|diluted|linearity|srd",
    }
)
_PRESET_TYPES = ("unknown", "unk", "analyte")
_CAMEL_HUMP = re.compile("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_IDLE_NUMBER = re.compile(r"(?<!\d)(?!(?:2|1950)(?!\d))\d+")  # not that of MS2 or SRM 1950
_LONGEST = 300


def role_of_type(sample_type: str) -> Role | None:
    """The role that a sample's type stands for, or None for a type that is not known.

    >>> [role_of_type(word) for word in ("StudyPool", "SolventBlank", "LTR", "Mystery")]
    ['qc', 'blank', 'held_out', None]
    """
    return _first_role(_IN_A_TYPE, sample_type)


def is_preset_type(sample_type: str) -> bool:
    """Whether this is the type that an instrument gives a sample until someone chooses another."""
    return squashed(sample_type) in _PRESET_TYPES


def role_in_name(name: str) -> Role | None:
    """The role that a name or a class shows. In such free text only the plainest words count.

    >>> [role_in_name(name) for name in ("ProcessBlank1", "pooledqc_2", "Liverpool_3")]
    ['blank', 'qc', None]
    """
    return _first_role(_IN_A_NAME, name)


def other_use_of_pool(text: str) -> Role | None:
    """The role of a pool that this text says was run to condition, for MS/MS, or diluted."""
    return _first_role(_OTHER_USES_OF_THE_POOL, text)


def _first_role(patterns: _Patterns, text: str) -> Role | None:
    """Names that differ only in their numbers are looked up once."""
    return _role_by_words(patterns, _IDLE_NUMBER.sub("0", text[:_LONGEST]))


@lru_cache(maxsize=2**14)
def _role_by_words(patterns: _Patterns, text: str) -> Role | None:
    words = _words(unaccented(text))
    return next((role for role, pattern in patterns.by_role.items() if pattern.search(words)), None)


def _words(text: str) -> str:
    """The words and numbers in lower case, and once more with `ProcessBlank` taken apart."""
    plain, split = (
        " ".join(re.findall(r"[a-z]+|\d+", each.lower()))
        for each in (text, _CAMEL_HUMP.sub(" ", text))
    )
    return plain if plain == split else f"{plain} | {split}"
