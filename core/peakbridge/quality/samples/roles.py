"""The part that each sample plays, by one ranking of all that is said of it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self, get_args

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints, Texts
from peakbridge.operations.result import some_names
from peakbridge.parameters import Parameters
from peakbridge.quality.samples.dilution import dilutions_of, in_series, stated_dilution
from peakbridge.quality.samples.role_evidence import Evidence
from peakbridge.records import Reason
from peakbridge.tables.column_patterns import matching_names
from peakbridge.tables.grids.numbers import MISSING
from peakbridge.tables.options import Keywords
from peakbridge.tables.sample_sheets.role_words import Role, role_of_type
from peakbridge.tables.summary import Sample

_SMALLEST_CLASS = 3


class SampleRoles(Parameters):
    """Each role takes sample names, keywords or regular expressions. The rest are study samples.

    A role that is not given here comes from the first of these that tells: a type that a person
    chose, the class, the name, and the sample sheet's other columns. In the last three only plain
    words count, such as `QC`, `pool`, `blank`, `NIST` and `conditioning`, also where they are
    joined as in `ProcessBlank1`. A role from a name or another column gets a warning. A sample of
    an unknown type counts as a study sample, and is flagged `unknown_type`. Where the sheet and a
    name disagree on what is a QC or a blank, the result is `doubtful` until the role is given here.

    A pool that its name or any column marks as run for conditioning or for MS/MS is ignored. A
    column `dilution` in the sample sheet, or a type such as `dQC`, marks a dilution series of the
    pool. The column may hold percentages, fractions, ratios such as `1:4` or dilution factors. The
    series shapes no trend, and gives each feature a `linearity`.
    """

    qc: Keywords | None = None
    """Injections of a pool. Types such as `QC`, `Pool`, `PQC` and `StudyReference` give this role.
    The sheet's `material`, or else the class or type, tells several pools apart."""
    held_out: Keywords | None = None
    """References that test a correction, and set the levels of batches that share no QC material.
    This wins over `qc`. Types such as `Reference`, `LTR`, `TQC` and `NIST` give it. They serve as
    the QCs if there are none."""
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
    sources: Texts
    """What gave each role: `parameters`, `type`, `class`, `name`, `sheet: ` and a column's header,
    or `default` where nothing tells."""
    unknown_type: Bools
    """Study samples only because nothing says otherwise."""
    dilutions: Floats
    warnings: list[str]
    doubts: list[Reason] = field(default_factory=list)
    """The findings about the roles that must lower a verdict."""

    @classmethod
    def of(cls, samples: list[Sample], given: SampleRoles) -> Self:
        names = [sample.name for sample in samples]
        evidence = Evidence.of(samples)
        silent = evidence.roles == ""
        assigned = np.where(silent, "study", evidence.roles)
        sources = np.where(silent, "default", evidence.sources)
        warnings = []
        if given.qc is None and given.held_out is None and "qc" not in assigned:
            references = np.flatnonzero((assigned == "held_out") & (sources == "type"))
            assigned[references] = "qc"
            warnings += [
                f"There is no study pool, so the type {kind!r} serves as the QCs."
                for kind in dict.fromkeys(samples[at].sample_type for at in references)
            ]
        for role in ("study", "qc", "blank", "held_out", "ignore"):
            if (keywords := getattr(given, role)) is not None:
                chosen = pd.Index(names).isin(matching_names(f"samples.{role}", keywords, names))
                # A QC or blank that the user's own list leaves out is still no study sample.
                left_out = (assigned == role) & (role != "study")
                assigned[left_out], assigned[chosen] = "ignore", role
                sources[left_out | chosen] = "parameters"
        dilutions = dilutions_of(samples)
        series = in_series(dilutions, assigned == "qc")
        assigned[series], sources[series] = "dilution", "sheet: dilution"
        types = [sample.sample_type for sample in samples]
        odd_type = np.array([bool(kind and not role_of_type(kind)) for kind in types], dtype=bool)
        roles = cls(samples, assigned, sources, odd_type & (sources == "default"), dilutions, [])
        roles.warnings.extend([*warnings, *roles._guesses()])
        if overruled := roles.names(evidence.overruled & (sources == "type")):
            roles.warnings.append(
                f"The class of {some_names(overruled)} says QC or blank, but by their type they "
                "are study samples. If the class is right, correct or empty the type."
            )
        if (disputed := evidence.disputed & (sources != "parameters")).any():
            roles.doubts.append(roles._dispute(disputed))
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

    def _dispute(self, disputed: Bools) -> Reason:
        taken = [
            f"{self.samples[at].name} ({self.assigned[at]})" for at in np.flatnonzero(disputed)
        ]
        return Reason(
            code="roles_disputed",
            message="The names of these samples say QC or blank, but their type or class says "
            f"otherwise. They were taken as: {some_names(taken)}. Correct the sample sheet, or "
            "confirm each role in `samples.study`, `samples.qc` or `samples.blank`.",
        )

    def _guesses(self) -> list[str]:
        """Warnings about the roles that rest on less than a type or a class."""
        guessed = (self.sources != "type") & (self.sources != "class")
        guessed &= ~np.isin(self.sources, ("parameters", "default", "sheet: dilution"))
        doubts = [
            f"Taken for {role} samples by "
            + ("their names" if source == "name" else f"the column {source.partition(': ')[2]!r}")
            + f": {some_names(self.names(self.having(role) & (self.sources == source)))}. "
            f"Set `samples.{'qc' if role == 'dilution' else role}` to choose."
            for role in get_args(Role)
            for source in dict.fromkeys(self.sources[guessed & self.having(role)])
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
