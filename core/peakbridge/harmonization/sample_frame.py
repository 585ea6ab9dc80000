"""The table `samples`."""

from collections.abc import Collection, Sequence

import pandas as pd

from peakbridge.alignment.results.verdict import Reason
from peakbridge.analysis import sample_frame
from peakbridge.harmonization.result import Part
from peakbridge.harmonization.steps import Step
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.roles import SampleRoles

_FIRST = ("sample", "dataset", "role", "batch", "injection_order", "flags")
_OF_A_RUN = ("dataset", "name_in_dataset", "batch", "injection_order", "normalization_factor")
"""What may differ between a sample's positive and negative run."""
_AS_FITTED = ("normalization_factor",)
_BEHIND_FLAGS = (
    *(
        "role",
        "type",
        "batch",
        "injection_order",
        "dataset",
        "dataset_positive",
        "dataset_negative",
    ),
)


def study_samples(
    parts: Sequence[Part],
    datasets: Sequence[str],
    roles: SampleRoles,
    earlier: pd.DataFrame | None,
    delivered: Collection[str] = (),
) -> pd.DataFrame:
    """The samples of an `earlier` version come first, in their order.

    The `delivered` ones keep what the fit of their values found, unless they are now described
    otherwise.
    """
    frames = [_part_samples(part, datasets, roles) for part in parts]
    frame = frames[0] if len(parts) == 1 else _side_by_side(parts, frames)
    if earlier is not None:
        before = earlier.set_index("sample")
        common = before.index.intersection(frame.index, sort=False)
        frame = frame.loc[[*common, *frame.index.difference(common, sort=False)]]
        names = common[common.isin(delivered)]
        for column in frame.columns.intersection(before.columns):
            if column.startswith(_AS_FITTED):
                frame.loc[names, column] = before.loc[names, column]
        was, now = (
            one.reindex(names, columns=_BEHIND_FLAGS).astype("str").fillna("")
            for one in (before, frame)
        )
        alike = names[(was == now).all(axis="columns")]
        if all((name in before) == (name in frame) for name in _BEHIND_FLAGS):
            frame.loc[alike, "flags"] = before.loc[alike, "flags"]
    frame = frame.rename_axis("sample").reset_index()
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    frame = frame.astype(dict.fromkeys(texts, "str")).fillna(dict.fromkeys(texts, ""))
    return frame[[*_FIRST, *(name for name in frame if name not in _FIRST)]]


def _part_samples(part: Part, datasets: Sequence[str], roles: SampleRoles) -> pd.DataFrame:
    """The analyses know only the samples of the datasets that are in the merged table."""
    frame = sample_frame([one for own in part.samples for one in own], roles).set_index("sample")
    for analysis in (part.filtering, part.correction):
        if analysis is not None and analysis.samples is not None:
            judged = analysis.samples.set_index("sample")
            flags = _joined(judged["flags"], frame["flags"].loc[judged.index])
            if "normalization_factor" in judged:
                frame["normalization_factor"] = judged["normalization_factor"]
            frame.loc[judged.index, "role"] = judged["role"]
            frame.loc[judged.index, "flags"] = flags
    if part.table is not None:
        empty = ~frame.index.isin(part.table.sample_names)
        frame.loc[empty, "flags"] = _joined(frame.loc[empty, "flags"], "dataset_set_aside")
    tables = list(zip(part.group.datasets, part.group.tables, strict=True))
    own = {
        "dataset": [datasets[number - 1] for number, table in tables for _ in table.sample_names],
        "name_in_dataset": [name for _, table in tables for name in table.sample_names],
    }
    return frame.rename(columns={name: f"sheet:{name}" for name in own}).assign(**own)


def _side_by_side(parts: Sequence[Part], frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """What is of one run is the first polarity's; the second's has its polarity behind its name."""
    first, second = frames
    frame = pd.concat([first, second.drop(first.index, errors="ignore")])
    flags = []
    for part, own in zip(parts, frames, strict=True):
        texts = own["flags"].reindex(frame.index).fillna("absent")
        flags.append(texts.str.replace(r"([^;]+)", rf"{part.group.polarity}:\1", regex=True))
    runs = second[[name for name in _OF_A_RUN if name in second]]
    return frame.assign(flags=_joined(*flags)).join(runs.add_suffix(f"_{parts[1].group.polarity}"))


def _joined(flags: "pd.Series[str]", more: "pd.Series[str] | str") -> "pd.Series[str]":
    both = (flags + ";" + more).str.split(";")
    return both.map(lambda each: ";".join(dict.fromkeys(filter(None, each)))).astype("str")


def stacking_step(parts: Sequence[Part], guessed: list[str]) -> Step:
    """Whether the two polarities are of the same samples."""
    first, second = ([one.name for own in part.samples for one in own] for part in parts)
    shared = set(first) & set(second)
    alone = [name for name in (*first, *second) if name not in shared]
    reasons, warnings = [], []
    if alone:
        message = (
            f"{len(alone):,} samples were found in one polarity alone, and are empty in the other:"
            f" {some_names(alone)}. The two runs of a sample need the same name, but for `pos` and"
            " `neg`."
        )
        if len(alone) > len(shared):
            reasons.append(Reason(code="samples_not_paired", message=message))
        else:
            warnings.append(message)
    if guessed:
        message = (
            f"Several tables of the other polarity have the sample names of {some_names(guessed)},"
            " so the tables were paired in the order in which they were given. To be sure, name a"
            " batch's files alike, as in `batch1_pos` and `batch1_neg`."
        )
        reasons.append(Reason(code="batches_paired_by_order", message=message))
    return Step(
        step="stacking",
        verdict="doubtful" if reasons else "good",
        reasons=reasons,
        warnings=warnings,
        stats={"paired_samples": len(shared), "unpaired_samples": len(alone)},
    )
