"""What the datasets say that each feature is, in the terms of mzTab-M and the repositories."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from peakbridge.arrays import Ints, Texts
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.naming.run import naming_columns
from peakbridge.notation.adducts import parse_adduct
from peakbridge.tables.compound_names import looks_generated
from peakbridge.tables.filtered_rows import every_feature, features_of
from peakbridge.tables.layouts.spellings import annotation_kind
from peakbridge.tables.table import FeatureTable


class Database(NamedTuple):
    name: str
    uri: str


UNKNOWN_LOCATION = "file:///unknown"
_SOURCE = "source"
_DATABASES = {
    "hmdb": Database("HMDB", "https://hmdb.ca"),
    "chebi": Database("ChEBI", "https://www.ebi.ac.uk/chebi"),
    "lipidmaps": Database("LIPID MAPS", "https://www.lipidmaps.org"),
    "kegg": Database("KEGG", "https://www.kegg.jp"),
    "pubchem": Database("PubChem Compound", "https://pubchem.ncbi.nlm.nih.gov"),
    "cas": Database("CAS Registry", "https://www.cas.org"),
}
"""By kind of annotation, which is also the prefix. The first that a line has identifies it."""
_STRUCTURE = {"chemical_formula": "formula", "smiles": "smiles", "inchi": "inchi"}
_SHAPES = {
    "formula": r"[\[(\d]*[A-Z][a-z]?(?:[A-Z][a-z]?|[\d\[\]().+-])*",
    "smiles": r"[^\s|]+",
    "inchi": r"InChI=[^\s|]+",
}
"""These leave out remarks such as `No record`, and lists of candidates."""
_OPTIONAL = ("inchikey", "class", *_DATABASES)
_KINDS = (*_STRUCTURE.values(), *_OPTIONAL, "database_id")
_ADDUCT = re.compile(
    r"[\[(]?(?P<ion>\d*M(?:[+-]\d*[A-Za-z]\w*)*)[\])]?(?P<charge>[\d+-]*)", re.ASCII
)
_CHARGE = re.compile(r"(\d{0,3})(\++|-+)(\d{0,3})", re.ASCII)


def databases(tables: StudyTables) -> dict[str, Database]:
    """By prefix, the databases that the features' identifiers may name."""
    kinds = _kinds_in(tables)
    used = {kind: one for kind, one in _DATABASES.items() if kinds & {kind, "database_id"}}
    return {_SOURCE: Database("the aligned tables", UNKNOWN_LOCATION), **used}


def annotations(block: pd.DataFrame, tables: StudyTables) -> pd.DataFrame:
    """The `name` of these lines of `features`, and a column for each kind of annotation.

    A line's annotations are all of one dataset, and never of one that names another compound.
    The library entry that it matches fills the gaps.
    """
    names = _real_names(block["name"]) if "name" in block else np.full(len(block), "", object)
    offers = []
    for table, lines, rows in _members(block, tables):
        own = np.full(len(block), "", object)
        own[lines] = _real_names(pd.Series(features_of(table, rows).id))
        names = np.where(names == "", own, names)
        if kinds := table.summary.columns.annotations:
            extras = table.cells.extras(rows).set_axis(block.index[lines])
            offers.append((own, {kind: extras[name] for kind, name in kinds.items()}))
    best = pd.DataFrame("", block.index, list(_KINDS), dtype="str")
    merit = np.zeros(len(block))
    # What a table guessed of an unnamed feature need not fit the name that a library gave it.
    listed = (block["library"] != "").to_numpy() if "library" in block else np.False_
    for own, columns in offers:
        texts = {kind: _as_text(cells, kind) for kind, cells in columns.items()}
        offered = pd.DataFrame(texts).reindex(block.index, columns=best.columns)
        offered = offered.astype("str").fillna("")
        filled = (offered != "").sum(axis="columns").to_numpy()
        agrees = np.array(
            [a.casefold() == b.casefold() for a, b in zip(own, names, strict=True)], bool
        )
        own_merit = np.where(
            agrees, filled * len(_KINDS), np.where((own == "") & ~listed, filled, 0)
        )
        best.loc[own_merit > merit] = offered.loc[own_merit > merit]
        merit = np.maximum(merit, own_merit)
    for header, kind in _library_annotations(block).items():
        best[kind] = best[kind].mask(best[kind] == "", _as_text(block[header], kind))
    return best.assign(name=pd.array(names, dtype="str"))


def identities(block: pd.DataFrame, tables: StudyTables) -> pd.DataFrame:
    """The columns of mzTab-M from `database_identifier` to `chemical_name`, then optional ones.

    `|` would list candidates, and all these columns must then list equally many.
    """
    known = annotations(block, tables)
    structure = {column: known[kind] for column, kind in _STRUCTURE.items()}
    name = known["name"].str.replace(r"\s*\|\s*", "; ", regex=True)
    described = pd.DataFrame({**structure, "chemical_name": name})
    described.insert(0, "database_identifier", _identifiers(block, known, described))
    present = _kinds_in(tables)
    optional = known[[kind for kind in _OPTIONAL if kind in present]].add_prefix("opt_global_")
    return pd.concat([described, optional], axis="columns")


def adducts(block: pd.DataFrame, tables: StudyTables) -> Texts:
    """Each line's first adduct that can be written as mzTab-M demands."""
    stated = block["adduct"] if "adduct" in block else [""] * len(block)
    found = np.array([standard_adduct(label) for label in stated], dtype=object)
    if "library_adduct" in block:
        found = np.where(found == "", list(map(standard_adduct, block["library_adduct"])), found)
    for table, lines, rows in _members(block, tables):
        wanted = found[lines] == ""
        found[lines[wanted]] = list(map(standard_adduct, features_of(table, rows[wanted]).adduct))
    return found


def feature_names(features: pd.DataFrame, separator: str) -> "pd.Series[str]":
    """Each feature's m/z and RT as one name. Names must differ and still parse as two numbers, so
    a repeat gets one more trailing zero."""
    places = zip(features["mz"], features["rt"], strict=True)
    names = pd.Series([f"{mz:.6f}{separator}{rt:.4f}" for mz, rt in places], features.index, "str")
    return names + names.groupby(names).cumcount().map(lambda uses: "0" * uses).astype("str")


def _members(block: pd.DataFrame, tables: StudyTables) -> Iterator[tuple[FeatureTable, Ints, Ints]]:
    """Each dataset, with the positions of the lines that it is in, and its rows there."""
    for source in tables.sources:
        for dataset, table in zip(source.group.datasets, source.group.tables, strict=True):
            rows = block[f"row_{dataset}"].to_numpy(np.int64, na_value=0)
            lines = np.flatnonzero(np.isin(rows, every_feature(table).row))
            yield table, lines, rows[lines]


@lru_cache(maxsize=4096)
def standard_adduct(label: str) -> str:
    """`[M+2H]2+`, also from `[M+2H]+2`, `[M+2H]++` or `M+2H`; empty for what is no adduct."""
    if (found := _ADDUCT.fullmatch(label.replace(" ", "").replace("\u2212", "-"))) is None:
        return ""
    if ion := parse_adduct(label):
        size, sign = abs(ion.charge), "+" if ion.charge > 0 else "-"
    elif "]" in label and (stated := _CHARGE.fullmatch(found["charge"])):  # Of any parts.
        size, sign = int(stated[1] or stated[3] or len(stated[2])), stated[2][0]
    else:
        return ""
    return f"[{found['ion']}]{size if size > 1 else ''}{sign}" if size else ""


def charge_of(adduct: str) -> int:
    """The charge of a standard adduct. mzTab-M wants no sign, and allows no null."""
    return int(adduct.rpartition("]")[2][:-1] or 1)


def _kinds_in(tables: StudyTables) -> set[str]:
    datasets = (table for source in tables.sources for table in source.group.tables)
    kinds = {kind for table in datasets for kind in table.summary.columns.annotations}
    return kinds | set(_library_annotations(tables.features).values())


def _library_annotations(features: pd.DataFrame) -> dict[str, str]:
    """The kind of each column that the libraries have brought, where it is known."""
    kinds = {n: annotation_kind(n.removeprefix("library:")) for n in naming_columns(features)}
    return {header: kind for header, kind in kinds.items() if kind is not None and kind in _KINDS}


def _real_names(column: pd.Series) -> Texts:
    texts = column.fillna("").to_numpy(dtype=object)
    return np.where(looks_generated(texts), "", texts)


def _as_text(column: pd.Series, kind: str) -> pd.Series:
    texts = column.astype("str").fillna("").str.strip()
    texts = texts.mask(texts.str.lower().isin(("null", "na", "n/a", "nan", "none", "-")), "")
    if pd.api.types.is_float_dtype(column):  # Ids that are all digits.
        texts = texts.str.removesuffix(".0")
    if kind == "formula":
        texts = texts.str.replace(" ", "")
    if kind == "smiles":
        texts = texts.str.replace(r"\s+\|.*\|$", "", regex=True)  # The extension of CXSMILES.
    return texts.where(texts.str.fullmatch(_SHAPES[kind]), "") if kind in _SHAPES else texts


def _single(texts: pd.Series) -> pd.Series:
    """Empty the cells that list several candidates, so that none is put forward."""
    return texts.mask(texts.str.contains("|", regex=False), "")


def _identifiers(block: pd.DataFrame, known: pd.DataFrame, described: pd.DataFrame) -> pd.Series:
    """Whatever is described needs an identifier, so the last resort is the line's own id."""
    is_described = (described != "").any(axis="columns")
    found = (f"{_SOURCE}:" + block["feature_id"].astype("str")).where(is_described, "")
    given = _single(known["database_id"])
    found = found.mask(given != "", f"{_SOURCE}:" + given)
    for prefix in reversed(_DATABASES):
        labelled = given.where(given.str.lower().str.startswith(f"{prefix}:"), "")
        own = _single(known[prefix]).where(lambda texts: texts != "", labelled)
        accession = own.str.replace(rf"(?i)^{prefix}:", "", regex=True)
        found = found.mask(accession.str.fullmatch(r"[\w.-]+"), f"{prefix}:" + accession)
    return found
