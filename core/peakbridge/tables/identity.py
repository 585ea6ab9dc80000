"""Which texts name a compound, and when two names agree."""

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
_KEY_WORD = r"(?:ft?|cp|x|v|id|row|feat(?:ure)?|peak|cmpd?|compound|met|metabolite|pos|neg|qi)"
_GENERATED_FORMS = (
    _NUMBER,
    rf"{_PLACEHOLDER}(?:[ _.#-]*{_NUMBER})*",
    rf"(?:\w+[_.-])?{_KEY_WORD}[ _.#-]?\d+",  # FT001, feature_7
    r"[a-z]\d{1,4}",  # five digits would be a KEGG accession
    r"[\w.-]*#\d+",  # P20#1
    rf"m{_NUMBER}t{_NUMBER}(?:_\w+)?",  # M374T316
    rf"[a-z]{{0,3}}_?(?:\d+[_/])?{_NUMBER}(?:mz)? ?[@_/] ?{_NUMBER}(?:m/z|n|min)?(?:[_:]\d+)?",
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
    return pc.utf8_lower(pc.utf8_trim_whitespace(pa.array(texts, pa.large_string())))


def _is_one_bracket(name: str, opening: str, closing: str) -> bool:
    """False where the first bracket closes early, as in (+)-catechin (hydrate)."""
    depth = 0
    for character in name[:-1]:
        depth += (character == opening) - (character == closing)
        if depth == 0:
            return False
    return True
