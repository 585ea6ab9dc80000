import json

import pytest

from peakbridge.alignment.classic import ClassicParams
from peakbridge.alignment.params.parsing import effective_params
from peakbridge.errors import ParameterError

R_SETTINGS = {
    "grouping": {"binGap": 0.01},
    "anchors": {"useID": True, "tolmz": 0.002, "windx": 0.1, "brackets_ignore": "("},
    "fit": {"k": 12, "m": [2, 1], "bs": "ps", "ratio": 3, "frac": 0.4, "rtx": [1, "max"]},
    "score": {"A": 0.02, "usePPM": True, "groups": 7, "mzfit": {"Q": 0.2, "k": 6}},
    "weight_search": {"A": [50, 60], "C": 0},
    "labels": {"method": "mzrt", "conflict": [0.003, 0.5, 0.003, 0.2], "rtOrder": False},
    "reduce": {"maxRankX": 1, "union": True},
    "means": True,
}


def test_metabcombiner_names_set_our_fields():
    params = ClassicParams.parse(R_SETTINGS)

    assert params.grouping.mz_gap == 0.01
    assert (params.anchors.rt_window_x, params.anchors.brackets_ignore) == (0.1, ("(",))
    assert (params.fit.basis_sizes, params.fit.degree, params.fit.outlier_factor) == ((12,), 3, 3)
    assert (params.score.groups, params.score.mz_shift_fit.basis_size) == ((7,), 6)
    assert (params.reduce.max_rank_x, params.reduce.max_rank_y) == (1, 2)
    assert params.means.model_dump() == {"mz": True, "rt": True, "q": True}


@pytest.mark.parametrize(
    "given", [{}, R_SETTINGS, {"anchors": {"add": [{"row_x": 1, "row_y": 2}]}}]
)
def test_a_dump_validates_back(given):
    params = ClassicParams.parse(given)

    assert ClassicParams.parse(json.loads(params.model_dump_json())) == params


def test_union_keeps_lines_of_one_dataset():
    assert ClassicParams().fewest_datasets(3) == 2
    assert ClassicParams.parse({"reduce": {"union": True}}).fewest_datasets(3) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"grouping": {"bingap": 1}}, "did you mean 'binGap'"),
        ({"grouping": {"binGap": 0}}, "greater than 0"),
        ({"anchors": {"add": [[1, 2]], "exclude": [[1, 2]]}}, "both `add` and `exclude`"),
        ({"anchors": {"add": [[1, 2], [3, 2]]}}, "uses a row twice"),
        ({"fit": {"k": [5000]}}, "less than or equal to 100"),
        ({"fit": {"k": 4, "bs": "ps"}}, "at least 5"),
        ({"fit": {"m": [2, 3]}}, "must not exceed"),
        ({"fit": {"rty": [9, 2]}}, "earlier RT to the later"),
        ({"labels": {"method": "mzrt"}}, r"\[mz_x, rt_x, mz_y, rt_y\]"),
        ({"reduce": {"delta": [1, 1, 1, 1]}}, "one number under method score"),
        ({"weight_search": dict.fromkeys("ABC", tuple(range(30)))}, "27,000 combinations"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(ParameterError, match=message):
        ClassicParams.parse(given)


def effective(base=None, **given):
    return effective_params({"method": "classic", **given}, base, 2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"score": {"fit": "loess"}}, 'Set "model": "loess"'),
        ({"weight_search": {"fit": "gam"}, "fit": {"model": "loess"}}, "weight_search.fit"),
        ({"labelRows": {}}, "belong in the section 'labels'"),
        ({"fit_loess": {}}, 'with "model": "loess"'),
        ({"fitMethod": "loess"}, "belongs in the section 'fit'"),
        ({"grouping": {"xid": "p30"}}, "when its table is read"),
        ({"reduce": {"remove": True}}, "always does it"),
        ({"fit": {"control": {"surface": "interpolate"}}}, "only `iterations`"),
    ],
)
def test_an_r_argument_without_a_place_gets_advice(given, message):
    with pytest.raises(ParameterError, match=message):
        effective(**given)


def test_r_templates_are_taken_as_written():
    assert effective(score={"fit": "gam"}).fit == effective().fit
    assert effective(means=[True, False, False]).means == effective(means={"mz": True}).means
    fit = effective(fit={"spans": [0.2, 0.3], "control": {"iterations": 4}}).fit
    assert (fit.model, fit.loess_iterations) == ("loess", 4)
    assert effective(fit={"spans": 0.2, "k": 12}).fit.model == "gam"


def test_labels_that_resolve_conflicts_are_the_reduction_unless_it_has_rules():
    labels = {"minScore": 0.7, "resolveConflicts": True}
    first = effective(labels=labels, reduce={"union": True})

    assert (first.reduce.min_score, first.reduce.max_rank_x, first.reduce.union) == (0.7, 3, True)
    assert effective(labels={"minScore": 0.7}).reduce.min_score == 0.5
    assert effective(labels=labels, reduce={"maxRankX": 2}).reduce.min_score == 0.5
    assert effective(first, labels={"minScore": 0.8}).reduce.min_score == 0.8
    again = effective(first, labels={"minScore": 0.8}, reduce={"minScore": 0.7})
    assert again.reduce.min_score == 0.7


def test_an_earlier_result_keeps_its_reduction():
    stored = ClassicParams.parse({"labels": {"minScore": 0.7, "resolveConflicts": True}})

    assert effective(stored) == stored.updated({"method": "classic"})
