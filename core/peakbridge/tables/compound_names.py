"""Which texts name a compound, and when two names agree."""

import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Bools, Texts

_BRACKETS = {
    **dict.fromkeys(("(", ")", "()", "round"), "()"),
    **dict.fromkeys(("[", "]", "[]", "square"), "[]"),
    **dict.fromkeys(("{", "}", "{}", "curly"), "{}"),
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_PLACEHOLDER = r"(?:unknown|unidentified|unannotated|unnamed|unk|na|n/a|nan|null|none|-)"
_KEY_WORD = r"(?:ft?|cp|[mnpvx]|id|row|feat(?:ure)?|peak|cmpd?|compound|met|metabolite|pos|neg|qi)"
_GENERATED_FORMS = (
    _NUMBER,
    rf"{_PLACEHOLDER}(?:[ _.#-]*{_NUMBER})*",
    rf"(?:(?:pos|neg)[_.-])?{_KEY_WORD}[ _.#-]?\d+",  # FT001, feature_7
    r"[a-z]\d{3,4}",  # fewer digits could be T4 or Q10, and five a KEGG accession
    r"[\w.-]*#\d+",  # P20#1
    rf"m{_NUMBER}t{_NUMBER}(?:_\w+)?",  # M374T316
    rf"{_NUMBER} ?(?:__?|[@/]) ?{_NUMBER}(?:m/z|n)?(?:[_:]\d+)?",  # m/z and RT
    rf"(?:[a-z]{{1,3}}_?|\d+[_/])\d+\.\d+(?:mz)?[@_/]{_NUMBER}(?:min)?",
)
_GENERATED = f"^(?:{'|'.join(_GENERATED_FORMS)})$"


def comparable_names(texts: Texts, brackets_ignore: Iterable[str]) -> Texts:
    """Lower-cased names; "" for one that is empty or wholly wrapped in a listed bracket type.

    A type is given as its opening bracket, as the pair, or as round, square or curly.
    """
    names = _folded(texts)
    comparable: Texts = names.to_numpy(zero_copy_only=False)
    for opening, closing in {tuple(_BRACKETS[kind]) for kind in brackets_ignore}:
        at_both_ends = pc.and_(pc.starts_with(names, opening), pc.ends_with(names, closing))
        for position in np.flatnonzero(at_both_ends.to_numpy(zero_copy_only=False)):
            if _is_one_bracket(comparable[position], opening, closing):
                comparable[position] = ""
    return comparable


def looks_generated(texts: Texts) -> Bools:
    """Which texts are a program's key or placeholder (7, FT001, M374T316, mz@rt, Unknown)."""
    found = pc.match_substring_regex(_folded(texts), _GENERATED)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=np.bool_)


def _folded(texts: Texts) -> pa.Array:
    names = pa.array(texts, pa.large_string())
    if not pc.all(pc.string_is_ascii(names), min_count=0).as_py():  # accents have two spellings
        names = pa.array([unicodedata.normalize("NFKC", text) for text in texts], pa.large_string())
    return pc.utf8_lower(pc.utf8_trim_whitespace(names))


def _is_one_bracket(name: str, opening: str, closing: str) -> bool:
    """False where the first bracket closes early, as in (+)-catechin (hydrate)."""
    depth = 0
    for character in name[:-1]:
        depth += (character == opening) - (character == closing)
        if depth == 0:
            return False
    return True
