"""The README of a delivery, and the words for its files, columns and reasons."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from peakbridge.harmonization.delivery import Delivery
from peakbridge.harmonization.result import Harmonization, change_summary
from peakbridge.report.methods import as_markdown

REASONS = {
    "withdrawn": "It was withdrawn from the study.",
    "failed": "The injection failed.",
    "dataset_set_aside": "Its dataset could not be matched with the others.",
    "qc": "It is a pooled QC.",
    "held_out": "It is a reference that tests the correction.",
    "dilution": "It belongs to a dilution series.",
    "blank": "It is a blank.",
    "ignore": "It is no study sample, such as a conditioning injection or a standard.",
    "min_datasets": "It was found in too few datasets.",
    "max_missing_percent": "Too many study samples lack it.",
    "max_qc_missing_percent": "Too many QCs lack it.",
    "min_blank_ratio": "It is too high in the blanks.",
    "max_rsd": "It varies too much among the QCs.",
    "max_d_ratio": "It varies too little among the study samples, compared with the QCs.",
    "min_linearity": "It does not follow the dilution series.",
    "other": "It was set aside before the filters.",
}

_MOST_CLASSES, _MOST_BATCHES = 30, 12
_VERDICTS = {
    "good": "Every step that ran passed its checks.",
    "doubtful": "Read these reasons before you use the values.",
}
_FILES = {
    "abundances.csv": "A line for each feature, and after `feature_id` a column for each study"
    " sample. The values are not logged. An empty cell or a zero means that the feature was not"
    " detected or not measured there.",
    "samples.csv": "A line for each sample, in the order of those columns.",
    "features.csv": "A line for each feature, in the order of those lines.",
    "left_out.csv": "What is not delivered: its `kind` (sample or feature), its name or `id`, the"
    " `reason`, and that reason in words (`detail`).",
    "imputed.csv": "The `feature_id` and `sample` of each value that is an estimate.",
    "changes.csv": "What differs from the previous version: the `kind` of thing, its name or `id`,"
    " the `change`, the `successor` of a retired feature, and a `detail`.",
    "methods.md": "How the values were made, as a text for a paper.",
    "report.html": "The checks and plots of every step.",
    "SHA256SUMS": "The files' checksums, for `sha256sum -c SHA256SUMS`.",
}
_COLUMNS = {
    "sample": "Its column in `abundances.csv`.",
    "class": "Its group, as the sample sheet gives it.",
    "material": "What it is made of, as the sample sheet gives it.",
    "batch": "The batch in which it was measured.",
    "injection_order": "Its place in the run.",
    "dataset": "The feature table that it came from.",
    "flags": "Anything unusual about it. Several flags are joined by `;`.",
    "injections": "How many injections were averaged. Where they differ, as in `batch`, a cell"
    " lists their entries, joined by `;`.",
    "injection_names": "The names of those injections.",
    "injection_rsd": "How well they agree: the median over features of their relative standard"
    " deviation, as a fraction.",
    "feature_id": "Its id, which keeps its meaning in every version of this study, and in no other"
    " study.",
    "label": "A readable name made of its m/z and its retention time in seconds.",
    "mz": "Its mass-to-charge ratio.",
    "rt": "Its retention time, in minutes.",
    "polarity": "The ion mode, if it is known.",
    "name": "The compound's name, if a table or a library gave one.",
    "name_probability": "The probability that the match with the library is right. It is empty for"
    " a name that only the tables give.",
    "library": "The library that gave or confirmed the name.",
    "library_id": "The entry of that library.",
    "rsd": "Its relative standard deviation among the pooled QCs, as a fraction. Lower is better.",
    "d_ratio": "The QCs' spread divided by the study samples'. Lower is better.",
    "missing_percent": "The percentage of the delivered samples without a measured value.",
    "uncorrected_batches": "In how many batches too few QCs showed it for a correction.",
    "ion_group": "Features with the same number are probably isotopologues or adducts of one"
    " compound, and so no independent findings. The number is the id of the main ion.",
    "isotope": "The heavy isotopes that it holds, if it is an isotopologue.",
    "adduct": "The ion, as the tables state it or else as its group suggests.",
}
_OTHER_COLUMNS = {
    "samples.csv": "A column of the sample sheet.",
    "features.csv": "An annotation that came with the feature or its name.",
}
_READING = """\
```r
values <- as.matrix(read.csv("abundances.csv", row.names = 1, check.names = FALSE))
samples <- read.csv("samples.csv", colClasses = c(sample = "character"))
features <- read.csv("features.csv")
```

```python
values = pandas.read_csv("abundances.csv", index_col="feature_id")
samples = pandas.read_csv("samples.csv", dtype={"sample": str}).set_index("sample")
features = pandas.read_csv("features.csv", index_col="feature_id")
```"""


def readme(
    title: str,
    study: Harmonization,
    delivery: Delivery,
    warnings: Sequence[str],
    tables: Sequence[str],
    columns: Mapping[str, Sequence[str]],
) -> str:
    """The verdict comes first. `columns` has the columns of the tables that need them explained."""
    files = [name for name in _FILES if name in tables or not name.endswith(".csv")]
    # The failed injections are named once, by the delivery's own warning.
    notes = [*warnings, *(note for note in study.warnings if "injections failed:" not in note)]
    changes = change_summary(study.changes) or ["The study's table is as it was."]
    blocks = [
        f"# {as_markdown(title)}",
        f"**Verdict: {study.verdict}.** {_VERDICTS[study.verdict]}",
        bullets([reason.message for reason in study.quality.reasons]),
        " ".join(_summary(study, delivery)),
        _classes(delivery),
        *(["## Changes since the previous version", bullets(changes)] if study.version > 1 else []),
        *(["## Worth knowing", bullets(notes)] if notes else []),
        "## Files",
        _table("File", {name: _FILES[name] for name in files}),
        "Read the tables in R or in Python like this:",
        _READING,
    ]
    for file, names in columns.items():
        meanings = {name: _meaning(name, file, delivery) for name in names}
        blocks += [f"## The columns of {file}", _table("Column", meanings)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def bullets(sentences: Sequence[str]) -> str:
    return "\n".join(f"- {as_markdown(sentence)}" for sentence in sentences)


def _summary(study: Harmonization, delivery: Delivery) -> Iterator[str]:
    yield (
        f"This is version {study.version} of the study, with {len(delivery.features):,} features in"
        f" {len(delivery.columns):,} samples."
    )
    corrections = [step for step in study.steps if step.step == "correction"]
    if any(step.skipped or step.stats["method"] == "none" for step in corrections):
        yield "The values are **not corrected** for drift or batch effects."
    else:
        yield "The values are corrected for drift and batch effects."
    if delivery.agreement.notna().any():
        yield (
            f"The repeated injections of {len(delivery.repeated):,} samples were averaged, and"
            f" agree to a median RSD of {delivery.agreement.median():.1%}."
        )


def _classes(delivery: Delivery) -> str:
    """A table of how the classes fared, since unequal losses or batches can bias a comparison."""
    samples = delivery.tables.samples
    classes, batches = (samples[name].fillna("").tolist() for name in ("class", "batch"))
    delivered = Counter(classes[own[0]] for own in delivery.columns.values())
    lost = Counter(classes[one.column] for one in delivery.faulty)
    spread = Counter((classes[at], batches[at]) for own in delivery.columns.values() for at in own)
    names, in_use = sorted(delivered | lost), list(dict.fromkeys(batch for _, batch in spread))
    if not 1 < len(names) <= _MOST_CLASSES:
        return ""
    shown = in_use if 1 < len(in_use) <= _MOST_BATCHES else []
    header = ["Class", "Samples delivered", "Injections left out"]
    header += [f"Injections in batch {_as_code(batch)}" for batch in shown]
    lines = [header, ["---"] * len(header)]
    for name in names:
        counts = [delivered[name], lost[name], *(spread[name, batch] for batch in shown)]
        lines.append([_as_code(name) if name else "none", *(f"{count:,}" for count in counts)])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _meaning(name: str, file: str, delivery: Delivery) -> str:
    fact, _, polarity = name.rpartition("_")
    if polarity in delivery.polarities[1:] and fact in _COLUMNS:
        return f"As `{fact}`, for its {polarity} run."
    names = list(_COLUMNS)
    of_samples = names[: names.index("feature_id")]
    is_ours = name in _COLUMNS and (name in of_samples) == (file == "samples.csv")
    return _COLUMNS[name] if is_ours else _OTHER_COLUMNS[file]


def _table(what: str, meanings: Mapping[str, str]) -> str:
    lines = [f"| {_as_code(name)} | {text} |" for name, text in meanings.items()]
    return "\n".join([f"| {what} | What it holds |", "|---|---|", *lines])


def _as_code(text: str) -> str:
    """Users' text as a cell of a Markdown table."""
    return "`" + " ".join(text.split()).replace("`", "'").replace("|", "\\|") + "`"
