"""The metadata section of an mzTab-M 2.0 file."""

from collections.abc import Iterator, Sequence

from peakbridge.export.samples import MergedSample
from peakbridge.tables.table import FeatureTable
from peakbridge.version import __version__

Entry = tuple[str, str]

_POLARITIES = {"+": "[MS, MS:1000130, positive scan, ]", "-": "[MS, MS:1000129, negative scan, ]"}
_UNKNOWN_POLARITY = "[MS, MS:1000465, scan polarity, ]"
_UNIT = "[, , abundance as in the source table, ]"
_CLOSING = (
    ("cv[1]-label", "MS"),
    ("cv[1]-full_name", "PSI-MS controlled vocabulary"),
    ("cv[1]-version", "4.0.9"),
    ("cv[1]-uri", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"),
    ("database[1]", "[, , no database, null]"),
    ("database[1]-prefix", "null"),
    ("database[1]-version", "Unknown"),
    ("database[1]-uri", "null"),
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
    tables: Sequence[FeatureTable], samples: list[MergedSample]
) -> Iterator[Entry]:
    yield "mzTab-version", "2.0.0-M"
    yield "mzTab-ID", "Peakbridge"
    yield "title", f"Alignment of {', '.join(table.name for table in tables)}"
    yield "software[1]", f"[, , Peakbridge, {__version__}]"
    yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
    polarities = [_polarities(table) for table in tables]
    for number, sample in enumerate(samples, 1):
        yield f"ms_run[{number}]-location", "null"
        for index, polarity in enumerate(polarities[sample.dataset], 1):
            yield f"ms_run[{number}]-scan_polarity[{index}]", polarity
    for number, sample in enumerate(samples, 1):
        yield from _assay(number, sample)
    for number, (group, positions) in enumerate(study_variables(samples).items(), 1):
        assays = " | ".join(f"assay[{position + 1}]" for position in positions)
        yield f"study_variable[{number}]", group
        yield f"study_variable[{number}]-assay_refs", assays
        yield f"study_variable[{number}]-description", group
    yield from _CLOSING


def _assay(number: int, merged: MergedSample) -> Iterator[Entry]:
    yield f"assay[{number}]", merged.column
    facts = merged.sample.model_dump(
        include={"sample_type", "injection_order", "batch"}, exclude_none=True
    )
    for index, (fact, value) in enumerate(facts.items(), 1):
        text = str(value).replace('"', "'")
        text = f'"{text}"' if "," in text else text
        yield f"assay[{number}]-custom[{index}]", f"[, , {fact.replace('_', ' ')}, {text}]"
    yield f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"


def _polarities(table: FeatureTable) -> list[str]:
    """A feature table shows its polarity only in its adducts."""
    signs = {adduct[-1] for adduct in set(table.features.adduct) if "]" in adduct}
    return [term for sign, term in _POLARITIES.items() if sign in signs] or [_UNKNOWN_POLARITY]
