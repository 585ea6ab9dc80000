"""mzTab-M, whose features are the SMF section, with names and samples in other sections."""

import re
from collections.abc import Iterator
from pathlib import PureWindowsPath
from urllib.parse import unquote

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Grid, Row, cell_at, trimmed
from peakbridge.tables.layouts.catalogue import sample_fact_spellings, squashed
from peakbridge.tables.layouts.header import find_header
from peakbridge.tables.layouts.layout import Layout, SampleFacts

_ASSAY = re.compile(r"assay\[\d+\]")
_CUSTOM = re.compile(r"((?:assay|sample)\[\d+\])-custom\[\d+\]")
_PARAMETER = re.compile(r'\[[^,]*,[^,]*,([^,]*),\s*+"?(.*?)"?\s*+\]')


def is_mztab(head: list[Row]) -> bool:
    metadata = (row for row in head if "mtd" in row[0].lower())
    return any(squashed("".join(row[:2])).startswith("mtdmztab") for row in metadata)


def mztab_layout(grid: Grid) -> Layout:
    metadata, names = _metadata_and_names(grid)
    features = grid.derived(lambda: _feature_rows(grid, names))
    if next(features.rows(), None) is None:
        raise TableError(
            "The mzTab file has no feature section (SFH and SMF lines), so it gives no measured "
            "m/z and RT. Export it as mzTab-M 2.0 with features.",
            code="no_features",
        )
    layout = find_header(features, lambda _: 2)
    layout.polarity_statements = [text for key, text in metadata.items() if "scan_polarity" in key]
    facts = _assay_facts(metadata)
    for column, name in enumerate(layout.names):
        if assay := facts.get(name.lower().removeprefix("abundance_")):
            layout.facts[column] = assay
    return layout


def _metadata_and_names(grid: Grid) -> tuple[dict[str, str], dict[str, str]]:
    """The MTD section, and each feature's compound name by its SMF_ID."""
    metadata: dict[str, str] = {}
    names: dict[str, str] = {}
    header: list[str] = []
    for row in grid.rows():
        section = cell_at(row, 0).upper()
        if section == "MTD":
            metadata[cell_at(row, 1).lower()] = cell_at(row, 2)
        elif section == "SMH":
            header = [squashed(cell) for cell in row]
        elif section == "SML" and {"smfidrefs", "chemicalname"} <= set(header[:30]):
            name = cell_at(row, header.index("chemicalname"))
            for feature in cell_at(row, header.index("smfidrefs")).split("|"):
                names.setdefault(feature.strip(), name)
    return metadata, names


def _feature_rows(grid: Grid, names: dict[str, str]) -> Iterator[Row]:
    """The section's lines, with the compound's name in place of the line's prefix."""
    id_column = None
    for row in grid.rows():
        section = cell_at(row, 0).upper()
        if section == "SFH" and id_column is None:
            keys = [squashed(cell) for cell in row]
            id_column = keys.index("smfid") if "smfid" in keys else 1
            yield ["chemical_name", *trimmed(row[1:])]
        elif section == "SMF" and id_column is not None:
            yield [names.get(cell_at(row, id_column), ""), *row[1:]]


def _assay_facts(metadata: dict[str, str]) -> dict[str, SampleFacts]:
    facts: dict[str, SampleFacts] = {}
    for key, value in metadata.items():
        owner, _, field = key.partition("-")
        if _ASSAY.fullmatch(key) and value not in ("", "null"):
            facts.setdefault(key, {})["name"] = value
        elif (
            field == "ms_run_ref"
            and (location := metadata.get(f"{value}-location", "null")) != "null"
        ):
            facts.setdefault(owner, {}).setdefault("name", PureWindowsPath(unquote(location)).stem)
        elif field == "assay_refs" and metadata.get(owner, "undefined") != "undefined":
            for assay in _ASSAY.findall(value):
                facts.setdefault(assay, {}).setdefault("sample_class", metadata[owner])
        elif _CUSTOM.fullmatch(key) and (parameter := _PARAMETER.fullmatch(value[:1000])):
            label = squashed(parameter[1]).removesuffix("label")
            if fact := sample_fact_spellings().get(label):
                facts.setdefault(owner, {})[fact] = parameter[2]
    for key, sample in metadata.items():
        if key.endswith("-sample_ref") and sample.lower() in facts:
            assay = key.removesuffix("-sample_ref")
            facts[assay] = facts[sample.lower()] | facts.get(assay, {})
    return facts
