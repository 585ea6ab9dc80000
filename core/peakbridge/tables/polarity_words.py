"""The word for a polarity in the name of a file or a sample."""

import re

from peakbridge.tables.options import Polarity

_WORD = r"(?:[\W_]?{word}(?![a-z])|[\W_]{letter}(?![a-z\d])|^{letter}(?=[\W_]))"
_WORDS: dict[Polarity, re.Pattern[str]] = {
    "positive": re.compile(_WORD.format(word="pos(?:itive)?", letter="p"), re.IGNORECASE),
    "negative": re.compile(_WORD.format(word="neg(?:ative)?", letter="n"), re.IGNORECASE),
}


def without_polarity(name: str, polarity: Polarity | None) -> str:
    """`S1_pos`, `POS_S1` and `S1_P` all give `S1`. Only the last such word goes."""
    found = list(_WORDS[polarity].finditer(name)) if polarity else []
    if not found:
        return name
    before, after = name[: found[-1].start()], name[found[-1].end() :]
    return before + after if before else re.sub(r"^[\W_]", "", after)
