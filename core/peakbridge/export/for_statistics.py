"""The files of two platforms for statistics: MetaboAnalyst and Workflow4Metabolomics.

Neither platform can be told that an injection failed, so failed injections are left out, with a
warning. A sample that failed in one polarity alone is empty there.

**MetaboAnalyst.** Upload the file as peak intensities, with samples in columns and RT in minutes. A
feature is named `mz__rt`. QCs and blanks are labelled `QC` and `blank`, and other injections that
are no study samples are labelled with their type. In a merged table, a sample's name alone does not
make it a QC. A study sample's label is its class, or else its dataset's name. Names are reduced to
ASCII. A warning says when the groups are too few or too small for MetaboAnalyst. The format has no
place to mark rows that a filter kept from matching.

**Workflow4Metabolomics.** Its tools read the three files with R's `read.table`. Names must be valid
in R, so feature 12 is `F12`, and `batch2:QC_01` is `batch2.QC_01`. The samples have `sampleType`
(`sample`, `pool` or `blank`), `injectionOrder` and `batch`. A missing value is `NA`. The tests read
these files with R, but they have not been tried in Galaxy.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from peakbridge.export.arrow import arrow_tables
from peakbridge.export.compounds import feature_names
from peakbridge.export.delimited import Respelling, text_line, unquotable, write_delimited
from peakbridge.export.source import Export, ExportSource
from peakbridge.harmonization.injections import injections_of, value_blocks
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.operations.result import some_names

_CONTROLS = {"qc": "QC", "blank": "blank"}
_SMALLEST_GROUP = 3
_SAMPLE_TYPES = {"study": "sample", "qc": "pool", "held_out": "pool", "blank": "blank"}
_RESERVED_IN_R = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_[a-z]+_)?"
)


class _SoundSamples:
    """A study without the injections that failed, or whose dataset was set aside."""

    def __init__(self, tables: StudyTables) -> None:
        injections = injections_of(tables)
        self._tables, self._faulty = tables, [one for one in injections if one.fault]
        self._columns = sorted({one.column for one in injections if not one.fault})
        self.samples = tables.samples.iloc[self._columns].reset_index(drop=True)

    def warnings(self) -> list[str]:
        names = list(dict.fromkeys(one.sample.name for one in self._faulty))
        note = f"Injections that failed or were set aside are left out: {some_names(names)}."
        return [note] if names else []

    def blocks(self, features: "pd.Series[str]", header: Sequence[str]) -> Iterator[pd.DataFrame]:
        """The kept features' names and their values, under this header."""
        named = self._tables.kept.assign(name=features)
        for block, values in value_blocks(self._tables, named, self._faulty):
            frame = pd.DataFrame(values[:, self._columns], columns=list(header[1:]), copy=False)
            frame.insert(0, header[0], block["name"], allow_duplicates=True)
            yield frame


def write_metaboanalyst(source: ExportSource) -> Export:
    """A line of sample names, a line of class labels, then a line per feature named `mz__rt`."""
    sound, respelling = _SoundSamples(source.tables), Respelling(_in_ascii)
    names = respelling.texts(sound.samples["sample"])
    labels = respelling.texts(_labels(sound.samples))
    corner = "Sample"
    while corner in names:
        corner += "_"

    def pieces() -> Iterator[bytes]:
        blocks = sound.blocks(feature_names(source.tables.kept, "__"), [corner, *names])
        lines = write_delimited(arrow_tables(blocks), ",")
        yield next(lines)
        yield text_line(["Label", *labels], ",")
        yield from lines

    warnings = [*_about_groups(labels, sound.samples), *sound.warnings(), *respelling.warnings()]
    return Export({"study.metaboanalyst.csv": pieces()}, warnings)


def _labels(samples: pd.DataFrame) -> Iterator[str]:
    """MetaboAnalyst knows controls by two labels. Other injections form groups of their own."""
    facts = samples[["role", "type", "class", "dataset"]].fillna("")
    for role, kind, group, dataset in facts.itertuples(index=False):
        label = (group or dataset) if role == "study" else (kind or role)
        # A diluted QC must not count as one of the pool.
        taken = label.lower() in ("qc", "blank")
        yield _CONTROLS.get(role) or (f"{label}_{role}" if taken else label)


def _about_groups(labels: list[str], samples: pd.DataFrame) -> Iterator[str]:
    sizes = Counter(label for label in labels if label not in _CONTROLS.values())
    is_study = samples["role"] == "study"
    groups = {label for label, counts in zip(labels, is_study, strict=True) if counts}
    if len(groups) < 2:
        yield (
            f"MetaboAnalyst needs at least two groups of study samples, and there"
            f" {'is only one' if groups else 'is none'}. Give each sample its group in the column"
            " `class` of the sample sheet."
        )
    elif (samples.loc[is_study, "class"].fillna("") == "").any():
        yield (
            "Study samples without a class are labelled with their dataset, so MetaboAnalyst would"
            " compare datasets. Give each sample its group in the sample sheet's column `class`."
        )
    if small := [f"{label} ({size})" for label, size in sizes.items() if size < _SMALLEST_GROUP]:
        yield (
            f"MetaboAnalyst refuses groups of fewer than three samples: {some_names(small)}. Leave"
            " them out there, under Edit Groups."
        )


def _in_ascii(text: str) -> str:
    """Accents are dropped, and any other letter is spelt out, such as `alpha`."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(
        c if c.isascii() else unicodedata.name(c, "_").split()[-1].lower() for c in letters
    )


def write_w4m(source: ExportSource) -> Export:
    """Samples and columns get names that are valid in R. `sample` keeps a sample's own."""
    sound, respelling = _SoundSamples(source.tables), Respelling(unquotable)
    samples = sound.samples.rename(columns={"injection_order": "injectionOrder"})
    names, roles = _valid_in_r(["dataMatrix", *samples["sample"]]), samples["role"]
    renamed = [
        f"{old} is {new}"
        for old, new in zip(samples["sample"], names[1:], strict=True)
        if old != new
    ]
    samples.insert(0, "sampleType", roles.map(_SAMPLE_TYPES).fillna(roles), allow_duplicates=True)
    samples.insert(0, "sampleMetadata", names[1:], allow_duplicates=True)
    features = source.tables.kept.drop(columns=["kept", "reason"])
    variables = "F" + features["feature_id"].astype("str")
    features.insert(0, "variableMetadata", variables, allow_duplicates=True)
    blocks: dict[str, Iterable[pd.DataFrame]] = {"dataMatrix": sound.blocks(variables, names)}
    for frame in (samples, features):
        blocks[frame.columns[0]] = [respelling.frame(frame.set_axis(_valid_in_r(frame), axis=1))]
    files = {
        f"{name}.tsv": write_delimited(arrow_tables(own), "\t", missing="NA")
        for name, own in blocks.items()
    }
    note = f"Samples have names that are valid in R: {some_names(renamed, 3)}."
    return Export(files, [*sound.warnings(), *[note] * bool(renamed), *respelling.warnings()])


def _valid_in_r(names: Iterable[object]) -> list[str]:
    valid: dict[str, None] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9._]", ".", str(name))
        if not plain[:1].isalpha() or _RESERVED_IN_R.fullmatch(plain):
            plain = f"X{plain}"
        while plain in valid:
            plain += "_"
        valid[plain] = None
    return list(valid)
