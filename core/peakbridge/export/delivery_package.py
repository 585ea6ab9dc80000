"""The folder `delivery`: all that a researcher needs of a study, and nothing else.

| File | What it holds |
|---|---|
| `README.md` | The verdict and its reasons, any warnings, and what each file and column means. |
| `abundances.csv` | The features by the study samples, without QCs, blanks and failed injections. |
| `samples.csv` | A line for each column of `abundances.csv`, with the sample sheet's columns. |
| `features.csv` | A line for each feature: its place, name, precision, gaps and group of ions. |
| `left_out.csv` | Each sample and feature that is not delivered, and why. |
| `imputed.csv` | The cells that hold an estimate, if gaps were filled. |
| `changes.csv` | What differs from the study's previous version. |
| `methods.md` | A text for a paper, with this study's settings and counts. |
| `report.html` | The report, which shows the same text. |
| `SHA256SUMS` | The checksums, for `sha256sum -c SHA256SUMS`. |

A study whose verdict is `failed` has no delivery, and is refused as `failed_study`.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from peakbridge.errors import ParameterError
from peakbridge.export.compounds import annotations
from peakbridge.export.delimited import Respelling
from peakbridge.export.delivery_readme import REASONS, readme
from peakbridge.export.formats import export_blocks
from peakbridge.export.source import Export, ExportSource, Files
from peakbridge.harmonization.delivery import DISAGREE, Delivery
from peakbridge.harmonization.feature_frame import feature_labels
from peakbridge.harmonization.injections import Injection, sheet_columns
from peakbridge.harmonization.result import Harmonization
from peakbridge.operations.result import some_names
from peakbridge.report.methods import methods_markdown
from peakbridge.report.page import html_report

_LEFT_OUT = ["kind", "id", "reason", "detail"]
_NAMING = ["name_probability", "library", "library_id"]
_OF_INJECTIONS = ("batch", "injection_order", "dataset")


def write_delivery(source: ExportSource) -> Export:
    study = source.usable_study()
    delivery = Delivery(source.tables, source.params)
    if not delivery.columns or delivery.features.empty:
        lacking = (
            "feature passed the filters"
            if delivery.columns
            else "injection is a sound study sample"
        )
        raise ParameterError(
            f"There is nothing to deliver, as no {lacking}. The study's own tables say why.",
            code="nothing_to_deliver",
        )
    respelling = Respelling()
    samples = respelling.frame(_samples(delivery))
    names = samples["sample"].tolist()
    warnings = [*_warnings(delivery), *respelling.warnings()]
    features = _features(delivery)
    was_imputed = bool(delivery.tables.kept.get("imputed", pd.Series()).fillna("").any())
    tables: dict[str, Callable[[], Iterable[pd.DataFrame]]] = {
        "abundances.csv": partial(_abundances, delivery, names),
        "samples.csv": lambda: [samples],
        "features.csv": partial(_with_gaps, features, delivery),
        "left_out.csv": lambda: [_left_out(study, delivery)],
        **({"imputed.csv": partial(_imputed, delivery, names)} if was_imputed else {}),
        "changes.csv": lambda: [study.changes],
    }
    columns = {"samples.csv": list(samples.columns), "features.csv": list(features.columns)}
    texts: dict[str, Callable[[], str]] = {
        "README.md": partial(
            readme, source.title, study, delivery, warnings, list(tables), columns
        ),
        "methods.md": partial(methods_markdown, study, source.version, delivery),
        "report.html": partial(html_report, study, version=source.version),
    }
    writers = {name: partial(_as_text, text) for name, text in texts.items()}
    writers |= {name: partial(_as_csv, blocks) for name, blocks in tables.items()}
    files = {f"delivery/{name}": pieces for name, pieces in _with_checksums(writers).items()}
    return Export(files, [*source.doubts(), *warnings])


def _as_text(text: Callable[[], str]) -> Iterator[bytes]:
    yield text().encode()


def _as_csv(blocks: Callable[[], Iterable[pd.DataFrame]]) -> Iterator[bytes]:
    return export_blocks(blocks(), "csv")


def _with_checksums(writers: Mapping[str, Callable[[], Iterator[bytes]]]) -> Files:
    """The files and `SHA256SUMS`. A file that has not been read by then is made a second time."""
    digests: dict[str, str] = {}

    def hashed(name: str) -> Iterator[bytes]:
        digest = hashlib.sha256()
        for piece in writers[name]():
            digest.update(piece)
            yield piece
        digests[name] = digest.hexdigest()

    def checksums() -> Iterator[bytes]:
        for name in sorted(writers):
            for _ in () if name in digests else hashed(name):
                pass
            yield f"{digests[name]}  {name}\n".encode()

    return {name: hashed(name) for name in writers} | {"SHA256SUMS": checksums()}


def _warnings(delivery: Delivery) -> Iterator[str]:
    if failed := list(dict.fromkeys(one.sample.name for one in delivery.faulty)):
        yield (
            f"Study injections that failed or were set aside are left out ({len(failed):,}):"
            f" {some_names(failed)}. `left_out.csv` lists them."
        )
    if delivery.params.merge_by and not delivery.repeated:
        yield "No two delivered injections share an entry in the column of `merge_by`."
    if delivery.disagreeing:
        yield (
            f"The repeated injections of {some_names(delivery.disagreeing)} disagree, and were"
            " averaged all the same. Check that they are of one sample; see `injection_rsd`."
        )
    if not delivery.can_group_ions:
        yield (
            "Isotopologues and adducts are not marked, as that needs m/z values and their polarity."
            " State `polarity` in the reading options or in the section `delivery`."
        )


def _abundances(delivery: Delivery, names: list[str]) -> Iterator[pd.DataFrame]:
    for block, values, _ in delivery.blocks():
        frame = pd.DataFrame(values, columns=names, copy=False)
        frame.insert(0, "feature_id", block["feature_id"])
        yield frame


def _imputed(delivery: Delivery, names: list[str]) -> Iterator[pd.DataFrame]:
    for block, _, imputed in delivery.blocks():
        lines, columns = np.nonzero(imputed)
        samples = pd.array(names, dtype="str")[columns]
        yield pd.DataFrame({"feature_id": block["feature_id"].to_numpy()[lines], "sample": samples})


def _samples(delivery: Delivery) -> pd.DataFrame:
    """A line for each delivered column. Where its injections differ, a cell lists their entries."""
    every = delivery.tables.samples
    polarities = [source.group.polarity for source in delivery.tables.sources[1:]]
    of_runs = [*_OF_INJECTIONS, *(f"{fact}_{p}" for p in polarities for fact in _OF_INJECTIONS)]
    shown = ["class", "material", *sheet_columns(delivery.tables).values(), *of_runs, "flags"]
    cells = every.filter(shown).astype("str").fillna("")
    groups = list(delivery.columns.values())
    columns = {}
    for name, column in cells.items():
        own = column.tolist()
        joined = [";".join(dict.fromkeys(filter(None, (own[at] for at in g)))) for g in groups]
        is_taken = name in ("injections", "injection_names", "injection_rsd")
        columns[f"sheet:{name}" if is_taken else name] = joined
    frame = pd.DataFrame({"sample": list(delivery.columns), **columns}, dtype="str")
    if delivery.params.merge_by:
        names = every["sample"].tolist()
        frame["injections"] = list(map(len, groups))
        frame["injection_names"] = [";".join(names[at] for at in group) for group in groups]
        frame["injection_rsd"] = frame["sample"].map(delivery.agreement).astype(float)
        odd = frame["sample"].isin(delivery.disagreeing)
        frame.loc[odd, "flags"] = (frame.loc[odd, "flags"] + f";{DISAGREE}").str.lstrip(";")
    return frame


def _features(delivery: Delivery) -> pd.DataFrame:
    """The delivered features in plain columns, still without their `missing_percent`."""
    lines = delivery.features.assign(label=feature_labels(delivery.features))
    ions = delivery.ions.reindex(lines["feature_id"]).set_axis(lines.index)
    naming = _NAMING if "library" in lines else _NAMING[:1]
    frame = lines.reindex(columns=["feature_id", "label", "mz", "rt", "polarity", "name", *naming])
    if len(delivery.polarities) == 1:
        frame["polarity"] = delivery.polarities[0] or ""
    for figure in ("rsd", "d_ratio"):
        frame[figure] = lines.get(figure, lines.get(f"{figure}_after", np.nan))
    frame["missing_percent"] = np.nan
    if "uncorrected_batches" in lines and lines["uncorrected_batches"].any():
        frame["uncorrected_batches"] = lines["uncorrected_batches"]
    frame[["ion_group", "isotope"]] = ions[["ion_group", "isotope"]]
    frame["adduct"] = lines["adduct"].mask(lines["adduct"] == "", ions["adduct"])
    known = annotations(lines, delivery.tables).drop(columns="name")
    known = known.rename(columns={"class": "compound_class"})
    return frame.join(known.loc[:, (known != "").any()])


def _with_gaps(features: pd.DataFrame, delivery: Delivery) -> list[pd.DataFrame]:
    gaps = [(~(values > 0) | imputed).mean(axis=1) for _, values, imputed in delivery.blocks()]
    return [features.assign(missing_percent=np.round(100 * np.concatenate(gaps), 2))]


def _left_out(study: Harmonization, delivery: Delivery) -> pd.DataFrame:
    samples, features = delivery.tables.samples, delivery.tables.features
    others = samples.loc[samples["role"] != "study", ["sample", "role"]].itertuples(index=False)
    gone = study.definition.withdrawn
    lines = [("sample", name, "withdrawn", REASONS["withdrawn"]) for name in gone]
    lines += [
        ("sample", one.sample.name, one.fault, _fault(one, delivery)) for one in delivery.faulty
    ]
    lines += [("sample", name, role, REASONS.get(role, "")) for name, role in others]
    lines += [
        (
            "feature",
            str(own),
            "same_compound",
            f"It is another ion of the compound in ion group {group}.",
        )
        for own, group in delivery.spare_ions["ion_group"].items()
    ]
    features = features.assign(label=feature_labels(features))
    dropped = features.loc[~features["kept"], ["feature_id", "label", "reason"]]
    for own, label, reason in dropped.itertuples(index=False):
        causes = (REASONS.get(cause, REASONS["other"]) for cause in reason.split(";"))
        lines.append(("feature", str(own), reason, f"{label}: {' '.join(causes)}"))
    return pd.DataFrame(lines, columns=_LEFT_OUT, dtype="str")


def _fault(injection: Injection, delivery: Delivery) -> str:
    signs = ", ".join(flag.replace("_", " ") for flag in injection.flags if flag != injection.fault)
    detail = REASONS[injection.fault] + (f" Its flags: {signs}." if signs else "")
    if len(delivery.polarities) > 1:
        detail += f" This concerns only its {delivery.polarities[injection.part]} run."
    return detail
