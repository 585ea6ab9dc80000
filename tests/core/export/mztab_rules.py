"""The rules of mzTab-M 2.0 that its validator, jmzTab-M, is known to enforce."""

import re

_LISTS = ("database_identifier", "chemical_formula", "smiles", "inchi", "chemical_name", "uri")
_NUMERIC = re.compile(r"abundance_.*|exp_mass_to_charge|retention_time.*|opt_global_confidence")
_DECIMAL = re.compile(r"null|-?\d+(\.\d+)?")
_ADDUCT = re.compile(r"null|\[\d*M([+-]\w+)*\]\d*[+-]")


def sections(content):
    """The metadata as a dict, and the SML and SMF lines as dicts."""
    lines = [line.split("\t") for line in content.decode().split("\n")]

    def table(header, prefix):
        (names,) = (line for line in lines if line[0] == header)
        return [dict(zip(names, line, strict=True)) for line in lines if line[0] == prefix]

    metadata = dict(line[1:] for line in lines if line[0] == "MTD")
    return metadata, table("SMH", "SML"), table("SFH", "SMF")


def faults(content):
    metadata, molecules, features = sections(content)
    for key, value in metadata.items():
        if (
            re.match(r"assay.*-custom", key)
            or (key.endswith("-location") and not re.match(r"\w+://", value))
            or ("scan_polarity" in key and not re.search("MS:1000129|MS:1000130", value))
        ):
            yield key
    for names in (list(section[0]) for section in (molecules, features) if section):
        optional = [name for name in names if name.startswith("opt_")]
        # It keeps two digits of a column's position. The standard puts optional columns last.
        if (len(names) > 98 and len(optional) > 1) or names[
            len(names) - len(optional) :
        ] != optional:
            yield "optional columns"
    prefixes = {value for key, value in metadata.items() if key.endswith("-prefix")}
    for line in molecules:
        if line["reliability"] not in "1234":
            yield "reliability"
        identifier = line["database_identifier"]
        counts = {line[name].count("|") for name in _LISTS if line[name] != "null"}
        if len(counts) > 1 or (counts and identifier == "null"):
            yield "counts"
        if identifier.partition(":")[0] not in prefixes:
            yield "prefix"
    for line in (*molecules, *features):
        for name, value in line.items():
            form = _ADDUCT if name.startswith("adduct") else _NUMERIC.fullmatch(name) and _DECIMAL
            if not value or (form and not form.fullmatch(value)):
                yield name
