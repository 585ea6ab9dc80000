"""The metadata section of an mzTab-M 2.0 file."""

from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

import pandas as pd

from peakbridge.export.compounds import UNKNOWN_LOCATION, databases, standard_adduct
from peakbridge.export.delimited import Respelling, unquotable
from peakbridge.export.source import ExportSource
from peakbridge.harmonization.injections import injections_of, polarities_of
from peakbridge.operations.result import some_names
from peakbridge.tables.table import FeatureTable

Entry = tuple[str, str]

_POLARITIES = {
    "positive": "[MS, MS:1000130, positive scan, ]",
    "negative": "[MS, MS:1000129, negative scan, ]",
}
_UNKNOWN_POLARITY = "[MS, MS:1000465, scan polarity, ]"
_TYPES_BY_ROLE = {"qc": "QC", "held_out": "reference", "blank": "blank"}
_FAILED = "failed injections"
_FACTS = {
    "type": "sample type",
    "injection_order": "injection order",
    "batch": "batch",
    "flags": "flags",
}
_UNIT = "[, , abundance as in the source table, ]"
_VOCABULARY = (
    ("cv[1]-label", "MS"),
    ("cv[1]-full_name", "PSI-MS controlled vocabulary"),
    ("cv[1]-version", "4.0.9"),
    ("cv[1]-uri", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"),
    ("database[1]", "[, , no database, null]"),
    ("database[1]-prefix", "null"),
    ("database[1]-version", "Unknown"),
    ("database[1]-uri", "null"),
)
_CLOSING = (
    ("small_molecule-quantification_unit", _UNIT),
    ("small_molecule_feature-quantification_unit", _UNIT),
    ("id_confidence_measure[1]", "[, , name as in the source table, ]"),
)


@dataclass(frozen=True)
class _Run:
    raw_file: str
    polarities: list[str]


class Metadata:
    """A study's samples, runs and groups as mzTab-M describes them."""

    def __init__(self, source: ExportSource) -> None:
        self.tables, self._source = source.tables, source
        injections, polarities = injections_of(self.tables), self._polarities()
        samples = self.tables.samples
        # By the sample's position and the dataset. One file may hold both polarities.
        self._runs: dict[tuple[int, int], _Run] = {}
        for one in injections:
            run = self._runs.setdefault((one.column, one.dataset), _Run(one.raw_file, []))
            run.polarities.extend(polarities[one.part, one.dataset])
        if samples.empty:
            names = [table.name for table in self.tables.sources[0].group.tables]
            samples = pd.DataFrame({"sample": names, "dataset": names}).reindex(
                columns=list(samples)
            )
            self._runs = {(n - 1, n): _Run("", own) for (_, n), own in polarities.items()}
        self._samples = samples.astype("str").fillna("")
        by_role = self._samples["role"].map(_TYPES_BY_ROLE)
        self._samples["type"] = self._samples["type"].replace("", None).fillna(by_role).fillna("")
        groups = self._samples["class"].replace("", None).fillna(by_role)
        failed = sorted({one.column for one in injections if one.fault == "failed"})
        groups.iloc[failed] = _FAILED

        respelling = Respelling(unquotable)
        self.names = respelling.texts(self._samples["sample"])
        self.study_variables: dict[str, list[int]] = {}
        """The positions of each group's samples."""
        for at, group in enumerate(respelling.texts(groups.fillna(self._samples["dataset"]))):
            self.study_variables.setdefault(group, []).append(at)

        self.warnings = []
        if unknown := [str(dataset) for (_, dataset), own in polarities.items() if not own]:
            self.warnings.append(
                f"The polarity of dataset {some_names(unknown)} is not known, and a validator will"
                " refuse the file without it. Export again with polarity=positive or"
                ' polarity=negative, or give the command --options \'{"polarity": "positive"}\'.'
            )
        if failed:
            self.warnings.append(
                f"The study variable `{_FAILED}` holds"
                f" {some_names([self.names[at] for at in failed])}, in place of their classes."
            )
        self.warnings += respelling.warnings()

    def _polarities(self) -> dict[tuple[int, int], list[str]]:
        """By part and dataset: the polarity as read, as given, or as its adducts show it."""
        given = self._source.params.polarity
        polarities_of(self.tables, given)
        return {
            (part, dataset): [stated]
            if (stated := table.summary.polarity or given)
            else _shown(table)
            for part, source in enumerate(self.tables.sources)
            for dataset, table in zip(source.group.datasets, source.group.tables, strict=True)
        }

    def entries(self) -> Iterator[Entry]:
        yield "mzTab-version", "2.0.0-M"
        yield "mzTab-ID", "Peakbridge"
        yield "title", self._source.title
        yield "software[1]", f"[, , Peakbridge, {self._source.version}]"
        yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
        yield from self._sample_entries()
        runs_of: list[list[str]] = [[] for _ in self.names]
        for number, ((column, _), run) in enumerate(self._runs.items(), 1):
            runs_of[column].append(f"ms_run[{number}]")
            location = f"file:///{quote(run.raw_file)}" if run.raw_file else UNKNOWN_LOCATION
            yield f"ms_run[{number}]-location", location
            terms = [_POLARITIES[name] for name in run.polarities] or [_UNKNOWN_POLARITY]
            for index, term in enumerate(terms, 1):
                yield f"ms_run[{number}]-scan_polarity[{index}]", term
        for number, (name, runs) in enumerate(zip(self.names, runs_of, strict=True), 1):
            yield f"assay[{number}]", name
            yield f"assay[{number}]-sample_ref", f"sample[{number}]"
            yield f"assay[{number}]-ms_run_ref", "|".join(runs)
        for number, (group, positions) in enumerate(self.study_variables.items(), 1):
            assays = " | ".join(f"assay[{position + 1}]" for position in positions)
            yield f"study_variable[{number}]", group
            yield f"study_variable[{number}]-assay_refs", assays
            yield f"study_variable[{number}]-description", group
        yield from _VOCABULARY
        for number, (prefix, database) in enumerate(databases(self.tables).items(), 2):
            yield f"database[{number}]", f"[, , {database.name}, ]"
            yield f"database[{number}]-prefix", prefix
            yield f"database[{number}]-version", "Unknown"
            yield f"database[{number}]-uri", database.uri
        yield from _CLOSING

    def _sample_entries(self) -> Iterator[Entry]:
        """The standard has `assay[n]-custom` too, but its validator cannot parse that."""
        lines = self._samples[list(_FACTS)].rename(columns=_FACTS).to_dict("records")
        for number, (name, line) in enumerate(zip(self.names, lines, strict=True), 1):
            yield f"sample[{number}]", name
            facts = {fact: unquotable(text) for fact, text in line.items() if text}
            for index, (fact, text) in enumerate(facts.items(), 1):
                value = f'"{text}"' if "," in text else text
                yield f"sample[{number}]-custom[{index}]", f"[, , {fact}, {value}]"


def _shown(table: FeatureTable) -> list[str]:
    """The polarities that a table's rows show."""
    signs = {standard_adduct(label)[-1:] for label in set(table.features.adduct)}
    by_sign = {"+": "positive", "-": "negative"}
    return [
        name for sign, name in by_sign.items() if sign in signs or table.summary.both_polarities
    ]
