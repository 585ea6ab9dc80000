"""The entry point: batches in, one table that is ready for statistics out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.params.study import MAX_DATASETS
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.errors import LimitError, ParameterError
from peakbridge.harmonization.datasets import (
    Group,
    as_one_group,
    dataset_names,
    further_tables,
    group_by_polarity,
)
from peakbridge.harmonization.feature_frame import stacked_features
from peakbridge.harmonization.params import HarmonizationParams, parse_harmonization_params
from peakbridge.harmonization.pipeline import Earlier, run_pipeline
from peakbridge.harmonization.result import Harmonization, Part
from peakbridge.harmonization.sample_frame import stacking_step, study_samples
from peakbridge.harmonization.sample_names import name_samples
from peakbridge.operations.result import some_names
from peakbridge.progress import Progress, Stages
from peakbridge.quality.samples.run_order import with_sequence
from peakbridge.tables.grids.source import Source
from peakbridge.tables.study_sheet import with_sample_sheet
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

_AFRESH = "leave out `based_on` and give all the tables, to compute everything afresh"


def harmonize(
    tables: Sequence[FeatureTable],
    params: HarmonizationParams | Mapping[str, Any] | None = None,
    *,
    based_on: Harmonization | Alignment | None = None,
    sample_sheet: Source | None = None,
    progress: Progress | None = None,
) -> Harmonization:
    """Align 1 to 200 tables, correct for drift and batches, and filter the features.

    `params` has the sections `alignment`, `correction` and `quality`. One `sample_sheet` serves all
    the tables. A step that the input does not allow is skipped with a warning.

    With `based_on`, `tables` may hold the new ones alone, and `params` only what changes. An
    earlier harmonization's ids and values stay as they are. An alignment, which may have been
    reviewed, takes the place of the first step.

    Tables that the earlier result already has are passed over, and a step that ran before cannot be
    turned off. QC figures are then those of the whole study so far, and a doubt about the earlier
    correction stays in the verdict. A feature that was filtered out before may now be kept.
    """
    if not isinstance(tables, Sequence) or not all(isinstance(t, FeatureTable) for t in tables):
        raise ParameterError("Give a list of tables, each read with `peakbridge.read_table`.")
    if not isinstance(based_on, Harmonization | Alignment | None):
        raise ParameterError("Give `based_on` a result of `harmonize`, `align` or `load`.")
    settings = parse_harmonization_params(params, based_on.params if based_on else None)
    every = [*based_on.tables, *further_tables(based_on.tables, tables)] if based_on else tables
    return run_harmonization(tuple(every), settings, based_on, sample_sheet, progress)


def check_count(table_count: int) -> None:
    if not table_count:
        raise ParameterError("A harmonization needs at least one table.")
    if table_count > MAX_DATASETS:
        raise LimitError(f"A harmonization takes at most {MAX_DATASETS} tables, not {table_count}.")


def run_harmonization(
    tables: tuple[FeatureTable, ...],
    params: HarmonizationParams,
    based_on: Harmonization | Alignment | None = None,
    sample_sheet: Source | None = None,
    progress: Progress | None = None,
) -> Harmonization:
    """`harmonize` with all the tables, the earlier ones first, and with effective parameters."""
    check_count(len(tables))
    if not isinstance(based_on, Alignment) and not any(table.sample_names for table in tables):
        raise ParameterError("The tables have no abundances. To match lists, use `align`.")
    earlier = based_on if isinstance(based_on, Harmonization) else None
    settled = len(earlier.tables) if earlier else 0
    if earlier is not None and _is_unchanged(earlier, tables, params):
        note = f"No table is new, so this is the earlier result. Or {_AFRESH}."
        return replace(earlier, warnings=tuple(dict.fromkeys([note, *earlier.warnings])))
    if sample_sheet is not None:
        tables = (*tables[:settled], *with_sample_sheet(tables[settled:], sample_sheet))

    before = [part.group for part in earlier.parts] if earlier else []
    if isinstance(based_on, Alignment):
        before = [as_one_group(tables[: len(based_on.tables)])]
    groups, datasets = group_by_polarity(tables, before), dataset_names(tables)
    named = [part.samples for part in earlier.parts] if earlier else []
    samples, guessed = name_samples(groups, datasets, named)
    samples = _with_given_sequence(samples, params)

    parts: list[Part] = []
    frames, timings = [], dict[str, float]()
    last_id = int(earlier.features["feature_id"].max()) if earlier else 0
    for number, group in enumerate(groups):
        start = replace(_earlier_of(based_on, number), last_id=last_id)
        stages = Stages(_share_of(progress, number, len(groups)))
        if (
            start.part
            and start.features is not None
            and start.part.group.datasets == group.datasets
        ):
            part, frame = start.part, start.features
        else:
            own = _params_of(group, params, tables)
            part, frame = run_pipeline(group, samples[number], own, start, stages)
        parts.append(part)
        frames.append(frame)
        last_id = max(last_id, int(frame["feature_id"].max()))
        timings |= {name: timings.get(name, 0) + spent for name, spent in stages.timings.items()}

    steps = [step for part in parts for step in part.steps]
    steps += [stacking_step(parts, guessed)] if len(parts) > 1 else []
    warnings = [
        f"{step.title(name_polarity=len(parts) > 1)}: {text}"
        for step in steps
        for text in step.warnings
    ]
    return Harmonization(
        tables=tables,
        params=params,
        parts=tuple(parts),
        features=stacked_features(frames, len(tables)),
        samples=study_samples(
            parts, datasets, params.roles(), earlier.samples if earlier else None
        ),
        steps=steps,
        warnings=(*warnings, *_repeats(tables, datasets), *_reading_warnings(tables, datasets)),
        timings=timings,
    )


def _is_unchanged(
    earlier: Harmonization, tables: Sequence[FeatureTable], params: HarmonizationParams
) -> bool:
    """Refuses what cannot build on the earlier result."""
    is_unchanged = len(tables) == len(earlier.tables)
    if is_unchanged and params.model_dump() != earlier.params.model_dump():
        fault = "No table is new, and other parameters would change what was delivered"
    elif earlier.verdict == "failed":
        fault = "The earlier result's verdict is `failed`"
    else:
        return is_unchanged
    raise ParameterError(f"{fault}; {_AFRESH}.", code="cannot_extend")


def _earlier_of(based_on: Harmonization | Alignment | None, number: int) -> Earlier:
    if isinstance(based_on, Alignment) and number == 0:
        return Earlier(based_on)
    if not isinstance(based_on, Harmonization) or number >= len(based_on.parts):
        return Earlier()
    part, features = based_on.parts[number], based_on.features
    return Earlier(
        part.alignment, part, features[features["polarity"] == (part.group.polarity or "")]
    )


def _params_of(
    group: Group, params: HarmonizationParams, tables: Sequence[FeatureTable]
) -> HarmonizationParams:
    """`reference` counts among all the tables, and holds for its own polarity."""
    reference = named_reference(params.alignment, [table.name for table in tables])
    if reference is None or len(group.datasets) == len(tables):
        return params
    own = group.datasets.index(reference) + 1 if reference in group.datasets else None
    return params.updated({"alignment": {"reference": own}})


def _with_given_sequence(
    samples: list[list[list[Sample]]], params: HarmonizationParams
) -> list[list[list[Sample]]]:
    """The parameters' word on order and batch stays with the samples, for later batches too."""
    if params.correction is None:
        return samples
    every = [sample for part in samples for table in part for sample in table]
    placed = iter(with_sequence(every, params.correction.injection_order, params.correction.batch))
    return [[list(islice(placed, len(table))) for table in part] for part in samples]


def _repeats(tables: Sequence[FeatureTable], datasets: list[str]) -> Iterator[str]:
    first: dict[tuple[str | None, ...], str] = {}
    for table, dataset in zip(tables, datasets, strict=True):
        key = (table.name, table.summary.polarity, *table.sample_names)
        if table.summary.sha256 and (other := first.setdefault(key, dataset)) != dataset:
            yield (
                f"{dataset} has the name and the samples of {other}, and counts as another batch."
                " If it replaces that table, harmonize afresh without the old one."
            )


def _reading_warnings(tables: Sequence[FeatureTable], datasets: list[str]) -> list[str]:
    """What holds for many tables is said once."""
    about: dict[str, list[str]] = {}
    for table, dataset in zip(tables, datasets, strict=True):
        for warning in table.summary.warnings:
            about.setdefault(warning, []).append(dataset)
    return [f"{some_names(names)}: {warning}" for warning, names in about.items()]


def _share_of(progress: Progress | None, number: int, count: int) -> Progress | None:
    return progress and (lambda stage, done: progress(stage, (number + done) / count))
