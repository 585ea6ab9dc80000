"""The JSON that describes datasets and jobs, in the API, in webhooks and on the command line."""

import platform
from collections.abc import Iterable
from datetime import datetime
from importlib.metadata import version as installed_version
from typing import Any, Literal, Self

from pydantic import Field

from peakbridge import Alignment, FeatureTable, Harmonization, __version__
from peakbridge.analysis import AnalysisQuality
from peakbridge.internal import HarmonizationQuality, Quality, Record, Step, TableSummary, Verdict

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Metadata = dict[str, Any]

_NUMERIC_LIBRARIES = ("numpy", "scipy", "pandas", "pygam")


class DatasetDocument(TableSummary):
    """A dataset, and how it was read. One that is not stored has no id and no time."""

    id: str | None = None
    created_at: datetime | None = None
    metadata: Metadata = Field({})


class JobError(Record):
    """Why a job failed."""

    code: str
    message: str


class JobDocument(Record):
    """What every kind of job reports. A run without a server has no id and no times."""

    id: str | None = None
    name: str | None = None
    """What a user has called it, by renaming it."""
    status: Status
    stage: str | None
    """What the job is doing, or was doing last."""
    progress: float
    """From 0 to 1."""
    attempts: int
    """How often a worker has started it."""
    error: JobError | None = None
    metadata: Metadata = Field({})
    created_at: datetime | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None


class AlignmentInput(Record):
    """One aligned table."""

    dataset: int
    """Its number in the results, from 1."""
    name: str
    sha256: str | None
    companion_sha256: str | None = None
    sample_sheet_sha256: str | None = None
    spectra_sha256: str | None = None
    options: dict[str, Any]
    """The effective reading options."""


def inputs_of(tables: Iterable[FeatureTable]) -> list[AlignmentInput]:
    return [AlignmentInput(dataset=n, **dict(table.summary)) for n, table in enumerate(tables, 1)]


class LinkVerdict(Record):
    """How well one dataset could be brought in."""

    dataset: int
    quality: Quality
    warnings: list[str]


class AlignmentDocument(JobDocument):
    """An alignment. The verdict, stats and timings are filled in when it has succeeded."""

    datasets: list[str] = Field([])
    """The ids of the stored datasets, in order."""
    based_on: str | None = None
    inputs: list[AlignmentInput]
    params: dict[str, Any]
    """Effective: defaults are filled in."""
    version: str
    """The release of Peakbridge that made the result."""
    quality: Quality | None = None
    links: list[LinkVerdict] = Field([])
    stats: dict[str, Any] = Field({})
    timings: dict[str, float] = Field({})
    """Seconds per stage."""
    warnings: list[str] = Field([])

    @classmethod
    def of(cls, alignment: Alignment) -> Self:
        """The document of a finished alignment."""
        return cls(
            status="succeeded",
            stage="done",
            progress=1,
            attempts=1,
            inputs=inputs_of(alignment.tables),
            params=alignment.params.model_dump(mode="json"),
            version=__version__,
            quality=alignment.quality,
            links=[
                LinkVerdict(
                    dataset=link.dataset, quality=link.quality, warnings=list(link.pairing.warnings)
                )
                for link in alignment.links
            ],
            stats=alignment.stats,
            timings=alignment.timings,
            warnings=list(alignment.warnings),
        )


class AnalysisDocument(JobDocument):
    """An analysis. The stats, timings and new dataset are filled in when it has succeeded."""

    datasets: list[str]
    """The id of the dataset, or those of the alignment's datasets."""
    alignment: str | None
    """The alignment whose merged table is analysed."""
    inputs: list[AlignmentInput]
    params: dict[str, Any]
    """Effective: defaults are filled in."""
    version: str
    """The release of Peakbridge that made the result."""
    new_dataset: str | None = None
    """The id of the corrected, filtered or converted table."""
    result_count: int | None = None
    """How many lines `results` has."""
    quality: AnalysisQuality | None = None
    """The verdict on a correction or a quality check."""
    stats: dict[str, Any] = Field({})
    timings: dict[str, float] = Field({})
    """Seconds per stage."""
    warnings: list[str] = Field([])


class Usage(Record):
    """What the caller's project stores."""

    project: str
    stored_bytes: int
    stored_bytes_by_kind: dict[str, int]
    """Under `dataset`, `study` and the kinds of job."""
    quota_bytes: int | None
    """From there on, uploads and jobs are refused with `quota_exceeded`. Null without a quota."""
    retention_days: float | None
    """After so long, ended jobs and unused datasets are deleted. Null if nothing expires."""


class StudyDocument(Record):
    """A named study, whose versions are harmonizations."""

    id: str
    name: str
    created_at: datetime
    metadata: Metadata
    latest: str | None
    """The id of the newest version that has succeeded with a verdict other than `failed`. It never
    expires."""
    version_count: int
    """How many harmonizations it has, with those that are unfinished or have failed."""
    unfinished_count: int
    """How many of them are queued or running."""


class ErasedJob(Record):
    id: str
    kind: str
    """`harmonization`, `alignment` or `analysis`."""


class ErasedFile(Record):
    """An uploaded file of a dataset that stays."""

    dataset: str
    part: str
    """`file`, `companion` or `sample_sheet`."""


class Erasure(Record):
    """What was deleted because it held a withdrawn sample."""

    dry_run: bool
    """If true, nothing was deleted, and this is what would be."""
    samples: list[str]
    jobs: list[ErasedJob]
    datasets: list[str]
    files: list[ErasedFile]


class VersionOutline(Record):
    """Where a harmonization that has succeeded stands among the versions of its study."""

    version_number: int | None = None
    """1, or one more than that of the harmonization that it amends. A job that finds nothing to
    change repeats that one, with its number and its `changes`."""
    change_counts: dict[str, dict[str, int]] = Field({})
    """How many lines `changes` has, by `kind` and then by `change`."""


class HarmonizationDocument(VersionOutline, JobDocument):
    """A harmonization. All from `verdict` on is filled in when it has succeeded."""

    datasets: list[str] = Field([])
    """The ids of the stored datasets, in order, with those of `based_on` first. A dataset from
    which samples are withdrawn is replaced by a new one without them."""
    based_on: str | None = None
    """For a study's version that waits for another, it is filled in when the job starts."""
    study: str | None = None
    """The named study of which it is a version."""
    inputs: list[AlignmentInput]
    params: dict[str, Any]
    """Effective: defaults are filled in. Each step has them as they could be applied."""
    version: str
    """The release of Peakbridge that made the result."""
    verdict: Verdict | None = None
    quality: HarmonizationQuality | None = None
    """The verdict again, with its reasons."""
    steps: list[Step] = Field([])
    alignments: list[str] = Field([])
    """The id of each polarity's alignment, whose lines have the same `feature_id`s."""
    stats: dict[str, Any] = Field({})
    versions: dict[str, str] = Field({})
    """Of Python, and of the libraries that computed the result."""
    timings: dict[str, float] = Field({})
    """Seconds per stage."""
    warnings: list[str] = Field([])

    @classmethod
    def of(cls, result: Harmonization) -> Self:
        """The document of a finished harmonization."""
        counts = result.changes.groupby(["kind", "change"]).size()
        libraries = {name: installed_version(name) for name in _NUMERIC_LIBRARIES}
        return cls(
            status="succeeded",
            stage="done",
            progress=1,
            attempts=1,
            inputs=inputs_of(result.tables),
            params=result.params.model_dump(mode="json"),
            version=__version__,
            version_number=result.version,
            change_counts={kind: counts[kind].to_dict() for kind in counts.index.unique("kind")},
            verdict=result.verdict,
            quality=result.quality,
            steps=result.steps,
            stats=result.stats,
            versions={"peakbridge": __version__, "python": platform.python_version(), **libraries},
            timings=result.timings,
            warnings=list(result.warnings),
        )


class EndedJob(Record):
    id: str
    status: Status
    verdict: Verdict | None
    """Of a job that succeeded and has one. Use its result only if this is not `failed`."""
    error: JobError | None
    metadata: Metadata
    study: str | None = Field(None, exclude_if=lambda study: study is None)
    """The named study of which the job is a version. Absent if there is none."""


class Event(Record):
    """What a webhook is told: a job has ended."""

    type: str
    """The kind of job and its status: `alignment.succeeded`, for one."""
    timestamp: datetime
    data: EndedJob
