"""What a finished harmonization gives: its three tables, its report and what its plots show."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from anyio import to_thread
from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import ConfigDict
from pydantic_core import from_json

from peakbridge.export import FORMATS, FormatName, export_blocks
from peakbridge.internal import (
    Diagnostics,
    Floats,
    Parameters,
    Polarity,
    Record,
    RowSearch,
    StudyTables,
    find_rows,
    read_correction,
)
from peakbridge_service.api.inputs.caller import Reader
from peakbridge_service.api.inputs.fields import Id
from peakbridge_service.api.replies.downloads import FrameRows, page_or_file, serve_rows
from peakbridge_service.api.replies.paging import RowQuery
from peakbridge_service.api.replies.problems import problems
from peakbridge_service.api.routes.alignments.reports import report_response
from peakbridge_service.api.routes.harmonizations.jobs import NO_HARMONIZATION
from peakbridge_service.api.state.service import TheService
from peakbridge_service.errors import ConflictError, NotFoundError
from peakbridge_service.store.results.harmonizations import StoredHarmonization, open_harmonization
from peakbridge_service.worker.children.drawing import correct_feature, draw_harmonization
from peakbridge_service.worker.children.forking import call_in_child

NOT_HARMONIZED = NO_HARMONIZATION | problems({409: "The harmonization has no such result."})

router = APIRouter(
    prefix="/v1/harmonizations/{harmonization_id}",
    tags=["harmonizations"],
    responses=NOT_HARMONIZED,
)

_CELLS_PER_PAGE = 500_000


def _stored(service: TheService, caller: Reader, harmonization_id: Id) -> StoredHarmonization:
    return open_harmonization(service.database, caller.project, harmonization_id)


TheHarmonization = Annotated[StoredHarmonization, Depends(_stored)]


class StudyTableQuery(RowQuery):
    format: FormatName | None = None
    """All rows as one file, in place of a page."""


class AbundanceQuery(StudyTableQuery):
    uncorrected: bool = False
    """The values as they were measured."""


class StudyFeatureQuery(StudyTableQuery, RowSearch):
    """A feature is found if any of its members meets the search, or if `name` is in its own."""

    kept: bool | None = None
    """Only the features of `abundances`, or only those that were filtered out."""


class ValuesQuery(Parameters):
    recompute: bool = False
    """Repeat the whole correction, to get `after` for a feature that failed a limit. The values are
    those of a first version or a refit, and are not imputed."""


class PolarityQuery(Parameters):
    polarity: Polarity | None = None
    """Needed where the study has both."""


class AbundanceLine(Record):
    """A kept feature. After its id comes its value in each sample."""

    model_config = ConfigDict(extra="allow")

    feature_id: int


class StudyFeature(Record):
    """Every feature of every table. The kept ones are the lines of `abundances`, in the same order.

    The columns below are followed by the feature's QC metrics, its annotations, and its `row_n` in
    each dataset n. An annotation is taken from the first dataset that has one. If its column is
    named like one of Peakbridge's own, the name gets `file:` in front.

    A study with libraries also has the `name_probability`, `library`, `library_id`,
    `library_adduct` and `name_evidence` of the entry that matches, its `runner_up_name` with the
    `runner_up_probability`, and the library's other columns. One of those whose name is taken gets
    `library:` in front.
    """

    model_config = ConfigDict(extra="allow")

    feature_id: int
    """Its id, which stays when a batch is added. With one table, this is its row."""
    mz: float | None
    """The consensus m/z."""
    rt: float | None
    """The consensus RT on the reference's run, in minutes."""
    polarity: str
    """`positive`, `negative`, or empty if it is not known."""
    name: str
    """The commonest compound name among the datasets. The later columns `name_source` and
    `name_conflicts` say which datasets give it, and which give another. Otherwise it is a library's
    name, and `name_source` is `library`."""
    adduct: str
    """The adduct in the first dataset that has one."""
    kept: bool
    """Whether it is in `abundances`."""
    reason: str
    """Why it was not kept: `min_datasets`, the limits that it fails, `dataset_set_aside` or a
    reading filter. Several are joined by `;`."""
    n_datasets: int
    """How many datasets hold it."""
    confidence: float | None
    """How sure it is that its members are one feature, as in the merged table."""


class StudySample(Record):
    """The samples, in the order of the columns of `abundances`.

    The columns below are followed by the sample's class and type, its `normalization_factor`, its
    `name_in_dataset` and the other columns of the sample sheet. With both polarities,
    `dataset_negative` and its like describe the second run, and a flag names its polarity, as in
    `negative:absent`.
    """

    model_config = ConfigDict(extra="allow")

    sample: str
    """Its column. A name that recurs gets its dataset's in front, as in `batch2:QC_01`."""
    dataset: str
    """The name of its dataset."""
    role: str
    """`study`, `qc`, `held_out`, `dilution`, `blank` or `ignore`."""
    batch: str
    """A dataset is one batch, unless its samples name several. Two datasets never share one."""
    injection_order: int | None
    """Its place in the run."""
    flags: str
    """What is amiss with it, joined by `;`. A failed injection keeps its values, and the samples of
    a dataset that was set aside are empty."""


class LibraryEntry(Record):
    """An entry of one of the study's libraries, with its likeliest feature.

    The columns below are followed by the `runner_up_name` and `runner_up_probability` of another
    compound for that feature, the ion's `polarity`, `adduct`, `mz` and `rt`, the `feature_mz`,
    `feature_rt` and `mass_error_ppm`, the `expected_rt` with its 95% interval, the
    `other_feature_ids` of its further ions, and its `library_row`.
    """

    model_config = ConfigDict(extra="allow")

    library: str
    """The library's name."""
    library_id: str
    """The entry's id in the library, or else its row."""
    name: str
    """The compound's name."""
    outcome: str
    """`named`; `confirmed` if the feature has that name already; `conflict`; `unmatched`; or
    `skipped`."""
    reason: str
    """Of a conflict: `name_in_tables`, `other_library` or `name_on_other_feature`. Of an unmatched
    entry: `no_candidate_in_mz`, `too_far_in_rt`, `lost_to_rival`, `too_unsure` or
    `library_does_not_fit`. Of a skipped one: `other_polarity`, `duplicate`, `no_name`, `invalid` or
    a reading filter."""
    feature_id: int | None
    """The likeliest feature, even if it is no match."""
    probability: float | None
    """The probability that the entry and that feature are the same ion."""
    evidence: str
    """What speaks for the pair, such as `mz;rt;spectra`."""


class LibraryEntryQuery(StudyTableQuery):
    outcome: Literal["named", "confirmed", "conflict", "unmatched", "skipped"] | None = None
    library: str | None = None
    """Only the entries of the library of this name."""


class SampleRun(Record):
    """A sample's injection. Batch, order and flags are those of its run in one polarity."""

    sample: str
    role: str
    sample_class: str | None
    batch: str | None
    injection_order: int | None
    flags: str
    failed: bool
    """Whether the injection failed, and so counts in no fit or figure."""


class FeatureValue(SampleRun):
    """A feature in one sample's run in the feature's polarity."""

    before: float | None
    after: float | None
    """Null throughout for a feature that was filtered out, unless you ask to `recompute`."""


class FeatureValues(Record):
    feature: StudyFeature
    values: list[FeatureValue]


class CorrectionPlots(Diagnostics):
    """What the report draws of the correction. Each list has an entry per sample."""

    samples: list[str]
    runs: list[SampleRun]


@dataclass(frozen=True)
class _AbundanceRows:
    tables: StudyTables
    uncorrected: bool

    def page(self, after: int, limit: int) -> pd.DataFrame:
        lines = slice(after + 1, after + 1 + limit)
        return self.tables.abundances(lines, uncorrected=self.uncorrected)

    def blocks(self) -> Iterator[pd.DataFrame]:
        return self.tables.blocks("abundances", uncorrected=self.uncorrected)

    def count(self) -> int:
        return len(self.tables.kept)


@router.get("/abundances", responses=page_or_file(FORMATS.values(), AbundanceLine))
def list_abundances(
    stored: TheHarmonization, query: Annotated[AbundanceQuery, Query()]
) -> Response:
    """The kept features by samples, by `feature_id`. A page of a wide table holds fewer lines."""
    tables = stored.study_tables()
    limit = min(query.limit, max(1, _CELLS_PER_PAGE // len(tables.samples)))
    rows = _AbundanceRows(tables, query.uncorrected)
    name = "uncorrected" if query.uncorrected else "abundances"
    return serve_rows(rows, name, query.model_copy(update={"limit": limit}), query.format)


@router.get("/features", responses=page_or_file(FORMATS.values(), StudyFeature))
def list_study_features(
    stored: TheHarmonization, query: Annotated[StudyFeatureQuery, Query()]
) -> Response:
    """Every feature, by `feature_id`; those that were filtered out with the reason."""
    features = _found(stored.study_tables(), query)
    if query.kept is not None:
        features = features[features["kept"] == query.kept]
    features = features.reset_index(drop=True)
    return serve_rows(FrameRows(features), "features", query, query.format)


def _found(tables: StudyTables, search: RowSearch) -> pd.DataFrame:
    features = tables.features
    if search.feature_id is not None:
        features = features[features["feature_id"] == search.feature_id]
    if not search.model_dump(
        include=set(RowSearch.model_fields) - {"feature_id"}, exclude_none=True
    ):
        return features

    def having_member(wanted: RowSearch) -> "pd.Series[bool]":
        found = pd.Series(False, features.index)
        for group in (source.group for source in tables.sources):
            for dataset, table in zip(group.datasets, group.tables, strict=True):
                if wanted.dataset in (None, dataset):
                    found |= features[f"row_{dataset}"].isin(find_rows(table, wanted))
        return found

    found = having_member(search)
    if search.name:  # A library's name and the label are the line's own.
        own = features["name"].str.contains(search.name, case=False, regex=False)
        own |= features.get("label", "") == search.name
        found |= own & having_member(search.model_copy(update={"name": None}))
    return features[found]


@router.get("/samples", responses=page_or_file(FORMATS.values(), StudySample))
def list_study_samples(
    stored: TheHarmonization, query: Annotated[StudyTableQuery, Query()]
) -> Response:
    """The samples, in the order of the columns of `abundances`."""
    return serve_rows(FrameRows(stored.study_tables().samples), "samples", query, query.format)


@router.get("/library_entries", responses=page_or_file(FORMATS.values(), LibraryEntry))
def list_library_entries(
    stored: TheHarmonization, query: Annotated[LibraryEntryQuery, Query()]
) -> Response:
    """Every entry of the study's libraries, with its outcome and the reason."""
    entries = stored.study_tables().library_entries
    for name, wanted in query.model_dump(include={"outcome", "library"}, exclude_none=True).items():
        entries = entries[entries[name] == wanted].reset_index(drop=True)
    return serve_rows(FrameRows(entries), "library_entries", query, query.format)


@router.get("/features/{feature_id}")
async def get_study_feature(
    service: TheService,
    stored: TheHarmonization,
    feature_id: Annotated[int, Path(ge=1, le=2**31)],
    query: Annotated[ValuesQuery, Query()],
) -> FeatureValues:
    """One feature in every sample, before and after."""
    again = partial(correct_feature, service.settings, stored.project, stored.job_id, feature_id)
    answer = partial(_feature_values, stored, feature_id, again if query.recompute else None)
    limiter = service.drawing_slots if query.recompute else None
    return await to_thread.run_sync(answer, limiter=limiter)


def _feature_values(
    stored: StoredHarmonization, feature_id: int, again: Callable[[], Floats] | None
) -> FeatureValues:
    tables = stored.study_tables()
    line = tables.features[tables.features["feature_id"] == feature_id]
    if line.empty:
        raise NotFoundError(
            f"This version has no feature with the id {feature_id}. If an earlier one had it, find"
            f" its successor with follow/{feature_id}.",
            code="feature_not_found",
        )
    values = _runs(tables, line["polarity"].iloc[0])
    values["before"] = tables.measured(line)[0]
    values["after"] = call_in_child(again) if again else tables.values(np.array([feature_id]))[0]
    shown = values[list(FeatureValue.model_fields)]
    return FeatureValues.model_validate({"feature": _records(line)[0], "values": _records(shown)})


def _runs(tables: StudyTables, polarity: str | None) -> pd.DataFrame:
    """The fields of `SampleRun`. With both polarities, `samples` has columns and flags for each."""
    samples = tables.samples
    flags = [
        [own for flag in text.split(";") if ":" not in (own := flag.removeprefix(f"{polarity}:"))]
        for text in samples["flags"]
    ]
    return samples.assign(
        **{n: samples.get(f"{n}_{polarity}", samples[n]) for n in ("batch", "injection_order")},
        sample_class=samples.get("class"),
        flags=list(map(";".join, flags)),
        failed=["failed" in own for own in flags],
    )[list(SampleRun.model_fields)]


def _records(frame: pd.DataFrame) -> list[dict[str, object]]:
    records: list[dict[str, object]] = from_json(b"".join(export_blocks([frame], "json")))
    return records


@router.get("/correction")
def get_correction_plots(
    stored: TheHarmonization, query: Annotated[PolarityQuery, Query()]
) -> CorrectionPlots:
    """Principal components and total signal before and after, and the fits of three features."""
    correction = read_correction(stored.folder, query.polarity)
    if correction is None or correction.diagnostics is None or correction.samples is None:
        raise ConflictError("The correction was skipped; see `steps`.", code="not_corrected")
    samples = correction.samples["sample"].tolist()
    runs = _runs(stored.study_tables(), query.polarity).set_index("sample", drop=False)
    described = {"samples": samples, "runs": _records(runs.loc[samples])}
    return CorrectionPlots.model_validate(dict(correction.diagnostics) | described)


@router.get("/report", response_class=HTMLResponse)
async def get_harmonization_report(service: TheService, stored: TheHarmonization) -> Response:
    """One HTML file that needs nothing else: the verdict, and then each step in detail."""
    draw = partial(draw_harmonization, service.settings, stored.project, stored.job_id)
    page = await to_thread.run_sync(call_in_child, draw, limiter=service.drawing_slots)
    return report_response(page)
