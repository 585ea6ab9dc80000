"""An analysis of variance: how much of the study samples' variation batch, order and class explain.

Each feature's log abundances are fitted by ordinary least squares to a level for each batch, a
polynomial of the injection order within each batch, and a level for each class. A term's share is
its omega squared, (SS - df * MS_error) / SS_total, with the sum of squares that the term adds to
all the others (type II). So chance alone gives 0, and what two terms could both explain is given
to neither. The shares are averaged over a few hundred well detected features.
"""

import math

import numpy as np

from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.matrices import log_abundances, standardized
from peakbridge.correction.design import Design

_MOST_FEATURES, _MOST_SAMPLES, _FEWEST_DEGREES = 300, 1000, 5
_SAMPLES_PER_DEGREE, _HIGHEST_DEGREE = 8, 3

Shares = dict[str, dict[str, float]]


def variance_explained(before: Floats, after: Floats, design: Design) -> Shares:
    """The shares `before` and `after`, under the name of each term that the study has.

    Both are the abundances of the representative features.
    """
    study = design.in_run_order(design.study)
    if len(study) > _MOST_SAMPLES:
        study = study[np.sort(np.random.default_rng(0).permutation(len(study))[:_MOST_SAMPLES])]
    terms = _terms(design, study)
    if not terms:
        return {}
    lines = _best_detected(before, study)
    # A missing value stands at its feature's mean, and so adds to no sum of squares.
    both = [standardized(log_abundances(one[np.ix_(lines, study)])) for one in (before, after)]
    values = np.vstack(both).T
    total = (values**2).sum(axis=0).reshape(2, -1).sum(axis=1)
    error, freedom = _unexplained(values, list(terms.values()))
    if freedom < _FEWEST_DEGREES or not total.all():
        return {}
    shares = {}
    for name in terms:
        without, more = _unexplained(values, [terms[other] for other in terms if other != name])
        if more > freedom:
            share = (without - error - (more - freedom) * error / freedom) / total
            shares[name] = dict(zip(("before", "after"), share.clip(0, 1).tolist(), strict=True))
    return shares


def _terms(design: Design, study: Ints) -> dict[str, Floats]:
    """The columns of the model by term, with a line for each of the `study` samples."""
    batches, curves = design.batch_numbers[study], []
    for number, batch in enumerate(design.batches):
        own = batches == number
        if batch.order is not None and own.sum() > 2:
            degree = int(np.clip(own.sum() // _SAMPLES_PER_DEGREE, 1, _HIGHEST_DEGREE))
            powers = np.vander(np.linspace(-1, 1, own.sum()), degree + 1)[:, :-1]
            curves.append(np.zeros((len(study), degree)))
            curves[-1][own] = powers - powers.mean(axis=0)

    def levels(codes: Ints) -> Floats:
        return np.asarray(codes[:, None] == np.unique(codes)[1:], dtype=np.float64)

    terms = {
        "batch": levels(batches),
        "order": np.hstack([np.empty((len(study), 0)), *curves]),
        "class": levels(design.classes[study]),
    }
    return {name: columns for name, columns in terms.items() if columns.size}


def _best_detected(values: Floats, study: Ints) -> Ints:
    """Some of the features that have the fewest gaps, from all levels of abundance."""
    own = values[:, study]
    seen = (own > 0).mean(axis=1)
    by_level = np.argsort(own.sum(axis=1, where=own > 0), kind="stable")
    lines = by_level[seen[by_level] >= min(0.9, np.median(seen))]
    return np.asarray(lines[:: math.ceil(len(lines) / _MOST_FEATURES)])


def _unexplained(values: Floats, terms: list[Floats]) -> tuple[Floats, float]:
    """The residual sums of squares of both halves of the columns, and the degrees of freedom."""
    from statsmodels.regression.linear_model import OLS

    model = np.hstack([np.ones((len(values), 1)), *terms])
    # Terms overlap where classes follow batches, so the fit is to a basis of what they span.
    sizes, axes = np.linalg.eigh(model.T @ model)
    fit = OLS(values, model @ axes[:, sizes > 1e-8], hasconst=True).fit()
    return (fit.resid**2).sum(axis=0).reshape(2, -1).sum(axis=1), float(fit.df_resid)
