"""The metadata section of an mzTab-M 2.0 file."""

from collections.abc import Iterator, Sequence

from peakbridge.export.mztab_compounds import UNKNOWN_LOCATION, databases
from peakbridge.export.samples import MergedSample
from peakbridge.tables.table import FeatureTable
from peakbridge.version import __version__

Entry = tuple[str, str]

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


def study_variables(samples: list[MergedSample]) -> dict[str, list[int]]:
    """The positions of each group's samples."""
    groups: dict[str, list[int]] = {}
    for position, sample in enumerate(samples):
        groups.setdefault(sample.group, []).append(position)
    return groups


def metadata_entries(
    tables: Sequence[FeatureTable], samples: list[MergedSample], polarities: list[list[str]]
) -> Iterator[Entry]:
    yield "mzTab-version", "2.0.0-M"
    yield "mzTab-ID", "Peakbridge"
    yield "title", f"Alignment of {', '.join(table.name for table in tables)}"
    yield "software[1]", f"[, , Peakbridge, {__version__}]"
    yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
    yield from _samples(samples)
    for number, sample in enumerate(samples, 1):
        yield f"ms_run[{number}]-location", UNKNOWN_LOCATION
        for index, polarity in enumerate(polarities[sample.dataset], 1):
            yield f"ms_run[{number}]-scan_polarity[{index}]", polarity
    for number, sample in enumerate(samples, 1):
        yield f"assay[{number}]", sample.column
        yield f"assay[{number}]-sample_ref", f"sample[{number}]"
        yield f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"
    for number, (group, positions) in enumerate(study_variables(samples).items(), 1):
        assays = " | ".join(f"assay[{position + 1}]" for position in positions)
        yield f"study_variable[{number}]", group
        yield f"study_variable[{number}]-assay_refs", assays
        yield f"study_variable[{number}]-description", group
    yield from _VOCABULARY
    yield from _databases(tables)
    yield from _CLOSING


def _samples(samples: list[MergedSample]) -> Iterator[Entry]:
    """The standard has `assay[n]-custom` too, but its validator cannot parse that."""
    for number, merged in enumerate(samples, 1):
        yield f"sample[{number}]", merged.column
        facts = merged.sample.model_dump(
            include={"sample_type", "injection_order", "batch"}, exclude_none=True
        )
        for index, (fact, value) in enumerate(facts.items(), 1):
            text = str(value).replace('"', "'")
            text = f'"{text}"' if "," in text else text
            yield f"sample[{number}]-custom[{index}]", f"[, , {fact.replace('_', ' ')}, {text}]"


def _databases(tables: Sequence[FeatureTable]) -> Iterator[Entry]:
    for number, (prefix, database) in enumerate(databases(tables).items(), 2):
        yield f"database[{number}]", f"[, , {database.name}, ]"
        yield f"database[{number}]-prefix", prefix
        yield f"database[{number}]-version", "Unknown"
        yield f"database[{number}]-uri", database.uri
