"""The data files that the repositories MetaboLights and Metabolomics Workbench ask for.

A deposit has the kept features' final values in every injection, QCs and blanks included. Failed
injections are marked. Each polarity has files of its own. No metadata is invented: the folder's
`README.md` lists what you must still fill in. A study whose verdict is `failed` has no deposit.

The sample sheet fills what it can. Its columns `organism` or `species`, `organism part`, `tissue`
or `matrix`, `subject` and `file name` are known, and so are MetaboLights' own parameters, such as
`instrument` or `column model`. **Every other column is deposited too**, so delete those that must
not become public.

- `metabolights` has the sample table `s_study.txt`, and an assay table `a_*.txt` and a metabolite
  assignment file `m_*.tsv` for each polarity, in the columns of the repository's LC-MS templates.
- `metabolomics_workbench` has the untargeted `results*.txt`, whose features are named `mz_rt`, and
  `study_design.txt` for the submission form. `mwtab*.txt` has the same design as the start of an
  mwTab file.

The tests read the files with `metabolights-utils` and `mwtab`. None has been submitted.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from peakbridge.export.arrow import arrow_tables
from peakbridge.export.compounds import adducts, charge_of, feature_names, identities
from peakbridge.export.delimited import Respelling, unquotable, write_delimited
from peakbridge.export.delivery_readme import bullets
from peakbridge.export.source import Export, ExportSource, Files
from peakbridge.harmonization.injections import (
    injections_of,
    parts_of,
    polarities_of,
    sheet_columns,
    value_blocks,
)
from peakbridge.operations.result import some_names
from peakbridge.report.methods import as_markdown
from peakbridge.tables.layouts.catalogue import squashed

_FILE = "raw file"
_SPELLINGS = {
    "Organism": ("organism", "species"),
    "Organism part": ("organismpart", "tissue", "matrix", "samplesource", "biofluid"),
    "Variant": ("variant", "strain", "cultivar"),
    "Source Name": ("sourcename", "subject", "subjectid", "donor", "participant", "individual"),
}
_SAMPLE_TYPES = {"study": "experimental sample", "qc": "pooled quality control sample"}
_ONTOLOGY = ["Term Source REF", "Term Accession Number"]
_ASSIGNMENT_COLUMNS = [
    *("database_identifier", "chemical_formula", "smiles", "inchi", "metabolite_identification"),
    *("mass_to_charge", "fragmentation", "modifications", "charge", "retention_time", "taxid"),
    *("species", "database", "database_version", "reliability", "uri", "search_engine"),
    *("search_engine_score", "smallmolecule_abundance_sub", "smallmolecule_abundance_stdev_sub"),
    "smallmolecule_abundance_std_error_sub",
]
# MetaboLights' LC-MS template. A step is a column `Protocol REF`, and a star marks a column that is
# followed by those of an ontology.
_ASSAY_STEPS = {
    "Extraction": ("[Post Extraction]", "[Derivatization]", "Extract Name"),
    "Chromatography": (
        *("[Chromatography Instrument]*", "[Autosampler model]", "[Column model]"),
        *("[Column type]", "[Guard column]", "Labeled Extract Name", "Label*"),
    ),
    "Mass spectrometry": (
        *("[Scan polarity]", "[Scan m/z range]", "[Instrument]*", "[Ion source]*"),
        *("[Mass analyzer]*", "MS Assay Name", "Raw Spectral Data File"),
    ),
    "Data transformation": ("Normalization Name", "Derived Spectral Data File"),
    "Metabolite identification": ("Data Transformation Name", "Metabolite Assignment File"),
}
_REQUIRED_OF_ASSAYS = (
    *("Chromatography Instrument", "Column model", "Column type", "Scan polarity"),
    *("Scan m/z range", "Instrument"),
)
_OPEN_FORMATS = (".mzml", ".mzxml", ".mzdata", ".cdf")

Column = tuple[str, "pd.Series[str] | str"]


class _Deposit:
    """A study as both repositories see it: samples, and for each polarity injections and values."""

    def __init__(self, source: ExportSource, respelling: Respelling, taken: Iterable[str]) -> None:
        source.usable_study()
        self.source, self.tables, self._respelling = source, source.tables, respelling
        self.polarities = polarities_of(self.tables, source.params.polarity)
        self._injections = injections_of(self.tables)
        samples = self.tables.samples.astype("str").fillna("")
        names = respelling.texts(samples["sample"], taken)
        self.samples = samples[["role", "type", "class"]].assign(sample=names)
        raw_files = {one.raw_file for one in self._injections} - {""}
        self._unused = {
            re.sub(r"^[\w ]+\[(.+)\]$", r"\1", header): samples[name]
            for header, name in sheet_columns(self.tables).items()
            if not samples[name].str.replace(r".*[/\\]", "", regex=True).isin(raw_files).any()
        }

    def take(self, fact: str) -> "pd.Series[str]":
        """The sheet's column for this fact, which is then used up. It is empty if there is none."""
        spellings = _SPELLINGS.get(fact, (squashed(fact),))
        header = next((name for name in self._unused if squashed(name) in spellings), None)
        return pd.Series("", self.samples.index) if header is None else self._unused.pop(header)

    def factors(self) -> dict[str, "pd.Series[str]"]:
        """The class and those columns of the sheet that have not been taken."""
        classes = self.samples["class"]
        return ({"Class": classes} if classes.any() else {}) | self._unused

    def suffix(self, part: int) -> str:
        return f"_{self.polarities[part]}" if self.polarities[part] else ""

    def runs(self, part: int) -> pd.DataFrame:
        """The injections of one polarity, indexed by their samples' positions."""
        own = [one for one in self._injections if one.part == part]
        columns = {
            _FILE: [one.raw_file for one in own],
            "Batch": [one.sample.batch for one in own],
            "Injection order": pd.array([one.sample.injection_order for one in own], "Int64"),
            "Injection status": [one.fault.replace("_", " ") for one in own],
        }
        return pd.DataFrame(columns, [one.column for one in own]).astype("str").fillna("")

    def features(self, part: int) -> pd.DataFrame:
        return self.tables.kept[parts_of(self.tables, self.tables.kept)[part]]

    def values(
        self, part: int, features: pd.DataFrame
    ) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """Blocks of these features, with their values in this polarity's injections."""
        columns = self.runs(part).index.to_numpy()
        names = self.samples["sample"].iloc[columns].tolist()
        for block, values in value_blocks(self.tables, features):
            yield block, pd.DataFrame(values[:, columns], columns=names, copy=False)

    def table(self, columns: Iterable[Column], lines: pd.Index) -> pd.DataFrame:
        """These lines of columns whose headers may repeat."""
        headers, cells = zip(*columns, strict=True)
        frame = pd.DataFrame(dict(enumerate(cells)), lines, dtype="str")
        return self._respelling.frame(frame.set_axis(list(headers), axis="columns"))

    def export(self, folder: str, files: Files, steps: str, lacking: Mapping[str, bool]) -> Export:
        """The files with a README, which lists those things that are `lacking`."""
        to_do = [thing for thing, is_lacking in lacking.items() if is_lacking]
        warnings = [*self.source.doubts(), *self._respelling.warnings()]
        if failed := list(dict.fromkeys(one.sample.name for one in self._injections if one.fault)):
            warnings.append(
                f"Injections that failed or were set aside are deposited too: {some_names(failed)}."
                " Their `Injection status` says so."
            )
        if self._unused:
            warnings.append(
                f"The sample sheet's columns {some_names(list(self._unused), 20)} are deposited."
                " Delete any that must not become public."
            )
        blocks = [
            f"# {as_markdown(self.source.title)}",
            f"{steps} The values are those of the study's `abundances`, and retention times are in"
            " minutes. The delivery's `methods.md` describes the data processing.",
            *("## What you must still fill in", bullets(to_do)),
            *(["## Worth knowing", bullets(warnings)] if warnings else []),
        ]
        files = {"README.md": iter(["\n\n".join(blocks).encode() + b"\n"]), **files}
        note = f"The deposit is not complete. `{folder}/README.md` lists what you must fill in."
        return Export({f"{folder}/{name}": own for name, own in files.items()}, [note, *warnings])


def write_metabolights(source: ExportSource) -> Export:
    deposit = _Deposit(source, Respelling(unquotable), [*_ASSIGNMENT_COLUMNS, "feature_id"])
    parameters = [
        name.strip("[]*") for names in _ASSAY_STEPS.values() for name in names if "[" in name
    ]
    stated = {name: deposit.take(name) for name in (*_SPELLINGS, *parameters)}
    samples, factors = deposit.samples, deposit.factors()
    kinds = samples["role"].map(_SAMPLE_TYPES).fillna(samples["type"].replace("", None))
    characteristics = {name: stated[name] for name in ("Organism", "Organism part", "Variant")}
    characteristics["Sample type"] = kinds.fillna(
        samples["role"].where(samples["role"] == "blank", "")
    )
    columns = [
        ("Source Name", stated["Source Name"].replace("", None).fillna(samples["sample"])),
        *_with_ontology("Characteristics", characteristics),
        ("Protocol REF", "Sample collection"),
        ("Sample Name", samples["sample"]),
        *_with_ontology("Factor Value", factors),
    ]
    files = {"s_study.txt": _tab_separated([deposit.table(columns, samples.index)])}
    assays = []
    for part in range(len(deposit.polarities)):
        stem = f"study_LC-MS{deposit.suffix(part)}_metabolite_profiling"
        assays.append(_assay_table(deposit, part, stated, f"m_{stem}_v2_maf.tsv"))
        files[f"a_{stem}.txt"] = _tab_separated(assays[-1:])
        files[f"m_{stem}_v2_maf.tsv"] = _tab_separated(_assignments(deposit, part))

    def lacks(*headers: str) -> bool:
        return any((assay[list(headers)] == "").all(axis="columns").any() for assay in assays)

    lacking = {
        "The study's title, description, contacts and protocols, in the online editor.": True,
        **{
            f"`Characteristics[{name}]` in the sample table.": not characteristics[name].all()
            for name in ("Organism", "Organism part", "Sample type")
        },
        "At least one factor in the sample table.": not factors,
        "Each factor of the sample table, as a factor of the study in the online editor.": bool(
            factors
        ),
        **{
            f"`Parameter Value[{name}]` in the assay table.": lacks(f"Parameter Value[{name}]")
            for name in _REQUIRED_OF_ASSAYS
        },
        "`Raw Spectral Data File` or `Derived Spectral Data File` in the assay table.": lacks(
            "Raw Spectral Data File", "Derived Spectral Data File"
        ),
        "The spectral files themselves. Put the folder `FILES/` before their names.": True,
        "The ontology terms, in `Term Source REF` and `Term Accession Number`.": True,
        "The `reliability` of each named compound, in the assignment file.": True,
    }
    steps = (
        "Create a study with an LC-MS assay for each polarity in MetaboLights. Give these tables"
        " the names of the ones that it made, in `Metabolite Assignment File` too, and upload them"
        " in their place."
    )
    return deposit.export("metabolights", files, steps, lacking)


def _with_ontology(kind: str, columns: Mapping[str, "pd.Series[str]"]) -> Iterator[Column]:
    for name, cells in columns.items():
        yield f"{kind}[{name.replace('[', '(').replace(']', ')')}]", cells
        yield from ((header, "") for header in _ONTOLOGY)


def _assay_table(
    deposit: _Deposit, part: int, stated: Mapping[str, "pd.Series[str]"], assignment_file: str
) -> pd.DataFrame:
    runs, names = deposit.runs(part), deposit.samples["sample"]
    is_converted = runs[_FILE].str.lower().str.endswith(_OPEN_FORMATS)
    known: dict[str, pd.Series[str] | str] = {
        **stated,
        "Scan polarity": deposit.polarities[part] or stated["Scan polarity"],
        "MS Assay Name": names,
        "Raw Spectral Data File": runs[_FILE].mask(is_converted, ""),
        "Derived Spectral Data File": runs[_FILE].where(is_converted, ""),
        "Metabolite Assignment File": assignment_file,
    }
    columns: list[Column] = [("Sample Name", names)]
    for step, fields in _ASSAY_STEPS.items():
        columns.append(("Protocol REF", step))
        for field in fields:
            name = field.strip("[]*")
            columns.append(
                (f"Parameter Value[{name}]" if "[" in field else name, known.get(name, ""))
            )
            columns += [(header, "") for header in _ONTOLOGY if field.endswith("*")]
    columns += [(f"Comment[{name}]", runs[name]) for name in runs.columns.drop(_FILE)]
    return deposit.table(columns, runs.index)


def _assignments(deposit: _Deposit, part: int) -> Iterator[pd.DataFrame]:
    for block, values in deposit.values(part, deposit.features(part)):
        known, ions = identities(block, deposit.tables), adducts(block, deposit.tables)
        # The repository knows ChEBI's and HMDB's ids in their own spelling, and none of ours.
        ids = known["database_identifier"].str.replace(r"^(?:source:.*|hmdb:)", "", regex=True)
        texts = known.assign(
            database_identifier=ids.str.replace(r"^chebi:", "CHEBI:", regex=True),
            metabolite_identification=known["chemical_name"],
            modifications=ions,
            charge=[ion and f"{'-' * ion.endswith('-')}{charge_of(ion)}" for ion in ions],
        )
        described = texts.reindex(columns=_ASSIGNMENT_COLUMNS, fill_value="").map(unquotable)
        described = described.assign(mass_to_charge=block["mz"], retention_time=block["rt"])
        yield pd.concat([described, block["feature_id"], values], axis="columns")


def write_metabolomics_workbench(source: ExportSource) -> Export:
    deposit = _Deposit(source, Respelling(_without_mwtab_signs), ["mz_rt"])
    subjects, origins = deposit.take("Source Name"), deposit.take("Organism part")
    samples, factors = deposit.samples, deposit.factors()
    kinds = samples["role"].replace({"qc": "QC", "held_out": "reference", "ignore": "other"})
    shared = {
        "Subject_ID": subjects.replace("", "-"),
        "Sample_ID": samples["sample"],
        "Sample source": origins,
        "Sample type": kinds,
        **{name: cells.replace("", "-") for name, cells in factors.items()},
    }
    files, lacks_files = {}, False
    runs_of_all: dict[str, pd.Series[str]] = {}
    for part, polarity in enumerate(deposit.polarities):
        runs, suffix = (
            deposit.runs(part).rename(columns={_FILE: "RAW_FILE_NAME"}),
            deposit.suffix(part),
        )
        lacks_files |= not runs["RAW_FILE_NAME"].all()
        runs_of_all |= {f"{name}{suffix * bool(part)}": runs[name] for name in runs}
        design = deposit.table([*shared.items(), *((str(n), runs[n]) for n in runs)], runs.index)
        factor_count = 2 + ("Class" in factors)
        files[f"results{suffix}.txt"] = _tab_separated(_results(deposit, part))
        files[f"mwtab{suffix}.txt"] = _mwtab(
            source, design, factor_count, polarity, f"results{suffix}.txt"
        )
    design = deposit.table([*shared.items(), *runs_of_all.items()], samples.index)
    files["study_design.txt"] = _tab_separated([design])
    lacking = {
        "The project, study, subject, collection, treatment and sample preparation.": True,
        "The chromatography, the instrument and the ion source.": True,
        "The ion mode.": not all(deposit.polarities),
        "`Sample source` in the study design, such as blood or liver.": not origins.all(),
        "`RAW_FILE_NAME` in the study design.": lacks_files,
        "Which columns of the study design are factors.": True,
        "The units of the values, such as corrected peak area.": True,
        "The raw files themselves.": True,
    }
    steps = (
        "In the submission form of Metabolomics Workbench, paste `study_design.txt` as the study"
        " design. Upload each file of results as untargeted data, whose feature names hold m/z and"
        " retention time. If you submit an mwTab file instead, complete the one that is begun here."
    )
    return deposit.export("metabolomics_workbench", files, steps, lacking)


def _without_mwtab_signs(text: str) -> str:
    """mwTab has no way to quote the signs that separate its factors and their values."""
    return re.sub(r"[|:;=]", "_", unquotable(text))


def _results(deposit: _Deposit, part: int) -> Iterator[pd.DataFrame]:
    features = deposit.features(part)
    for block, values in deposit.values(part, features.assign(mz_rt=feature_names(features, "_"))):
        yield pd.concat([block["mz_rt"], values], axis="columns")


def _mwtab(
    source: ExportSource,
    design: pd.DataFrame,
    factor_count: int,
    polarity: str | None,
    results: str,
) -> Iterator[bytes]:
    """The sections of an mwTab file that the study can fill. The design's first two columns name
    the subject and the sample, and the factors follow them."""
    (title,) = Respelling().texts([source.title])
    lines = ["#METABOLOMICS WORKBENCH", f"{'VERSION':20}\t1", "#STUDY"]
    lines += [f"{'ST:STUDY_TITLE':33}\t{title}", "#SUBJECT_SAMPLE_FACTORS:"]
    for subject, sample, *cells in design.itertuples(index=False):
        entries = list(zip(design.columns[2:], cells, strict=True))
        factors = " | ".join(f"{name}:{cell}" for name, cell in entries[:factor_count] if cell)
        others = "; ".join(f"{name}={cell}" for name, cell in entries[factor_count:] if cell)
        lines.append(f"{'SUBJECT_SAMPLE_FACTORS':33}\t{subject}\t{sample}\t{factors}\t{others}")
    lines += ["#ANALYSIS", f"{'AN:ANALYSIS_TYPE':33}\tMS", "#MS"]
    lines += [f"{'MS:ION_MODE':33}\t{polarity.upper()}"] if polarity else []
    lines += [f"{'MS:MS_RESULTS_FILE':33}\t{results}\tHas m/z:Yes\tHas RT:Yes\tRT units:Minutes"]
    yield "\n".join([*lines, "#END", ""]).encode()


def _tab_separated(blocks: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    return write_delimited(arrow_tables(blocks), "\t", quote=False)
