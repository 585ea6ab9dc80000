"""The words that sample sheets and sample names use for kinds of injection."""

import re
from typing import Literal

Role = Literal["study", "qc", "held_out", "dilution", "blank", "ignore"]

_QC = "qc|pool|pooled|qcpool|poolqc|pooledqc|[bps]qc|study ?pool|quality ?control"
_CONDITIONING = "conditioning|equilibration"


def _patterns(words: dict[Role, str]) -> dict[Role, re.Pattern[str]]:
    """Letters must not touch the word, so that `Liverpool_3` and `Blankenburg` are not meant."""
    return {role: re.compile(rf"\b(?:{choices})s?\b") for role, choices in words.items()}


# The first role that fits is taken: a `conditioning QC` is no QC, nor is a `QC blank`.
_IN_A_TYPE = _patterns(
    {
        "blank": "[a-z]*blank|blk|solvent|[pse]blk",
        "held_out": "ltr|lt ?qc|long ?term ?(?:reference|qc)|(?:external|method) ?reference|nist|"
        "srm|reference ?material|t ?qc|technical ?qc",
        "ignore": f"(?:{_CONDITIONING})[a-z]*|cond|equil|e ?qc|sst|system ?suitability|standard|"
        "std|calibration|calibrant|calibrator|wash|ms ?ms|dda",
        "dilution": "dilution|diluted|linearity ?reference|linearity|[dr] ?qc|srd",
        "qc": f"{_QC}|sr|(?:study|precision) ?reference|batchqc|qcsample|pooledsample",
        "study": "sample|study|studysample|subject|specimen|biological|experimental|analyte|"
        "assay|unknown|unk|ss|patient",
    }
)
_IN_A_NAME = _patterns({"blank": "blank|blk", "qc": _QC})
_CONDITIONING_RUN = re.compile(rf"\b(?:{_CONDITIONING}|cond|equil)\b")
_CAMEL_HUMP = re.compile("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def role_of_type(sample_type: str) -> Role | None:
    """None for a type that is not known.

    >>> [role_of_type(word) for word in ("StudyPool", "SolventBlank", "LTR", "Mystery")]
    ['qc', 'blank', 'held_out', None]
    """
    return _first_role(_IN_A_TYPE, _CAMEL_HUMP.sub(" ", sample_type))


def role_in_name(name: str) -> Role | None:
    """Names and classes are free text, so only the plainest words count in them."""
    role = _first_role(_IN_A_NAME, name)
    return "ignore" if role == "qc" and _CONDITIONING_RUN.search(_words(name)) else role


def _first_role(patterns: dict[Role, re.Pattern[str]], text: str) -> Role | None:
    words = _words(text)
    return next((role for role, pattern in patterns.items() if pattern.search(words)), None)


def _words(text: str) -> str:
    return re.sub("[^a-z]+", " ", text.lower())
