"""The part that each sample plays: study sample, pooled QC, blank."""

import re
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from peakbridge.analysis.result import some_names
from peakbridge.arrays import Bools, Floats, Texts
from peakbridge.parameters import Parameters
from peakbridge.tables.options import Keywords
from peakbridge.tables.patterns import matching_names
from peakbridge.tables.summary import Sample

Role = Literal["study", "qc", "held_out", "blank", "ignore"]

# Letters must not touch the word, so that `Liverpool_3` and `Blankenburg` stay study samples.
_WORDS = {
    role: re.compile(rf"(?<![a-z])({words})s?(?![a-z])", re.IGNORECASE)
    for role, words in (
        ("blank", "blank|blk"),
        ("qc", "qc|pool|pooled|qcpool|poolqc|pooledqc|quality.?control"),
        ("ignore", "standard|std|calibration"),
    )
}


class SampleRoles(Parameters):
    """Samples by name, keyword or regular expression, or a list of them. The rest are the study.

    A role that is not given comes from the samples' type or class, or else from their names.
    """

    qc: Keywords | None = None
    """Injections of one pool."""
    held_out: Keywords | None = None
    """Injections of one pool that only test a correction. This wins over `qc`."""
    blank: Keywords | None = None
    ignore: Keywords | None = None
    """Samples that count in no figure, such as conditioning runs. This wins over all others."""


@dataclass(frozen=True, eq=False)
class Roles:
    """One role per sample."""

    names: list[str]
    assigned: Texts
    warnings: list[str]

    @classmethod
    def of(cls, samples: list[Sample], given: SampleRoles) -> Self:
        names = [sample.name for sample in samples]
        stated = np.array([_stated_role(sample) for sample in samples], dtype=object)
        guessed = np.array([_role_in(sample.column) for sample in samples], dtype=object)
        guessed[guessed == "ignore"] = ""
        assigned = np.where(stated != "", stated, np.where(guessed != "", guessed, "study"))
        settled = stated != ""
        for role in ("qc", "blank", "held_out", "ignore"):
            if (keywords := getattr(given, role)) is not None:
                chosen = pd.Index(names).isin(matching_names(f"samples.{role}", keywords, names))
                # A QC or blank that the user's own list leaves out is still no study sample.
                assigned[assigned == role] = "ignore"
                assigned[chosen], settled[chosen] = role, True
        warnings = [
            f"Taken for {role} samples by their names: {some_names(found)}. "
            f"Set `samples.{role}` to choose."
            for role in ("qc", "blank")
            if (found := [names[at] for at in np.flatnonzero((assigned == role) & ~settled)])
        ]
        return cls(names, assigned, warnings)

    def having(self, *roles: Role) -> Bools:
        return np.isin(self.assigned, roles)

    def listed(self) -> dict[str, list[str]]:
        """The names of the samples in each role."""
        return {
            role: [self.names[at] for at in np.flatnonzero(self.having(role))]
            for role in get_args(Role)
        }


def detected(values: Floats) -> Floats:
    """Peak pickers write 0 for a peak that they did not find, so only positive values count."""
    return np.where(values > 0, values, np.nan)


def _stated_role(sample: Sample) -> str:
    """Some tools type every sample `Sample`, and leave it to the class to say QC or blank."""
    by_type, by_class = (_role_in(text or "") for text in (sample.sample_type, sample.sample_class))
    if by_type or by_class in ("qc", "blank"):
        return by_type or by_class
    return "study" if sample.sample_type else ""


def _role_in(text: str) -> str:
    return next((role for role, word in _WORDS.items() if word.search(text)), "")
