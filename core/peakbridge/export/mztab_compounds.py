"""What the tables say that each line is, in mzTab-M's terms: name, structure, ids and adduct."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from peakbridge.alignment.results.merged import merged_names
from peakbridge.arrays import Texts
from peakbridge.notation.adducts import parse_adduct
from peakbridge.tables.compound_names import looks_generated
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


def databases(tables: Sequence[FeatureTable]) -> dict[str, Database]:
    """By prefix, those that the lines' identifiers may name."""
    kinds = _kinds_in(tables)
    used = {kind: one for kind, one in _DATABASES.items() if kinds & {kind, "database_id"}}
    return {_SOURCE: Database("the aligned tables", UNKNOWN_LOCATION), **used}


def identities(block: pd.DataFrame, tables: Sequence[FeatureTable]) -> pd.DataFrame:
    """The standard's columns from `database_identifier` to `chemical_name`, then optional ones.

    `|` would list candidates, and all these columns must then list equally many.
    """
    own_names = [_real_names(block[f"id_{number}"]) for number in range(1, len(tables) + 1)]
    names = _real_names(block["name"]) if "name" in block else np.full(len(block), "", object)
    for own in own_names:
        names = np.where(names == "", own, names)
    known = _annotations(block, tables, own_names, names)
    structure = {column: known[kind] for column, kind in _STRUCTURE.items()}
    name = pd.Series(names, block.index, dtype="str").str.replace(r"\s*\|\s*", "; ", regex=True)
    described = pd.DataFrame({**structure, "chemical_name": name})
    described.insert(0, "database_identifier", _identifiers(block, known, described))
    present = _kinds_in(tables)
    optional = known[[kind for kind in _OPTIONAL if kind in present]].add_prefix("opt_global_")
    return pd.concat([described, optional], axis="columns")


def adducts(block: pd.DataFrame, datasets: int) -> Texts:
    """The first dataset's that can be written as the standard demands."""
    columns = [f"adduct_{number}" for number in range(1, datasets + 1)]
    lines = block[columns].fillna("").to_numpy(dtype=object)
    firsts = [next(filter(None, map(standard_adduct, line)), "") for line in lines]
    return np.array(firsts, dtype=object)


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
    """Of a standard adduct. The standard wants no sign, and allows no null."""
    return int(adduct.rpartition("]")[2][:-1] or 1)


def _kinds_in(tables: Sequence[FeatureTable]) -> set[str]:
    return {kind for table in tables for kind in table.summary.columns.annotations}


def _real_names(column: pd.Series) -> Texts:
    texts = column.fillna("").to_numpy(dtype=object)
    return np.where(looks_generated(texts), "", texts)


def _annotations(
    block: pd.DataFrame, tables: Sequence[FeatureTable], own_names: list[Texts], names: Texts
) -> pd.DataFrame:
    """By kind. A line's are all of one dataset, and never of one that names another compound."""
    best = pd.DataFrame("", block.index, list(_KINDS), dtype="str")
    merit = np.zeros(len(block))
    for table, merged, own in zip(tables, merged_names(tables), own_names, strict=True):
        renamed = dict(zip(table.summary.columns.extra, merged.extras, strict=True))
        columns = {kind: renamed[name] for kind, name in table.summary.columns.annotations.items()}
        if not (
            texts := {k: _as_text(block[name], k) for k, name in columns.items() if k in _KINDS}
        ):
            continue
        offered = pd.DataFrame(texts).reindex(columns=list(_KINDS), fill_value="").astype("str")
        filled = (offered != "").sum(axis="columns").to_numpy()
        agrees = np.array(
            [a.casefold() == b.casefold() for a, b in zip(own, names, strict=True)], bool
        )
        own_merit = np.where(agrees, filled * len(_KINDS), np.where(own == "", filled, 0))
        best.loc[own_merit > merit] = offered.loc[own_merit > merit]
        merit = np.maximum(merit, own_merit)
    return best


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
    """Of several candidates, none is put forward."""
    return texts.mask(texts.str.contains("|", regex=False), "")


def _identifiers(block: pd.DataFrame, known: pd.DataFrame, described: pd.DataFrame) -> pd.Series:
    """Whatever is described needs one, so the last resort is the line's own id."""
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
