"""The word for a polarity in the name of a file or a sample."""

import re
from functools import lru_cache

from peakbridge.tables.options import Polarity

_WORD = r"(?:[\W_]?{word}(?![a-z])|[\W_]{letter}(?![a-z\d])|^{letter}(?=[\W_]))"
_WORDS: dict[Polarity, re.Pattern[str]] = {
    "positive": re.compile(_WORD.format(word="pos(?:itive)?", letter="p"), re.IGNORECASE),
    "negative": re.compile(_WORD.format(word="neg(?:ative)?", letter="n"), re.IGNORECASE),
}
_METHOD = "hilic|rplc|rp|esi|lipids?|[rhl]"
_STATED = re.compile(
    rf"(?:(?<![a-z])(?:{_METHOD})?|hilic|(?-i:(?<=[a-z])(?=[PN])))(pos|neg)(?:itive|ative)?(?:mode|ion)?"
    r"(?![a-z\d])",
    re.IGNORECASE,
)
_OF_A_TEST = re.compile(
    r"(?<![a-z])(?:covid|cov|gram|er|pr|her|hiv|hpv|tb|triple|sero|pcr|cd)[\W_\d]*(?:pos|neg)|"
    r"(?:pos|neg)[a-z]*[\W_]*(?:control|ctrl|patient|case)",
    re.IGNORECASE,
)
_NEARLY_ALL = 0.9


def polarity_in_names(file: str, samples: list[str]) -> Polarity | None:
    """The polarity that the file's name or nearly all samples' names state, and none denies."""
    of_file, of_samples = _stated(file), [_stated(name) for name in samples]
    stated = of_file.union(*of_samples)
    if len(stated) != 1 or not (
        of_file or sum(map(bool, of_samples)) >= _NEARLY_ALL * len(samples)
    ):
        return None
    return "positive" if stated == {"pos"} else "negative"


def _stated(name: str) -> set[str]:
    """`covid_pos` and `neg_control` are about the samples, and not about the ions."""
    return {word.lower() for word in _STATED.findall(_OF_A_TEST.sub(" ", name))}


@lru_cache(maxsize=2**16)  # The names of a study are looked up again for each of its sheets.
def without_polarity(name: str, polarity: Polarity | None) -> str:
    """`S1_pos`, `POS_S1` and `S1_P` all give `S1`. Only the last such word goes."""
    found = list(_WORDS[polarity].finditer(name)) if polarity else []
    if not found:
        return name
    before, after = name[: found[-1].start()], name[found[-1].end() :]
    return before + after if before else re.sub(r"^[\W_]", "", after)
