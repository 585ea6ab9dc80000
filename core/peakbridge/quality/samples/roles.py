"""The part that each sample plays: study sample, pooled QC, blank."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self, get_args

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.operations.result import some_names
from peakbridge.parameters import Parameters
from peakbridge.quality.samples.dilution import dilutions_of, in_series, stated_dilution
from peakbridge.quality.samples.role_words import Role, role_in_name, role_of_type
from peakbridge.records import Reason
from peakbridge.tables.column_patterns import matching_names
from peakbridge.tables.grids.numbers import MISSING
from peakbridge.tables.options import Keywords
from peakbridge.tables.summary import Sample

_SMALLEST_CLASS = 3


class SampleRoles(Parameters):
    """Each role takes sample names, keywords or regular expressions. The rest are study samples.

    A role that is not given here comes from a sample's type or class. Failing that, it comes with a
    warning from a word in its name: `QC`, `pool` or `blank`. A sample of an unknown type counts as
    a study sample, and is flagged `unknown_type`.

    A column `dilution` in the sample sheet, or a type such as `dQC`, marks a dilution series of the
    pool. The column may hold percentages, fractions, ratios such as `1:4` or dilution factors. The
    series shapes no trend, and gives each feature a `linearity`.
    """

    qc: Keywords | None = None
    """Injections of one pool, the same in all batches. Types such as `QC`, `Pool`, `PQC` and
    `StudyReference` give this role."""
    held_out: Keywords | None = None
    """Injections of a pool that only test a correction; this wins over `qc`. Types such as `LTR`,
    `TQC` and `NIST` give it. Of several materials the commonest is used, and it serves as the QCs
    if there are none."""
    blank: Keywords | None = None
    """Injections without a sample. Types such as `Blank` and `SolventBlank` give this role."""
    ignore: Keywords | None = None
    """Samples that count in no figure, but are corrected and kept; this wins over all others. Types
    such as `Conditioning`, `SST`, `Standard` and `Wash` give it."""
    study: Keywords | None = None
    """Study samples whose type or name would be taken for something else, or is not known."""


@dataclass(frozen=True, eq=False)
class Roles:
    """One role per sample."""

    samples: list[Sample]
    assigned: Texts
    unknown_type: Bools
    """Study samples only because nothing says otherwise."""
    dilutions: Floats
    warnings: list[str]
    doubts: list[Reason] = field(default_factory=list)
    """The findings about the roles that must lower a verdict."""

    @classmethod
    def of(cls, samples: list[Sample], given: SampleRoles) -> Self:
        names = [sample.name for sample in samples]
        stated = np.array([_stated_role(sample) for sample in samples], dtype=object)
        guessed = np.array([role_in_name(one.column) or "study" for one in samples], dtype=object)
        settled = stated != ""
        assigned = np.where(settled, stated, guessed)
        warnings = []
        if given.qc is None and given.held_out is None and "qc" not in assigned:
            reference = _commonest_type(samples, assigned == "held_out")
            assigned[reference] = "qc"
            if reference.any():
                kind = samples[reference.argmax()].sample_type
                warnings.append(f"There is no study pool, so the type {kind!r} serves as the QCs.")
        for role in ("study", "qc", "blank", "held_out", "ignore"):
            if (keywords := getattr(given, role)) is not None:
                chosen = pd.Index(names).isin(matching_names(f"samples.{role}", keywords, names))
                if role != "study":
                    # A QC or blank that the user's own list leaves out is still no study sample.
                    assigned[assigned == role] = "ignore"
                assigned[chosen], settled[chosen] = role, True
        dilutions = dilutions_of(samples)
        assigned[in_series(dilutions, assigned == "qc")] = "dilution"
        typed = np.array([bool(sample.sample_type) for sample in samples], dtype=bool)
        roles = cls(samples, assigned, typed & ~settled & (assigned == "study"), dilutions, [])
        roles.warnings.extend([*warnings, *roles._doubts(settled)])
        return roles

    def having(self, *roles: Role) -> Bools:
        return np.isin(self.assigned, roles)

    def names(self, chosen: Bools) -> list[str]:
        return [self.samples[at].name for at in np.flatnonzero(chosen)]

    def listed(self) -> dict[str, list[str]]:
        """The names of the samples in each role."""
        return {role: self.names(self.having(role)) for role in get_args(Role)}

    def classes(self) -> tuple[Ints, list[str]]:
        """Each study sample's class as a position among the names; -1 for other samples.

        An unknown type stands for a class. Very small classes go together, under an empty name.
        """
        study = np.flatnonzero(self.having("study"))
        labels = [
            self.samples[at].sample_class
            or (self.samples[at].sample_type if self.unknown_type[at] else None)
            for at in study
        ]
        sizes = Counter(labels)
        kept = [label if label and sizes[label] >= _SMALLEST_CLASS else "" for label in labels]
        codes = np.full(len(self.samples), -1)
        names, codes[study] = np.unique(np.array(kept, dtype=object), return_inverse=True)
        return codes, names.tolist()

    def held_out_pool(self) -> Bools:
        """The held-out samples; of several materials, those of the commonest."""
        return _commonest_type(self.samples, self.having("held_out"))

    def _doubts(self, settled: Bools) -> list[str]:
        doubts = [
            f"Taken for {role} samples by their names: {some_names(found)}. "
            f"Set `samples.{role}` to choose."
            for role in ("qc", "blank", "ignore")
            if (found := self.names(self.having(role) & ~settled & self._named_as(role)))
        ]
        if self.unknown_type.any():
            kinds = {repr(self.samples[at].sample_type) for at in np.flatnonzero(self.unknown_type)}
            doubts.append(
                f"These sample types are not known: {some_names(sorted(kinds))}. Their samples "
                f"({some_names(self.names(self.unknown_type))}) count as study samples. Type them "
                "`sample`, `qc`, `blank` or `standard`, or give their role in `samples`."
            )
        worded = np.array([stated_dilution(one).lower() not in MISSING for one in self.samples])
        if unread := self.names(self.having("qc") & (worded > 0) & np.isnan(self.dilutions)):
            doubts.append(
                f"The `dilution` of {some_names(unread)} is no number, so they count as undiluted "
                "QCs. Write it like 50, 0.5 or 1:2."
            )
        return doubts

    def _named_as(self, role: Role) -> Bools:
        return np.array([role_in_name(sample.column) == role for sample in self.samples], bool)


def _stated_role(sample: Sample) -> str:
    """Some tools type every sample `Sample`, and leave it to the class to say QC or blank."""
    by_type = role_of_type(sample.sample_type or "")
    if by_type in ("study", None):
        return role_in_name(sample.sample_class or "") or by_type or ""
    return by_type


def _commonest_type(samples: list[Sample], among: Bools) -> Bools:
    kinds = np.array([(sample.sample_type or "").lower() for sample in samples], dtype=object)
    counts = Counter(sorted(kinds[among]))
    return np.asarray(among & (kinds == max(counts, key=counts.__getitem__, default="")))
