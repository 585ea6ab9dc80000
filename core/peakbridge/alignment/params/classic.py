"""The parameters of the classic method. Each also answers to its name in metabCombiner."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias, TypeVar

from pydantic import AliasChoices as Names
from pydantic import BeforeValidator, Field, model_validator

from peakbridge.alignment.params.study import StudyParams
from peakbridge.parameters import Parameters

MAX_FIT_POINTS = 20_000
MAX_WEIGHT_COMBINATIONS = 10_000

_SETTINGS_OF_MODEL = {
    "gam": ("basis_sizes", "basis", "orders", "family", "smoothing"),
    "loess": ("spans", "loess_iterations"),
}

_Section = TypeVar("_Section", bound=Parameters)
Settings: TypeAlias = _Section | Mapping[str, Any] | None
"""What a stage takes: its section, a mapping of that, or nothing for the defaults."""

# R does not tell a single value from a vector of one.
_ONE_OR_MANY = BeforeValidator(
    lambda given: [given] if isinstance(given, int | float | str) else given
)


def _as_row_pair(given: Any) -> Any:
    if isinstance(given, dict) and {"row_x", "row_y"} <= given.keys():
        return given["row_x"], given["row_y"]
    return given


def _iterations_of_control(given: Any) -> Any:
    """R has the number of loess fits inside `loess.control`, whose own default is 4."""
    if not isinstance(given, Mapping):
        return given
    if given.keys() - {"iterations", "surface"} or given.get("surface", "direct") != "direct":
        raise ValueError('of `loess.control`, only `iterations` and the surface "direct" exist')
    return given.get("iterations", 4)


Amount = Annotated[float, Field(ge=0, le=1e6)]
Tolerance = Annotated[float, Field(gt=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
Ordinal = Annotated[int, Field(ge=1, le=2**31 - 1)]
BasisSize = Annotated[int, Field(ge=3, le=100)]
Span = Annotated[float, Field(gt=0, le=1)]
Order = Annotated[int, Field(ge=0, le=5)]
RowPair = Annotated[tuple[Ordinal, Ordinal], BeforeValidator(_as_row_pair)]
RowPairs = Annotated[tuple[RowPair, ...], Field(max_length=MAX_FIT_POINTS)]
RtRange = tuple[Amount | Literal["min"], Amount | Literal["max"]]
Groups = Annotated[tuple[Ordinal, ...], Field(min_length=1, max_length=100_000), _ONE_OR_MANY]
Brackets = Annotated[tuple[Literal["(", "[", "{"], ...], Field(max_length=3), _ONE_OR_MANY]
BasisSizes = Annotated[tuple[BasisSize, ...], Field(min_length=1, max_length=20), _ONE_OR_MANY]
Spans = Annotated[tuple[Span, ...], Field(min_length=1, max_length=20), _ONE_OR_MANY]
PointWeights = Annotated[tuple[Amount, ...], Field(min_length=1, max_length=MAX_FIT_POINTS)]
TrialWeights = Annotated[tuple[Amount, ...], Field(min_length=1, max_length=200), _ONE_OR_MANY]


_SECTION_OF_R_FUNCTION = {
    "metabCombiner": "grouping",
    **dict.fromkeys(("selectAnchors", "anchorParam"), "anchors"),
    **dict.fromkeys(("fit_gam", "fit_loess", "fitParam"), "fit"),
    **dict.fromkeys(("calcScores", "scoreParam"), "score"),
    "evaluateParams": "weight_search",
    **dict.fromkeys(("labelRows", "labelParam"), "labels"),
    **dict.fromkeys(("reduceTable", "reduceParam"), "reduce"),
}
_ADVICE_ON_R_ARGUMENT = {
    **dict.fromkeys(("object", "xdata", "ydata", "batches"), "give the tables to `align` itself"),
    **dict.fromkeys(("xid", "yid"), "a dataset's name is given when its table is read"),
    "impute": "`union` in the section 'reduce' keeps the features that some tables lack",
    "means": "it belongs beside the sections, in none of them",
    "rtOrder": "it belongs in the section 'labels' or 'reduce'",
    **dict.fromkeys(
        ("resolveConflicts", "remove"),
        "it belongs in the section 'labels', and 'reduce' always does it",
    ),
}


class _RArguments(Parameters):
    """The arguments of one R function. Of those that have no place here, it says what to do."""

    @classmethod
    def _misplaced(cls, spelling: str) -> str | None:
        advice = _ADVICE_ON_R_ARGUMENT.get(spelling)
        return advice and f"{spelling!r} is not taken here; {advice}"


class _ComparesNames(_RArguments):
    brackets_ignore: Brackets = ("(", "[", "{")
    """An id or adduct wholly inside one of these brackets is a guess, and agrees with nothing."""


class GroupingParams(_RArguments):
    """Which features are close enough in m/z to be compared. In R, this is `metabCombiner`.

    Both tables' m/z values are pooled and sorted. A run of close values that holds features of both
    tables is a group, and every X-Y pair in a group is a candidate.
    """

    mz_gap: float = Field(0.005, gt=0, le=10, validation_alias=Names("mz_gap", "binGap"))
    """A step in m/z of this size or more ends a group."""


class AnchorParams(_ComparesNames):
    """Which abundant pairs the RT curve rests on. In R, this is `selectAnchors`.

    The most abundant candidate within the tolerances is taken, its neighbours in RT are excluded,
    and so on. This is done once by X's abundance and once by Y's, and the pairs that both passes
    chose are the anchors. Fewer than 20 give a warning.
    """

    use_ids: bool = Field(False, validation_alias=Names("use_ids", "useID"))
    """Pairs whose ids agree are anchors, whatever the tolerances."""
    mz_tolerance: Tolerance = Field(0.003, validation_alias=Names("mz_tolerance", "tolmz"))
    """An anchor's m/z values differ by less than this."""
    q_tolerance: Tolerance = Field(0.3, validation_alias=Names("q_tolerance", "tolQ"))
    """An anchor's abundance quantiles differ by less than this."""
    rt_position_tolerance: Tolerance = Field(
        0.3, validation_alias=Names("rt_position_tolerance", "tolrtq")
    )
    """An anchor's RTs, each scaled to 0..1 over its run, differ by less than this. Release 1.0 of
    metabCombiner had 0.5."""
    rt_window_x: Amount = Field(0.03, validation_alias=Names("rt_window_x", "windx"))
    """Minutes around an anchor, in X, in which no other is chosen."""
    rt_window_y: Amount = Field(0.03, validation_alias=Names("rt_window_y", "windy"))
    """Minutes around an anchor, in Y, in which no other is chosen."""
    add: RowPairs = Field((), validation_alias=Names("add", "include"))
    """Pairs `[row_x, row_y]` to use as anchors. They are never taken for outliers, and replace only
    an anchor that uses one of their features."""
    exclude: RowPairs = ()
    """Pairs `[row_x, row_y]` not to use as anchors."""

    @model_validator(mode="after")
    def _check_edits(self) -> Self:
        if both := set(self.add) & set(self.exclude):
            raise ValueError(f"{list(min(both))} is in both `add` and `exclude`; keep one")
        if any(len(set(rows)) < len(rows) for rows in zip(*self.add, strict=True)):
            raise ValueError("`add` uses a row twice; a feature can be in one anchor only")
        return self


class FitParams(_RArguments):
    """The curve that maps X's RT onto Y's. In R, this is `fit_gam` or `fit_loess`.

    It runs through the anchors and the two ends of the runs. Curves of every size are fitted to
    find outliers, and ten-fold cross-validation then chooses a size. A size that needs more points
    than there are is skipped with a warning.
    """

    model: Literal["gam", "loess"] = Field("gam", validation_alias=Names("model", "fitMethod"))
    """`gam` is a penalised spline, and `loess` is local linear regression. If it is left out,
    giving settings of loess and none of gam chooses `loess`."""
    use_ids: bool = Field(False, validation_alias=Names("use_ids", "useID"))
    """Identity anchors are never taken for outliers."""
    weights: Tolerance | PointWeights = 1.0
    """The anchors' weights: one number, or one per line of `anchors`. A list may also have the
    weights of the two ends, first and last."""
    rt_range_x: RtRange = Field(("min", "max"), validation_alias=Names("rt_range_x", "rtx"))
    """Where the curve starts and ends in X, in minutes. Anchors outside are not used."""
    rt_range_y: RtRange = Field(("min", "max"), validation_alias=Names("rt_range_y", "rty"))
    """Where the curve starts and ends in Y, in minutes."""
    outlier_rounds: int = Field(
        2, ge=0, le=20, validation_alias=Names("outlier_rounds", "iterFilter")
    )
    """How often to look for outlying anchors. It stops rather than leave 22 points or fewer."""
    outlier_rule: Literal["MAD", "boxplot"] = Field(
        "MAD", validation_alias=Names("outlier_rule", "outlier")
    )
    """`MAD` judges a residual by the mean absolute residual, and `boxplot` by the quartiles."""
    outlier_factor: Tolerance = Field(
        2.0, validation_alias=Names("outlier_factor", "coef", "ratio")
    )
    """How many means, or interquartile ranges over the upper quartile, flag a residual."""
    outlier_share: Share = Field(0.5, validation_alias=Names("outlier_share", "prop", "frac"))
    """An anchor flagged by more than this share of the fits is an outlier."""
    basis_sizes: BasisSizes = Field(
        (10, 12, 14, 16, 18, 20), validation_alias=Names("basis_sizes", "k")
    )
    """gam: the numbers of basis functions among which cross-validation chooses."""
    basis: Literal["bs", "ps"] = Field("bs", validation_alias=Names("basis", "bs"))
    """gam: penalise the curve's derivative (bs) or the coefficients' differences (ps)."""
    orders: tuple[Order, Order] = Field((3, 2), validation_alias=Names("orders", "m"))
    """gam: the spline's order (its degree under bs; one less under ps) and the penalty's."""
    family: Literal["scat", "gaussian"] = "scat"
    """gam: the errors follow a scaled t distribution, which resists outliers, or a normal one."""
    smoothing: Literal["REML", "GCV.Cp"] = Field(
        "REML", validation_alias=Names("smoothing", "method")
    )
    """gam: the criterion that sets the smoothness. The scat family always uses REML."""
    spans: Spans = (0.2, 0.22, 0.24, 0.26, 0.28, 0.3)
    """loess: the shares of the points in a local fit, among which cross-validation chooses."""
    loess_iterations: Annotated[
        int, Field(ge=1, le=30), BeforeValidator(_iterations_of_control)
    ] = Field(10, validation_alias=Names("loess_iterations", "iterLoess", "control"))
    """loess: the number of fits, each down-weighting the large residuals of the last. R's
    `control` is written as `{"iterations": 4}`."""
    seed: int = Field(0, ge=0, le=2**32 - 1)
    """The seed of the cross-validation's folds."""
    optimizer: str = Field("newton", max_length=40)
    """Accepted for metabCombiner's sake; no effect."""
    message: bool = True
    """Accepted for metabCombiner's sake; no effect."""

    @property
    def degree(self) -> int:
        """The degree of the spline's polynomial pieces."""
        return self.orders[0] + (self.basis == "ps")

    def given_for(self, model: str) -> list[str]:
        """The names of the given settings that only this model uses."""
        return [name for name in _SETTINGS_OF_MODEL[model] if name in self.model_fields_set]

    @model_validator(mode="after")
    def _check_spline(self) -> Self:
        if self.degree < 1 or (self.basis == "bs" and self.orders[1] > self.degree):
            raise ValueError(
                "under basis bs, the first of `orders` (m) must be at least 1 and the second"
                " must not exceed it"
            )
        smallest = max(self.degree, self.orders[1]) + 1
        if self.model == "gam" and min(self.basis_sizes) < smallest:
            raise ValueError(f"these `orders` (m) need `basis_sizes` (k) of at least {smallest}")
        return self

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name, (low, high) in (("rt_range_x", self.rt_range_x), ("rt_range_y", self.rt_range_y)):
            if low != "min" and high != "max" and low >= high:
                raise ValueError(f"`{name}` must go from the earlier RT to the later")
        return self


class MzShiftParams(Parameters):
    """The pairs that the m/z shift curve is fitted to, and its size."""

    mz: Tolerance = 0.003
    """Their m/z values differ by less than this."""
    rt: Tolerance = 0.03
    """Their RT error is less than this share of Y's RT range."""
    q: Tolerance = Field(0.3, validation_alias=Names("q", "Q"))
    """Their abundance quantiles differ by less than this."""
    basis_size: int = Field(10, ge=4, le=100, validation_alias=Names("basis_size", "k"))
    """The number of basis functions."""


class _ScoresPairs(_ComparesNames):
    use_ppm: bool = Field(False, validation_alias=Names("use_ppm", "usePPM"))
    """Take the m/z difference in ppm; `mz_weight` should then be about 0.01 to 0.05."""
    groups: Groups | None = None
    """Only the pairs of these groups are scored. The others get no score, label or match."""
    fit: Literal["gam", "loess"] | None = Field(None, exclude_if=lambda given: given is None)
    """Accepted for metabCombiner's sake. One curve is fitted, so it must agree with `fit.model`."""


class ScoreParams(_ScoresPairs):
    """How alike a pair's features are, from 0 to 1. In R, this is `calcScores`.

    `score = exp(-mz_weight |dm/z| - rt_weight |RT error| / Y's RT range - q_weight |dQ|)`
    """

    mz_weight: Amount = Field(75.0, validation_alias=Names("mz_weight", "A"))
    """The weight of the difference in m/z."""
    rt_weight: Amount = Field(10.0, validation_alias=Names("rt_weight", "B"))
    """The weight of the distance from the RT curve. With three or more tables, its default is 30.
    """
    q_weight: Amount = Field(0.25, validation_alias=Names("q_weight", "C"))
    """The weight of the difference in abundance quantile."""
    use_adducts: bool = Field(False, validation_alias=Names("use_adducts", "useAdduct"))
    """Lower the score of pairs whose adducts differ."""
    adduct_penalty: float = Field(
        1.25, ge=1, le=1e6, validation_alias=Names("adduct_penalty", "adduct")
    )
    """What the score of a pair whose adducts differ is divided by."""
    mz_shift: bool = Field(False, validation_alias=Names("mz_shift", "mzshift"))
    """First correct X's m/z by a smooth curve."""
    mz_shift_fit: MzShiftParams = Field(
        MzShiftParams(), validation_alias=Names("mz_shift_fit", "mzfit")
    )
    """How the curve of `mz_shift` is fitted."""


class WeightSearchParams(_ScoresPairs):
    """Try every combination of score weights on the pairs whose ids agree. In R, this is
    `evaluateParams`. The grid, best first, is `weight_search` in the stats."""

    mz_weights: TrialWeights = Field(
        tuple(map(float, range(60, 151, 10))), validation_alias=Names("mz_weights", "A")
    )
    """The values of `mz_weight` to try."""
    rt_weights: TrialWeights = Field(
        tuple(map(float, range(6, 16))), validation_alias=Names("rt_weights", "B")
    )
    """The values of `rt_weight` to try."""
    q_weights: TrialWeights = Field(
        (0.1, 0.2, 0.3, 0.4, 0.5), validation_alias=Names("q_weights", "C")
    )
    """The values of `q_weight` to try."""
    min_score: Share = Field(0.5, validation_alias=Names("min_score", "minScore"))
    """A score counts only above this."""
    penalty: Amount = 5.0
    """The cost of a known pair that does not outscore its rivals."""
    apply: bool = False
    """Score with the best combination, in place of the weights in `score`."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        size = len(self.mz_weights) * len(self.rt_weights) * len(self.q_weights)
        if size > MAX_WEIGHT_COMBINATIONS:
            raise ValueError(
                f"the lists make {size:,} combinations, and the limit is"
                f" {MAX_WEIGHT_COMBINATIONS:,}; shorten them"
            )
        return self


class LabelRules(_ComparesNames):
    """Which pairs are ruled out, and which are in conflict."""

    use_ids: bool = Field(False, validation_alias=Names("use_ids", "useID"))
    """Pairs whose ids agree are IDENTITY, and are never ruled out."""
    balanced: bool = True
    """Where a group's features all have a mutual best partner, rule out its other pairs."""
    min_score: Share = Field(0.5, validation_alias=Names("min_score", "minScore"))
    """A pair with a lower score is ruled out."""
    max_rank_x: Ordinal = Field(3, validation_alias=Names("max_rank_x", "maxRankX"))
    """A pair that ranks lower among those of its X feature is ruled out."""
    max_rank_y: Ordinal = Field(3, validation_alias=Names("max_rank_y", "maxRankY"))
    """A pair that ranks lower among those of its Y feature is ruled out."""
    max_rt_error: Amount = Field(10.0, validation_alias=Names("max_rt_error", "maxRTerr"))
    """A pair that is more minutes than this from the RT curve is ruled out."""
    conflict_method: Literal["score", "mzrt"] = Field(
        "score", validation_alias=Names("conflict_method", "method")
    )
    """Two pairs with a shared feature conflict when their scores, or other features, are close."""
    conflict_tolerance: Share | tuple[Amount, Amount, Amount, Amount] = Field(
        0.1, validation_alias=Names("conflict_tolerance", "delta", "conflict")
    )
    """How close a conflict is: a score difference, or under mzrt `[mz_x, rt_x, mz_y, rt_y]`. As in
    R, a difference of exactly this size may fall on either side."""
    keep_rt_order: bool = Field(True, validation_alias=Names("keep_rt_order", "rtOrder"))
    """The pairs that settle a conflict may not reverse the order of elution."""

    def rules(self) -> dict[str, Any]:
        """The settings that the sections `labels` and `reduce` both have."""
        return {name: getattr(self, name) for name in LabelRules.model_fields}

    @model_validator(mode="after")
    def _check_tolerance(self) -> Self:
        if isinstance(self.conflict_tolerance, tuple) != (self.conflict_method == "mzrt"):
            raise ValueError(
                "`conflict_tolerance` (delta) is one number under method score, and"
                " [mz_x, rt_x, mz_y, rt_y] under method mzrt"
            )
        return self


class LabelParams(LabelRules):
    """The labels in `pairs`. In R, this is `labelRows`.

    With `resolve_conflicts`, these rules also choose the `matches`, unless `reduce` has rules of
    its own. Otherwise a match may be labelled CONFLICT or even REMOVE.
    """

    resolve_conflicts: bool = Field(
        False, validation_alias=Names("resolve_conflicts", "resolveConflicts")
    )
    """Settle each subgroup into RESOLVED and REMOVE."""
    remove: bool = False
    """Leave REMOVE lines out of `pairs`, unless they are matches."""


class ReduceParams(LabelRules):
    """The reduction to one-to-one `matches`. In R, this is `reduceTable`.

    It labels the pairs afresh by its own settings, and settles every conflict.
    """

    max_rank_x: Ordinal = Field(2, validation_alias=Names("max_rank_x", "maxRankX"))
    """A pair that ranks lower among those of its X feature is ruled out."""
    max_rank_y: Ordinal = Field(2, validation_alias=Names("max_rank_y", "maxRankY"))
    """A pair that ranks lower among those of its Y feature is ruled out."""
    union: bool = False
    """Add all unmatched features to `table`, as R's `updateTables` does."""


class MeanParams(Parameters):
    """In a chain of tables: which values of the running result are means over its datasets."""

    mz: bool = False
    """Use a line's mean m/z."""
    rt: bool = False
    """Use a line's mean RT."""
    q: bool = Field(False, validation_alias=Names("q", "Q"))
    """Use a line's mean abundance quantile."""


def _as_means(given: Any) -> Any:
    if isinstance(given, list | tuple) and len(given) == len(MeanParams.model_fields):
        return dict(zip(MeanParams.model_fields, given, strict=True))
    return dict.fromkeys(MeanParams.model_fields, given) if isinstance(given, bool) else given


class ClassicParams(StudyParams):
    """The method of metabCombiner. X is mapped onto Y, and each section steers one stage.

    With three or more tables, the running result is aligned with each next table, as in R's
    `batchCombine`, so the order matters. Only the lines that are in every table so far go on,
    unless `reduce.union` is set or `min_datasets` is 1.
    """

    method: Literal["classic"] = "classic"
    """The method of matching."""
    grouping: GroupingParams = GroupingParams()
    """Which features are compared."""
    anchors: AnchorParams = AnchorParams()
    """Which pairs the RT curve rests on."""
    fit: FitParams = FitParams()
    """How the RT curve is fitted."""
    score: ScoreParams = ScoreParams()
    """How pairs are scored."""
    weight_search: WeightSearchParams | None = None
    """A search for the best score weights. It runs only when given; `{}` gives the default grid."""
    labels: LabelParams = LabelParams()
    """How `pairs` are labelled for review."""
    reduce: ReduceParams = ReduceParams()
    """How the matches are chosen."""
    means: Annotated[
        MeanParams,
        BeforeValidator(
            _as_means, json_schema_input_type=MeanParams | bool | tuple[bool, bool, bool]
        ),
    ] = MeanParams()
    """With three or more tables, the latest dataset or the `reference` speaks for a line. This uses
    the line's means instead; `true` stands for all three, and a list for `[mz, rt, q]`."""

    def fewest_datasets(self, dataset_count: int) -> int:
        return 1 if self.reduce.union else super().fewest_datasets(dataset_count)

    @classmethod
    def _misplaced(cls, spelling: str) -> str | None:
        if section := _SECTION_OF_R_FUNCTION.get(spelling):
            model = ', with "model": "loess"' if spelling == "fit_loess" else ""
            return f"the arguments of {spelling!r} belong in the section {section!r}{model}"
        return super()._misplaced(spelling) or _RArguments._misplaced(spelling)
