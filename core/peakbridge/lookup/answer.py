"""All that an alignment knows of one feature."""

from typing import Literal

from peakbridge.alignment.results.unmatched import UnmatchedReason
from peakbridge.records import Record


class FoundFeature(Record):
    """A row of an input table, and what became of it."""

    dataset: int
    row: int
    key: str
    id: str
    """The compound's name in its own table."""
    adduct: str
    mz: float
    rt: float
    """On its own run, in minutes."""
    q: float
    """Abundance quantile, from 0 to 1."""
    abundance: float | None
    """Median or mean over the samples."""
    feature_id: int
    """Its line."""
    n_datasets: int
    """How many datasets that line holds."""
    confidence: float | None
    """In that line's assignments."""
    name: str
    """That line's name, with `carry_names`."""
    reason: Literal["", UnmatchedReason]
    """Why it has no partner; empty if it has one."""
    excluded: str
    """What kept it from matching: a filter, or `dataset_set_aside`; otherwise empty."""
    part_of: int | None
    """The line that it probably belongs to, as a duplicate or the spare part of a split peak."""


class FragmentSpectrum(Record):
    """An MS/MS spectrum, by ascending m/z."""

    mz: list[float]
    intensity: list[float]


class DetailedFeature(FoundFeature):
    """A feature with what was measured of it."""

    abundances: dict[str, float | None]
    """By sample."""
    annotations: dict[str, str]
    """The table's extra columns that are filled in this row."""
    spectrum: FragmentSpectrum | None


class FeatureLine(Record):
    """A line of the merged table, whether or not `min_datasets` lets it through."""

    feature_id: int
    mz: float
    rt: float
    """On the reference run, in minutes."""
    n_datasets: int
    confidence: float | None
    members: list[FoundFeature]


class PairName(Record):
    """A pair, as a decision names it."""

    dataset_x: int
    row_x: int
    dataset_y: int
    row_y: int


class FeatureCandidate(Record):
    """A possible partner."""

    feature: DetailedFeature
    pair: PairName
    basis: Literal["link", "line", "unweighed"] = "link"
    """Where the figures come from. With `link`, they are those of the pair in `pairs`. With `line`,
    a study weighed one of the two against the other's whole line. An `unweighed` pair has only its
    distances: it lies outside the window, or its datasets were never compared."""
    rival: FoundFeature | None = None
    """The other feature of the explained one's dataset that this candidate is matched with."""
    matched: bool
    label: str
    probability: float | None
    q_value: float | None
    score: float | None
    rt_projected: float | None
    """X's RT on Y's run."""
    rt_error: float | None
    """Y's RT less `rt_projected`, in minutes."""
    mz_error_ppm: float
    """Y's m/z over X's, before any calibration."""
    evidence: dict[str, float]
    """What each kind of evidence said, as a natural logarithm. Under `auto`, a positive term
    speaks for the pair. Under `classic` these are the terms of the score, and 0 is the best."""


class FeatureAnswer(Record):
    """One feature, its line, and all its candidates."""

    feature: DetailedFeature
    """Its fields as in a search, with its abundances, annotations and spectrum."""
    explanation: str
    """What became of it, in plain words."""
    line: FeatureLine
    """Its line and that line's `members`, even if `min_datasets` hides it."""
    candidates: list[FeatureCandidate]
    """All its pairs and every feature that `explanation` names, the likeliest first. Add an
    `action` to a candidate's `pair` to make a decision."""
