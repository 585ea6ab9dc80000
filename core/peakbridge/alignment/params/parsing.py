"""The parameters of an alignment, whichever its method."""

from collections.abc import Mapping
from typing import Any

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams, LabelRules, ReduceParams
from peakbridge.alignment.params.study import StudyParams
from peakbridge.errors import ParameterError

AlignmentParams = AutoParams | ClassicParams

_STUDY_RT_WEIGHT = 30
_METHODS: dict[str, type[AlignmentParams]] = {"auto": AutoParams, "classic": ClassicParams}


def parse_params(
    given: AlignmentParams | Mapping[str, Any] | None, base: AlignmentParams | None = None
) -> AlignmentParams:
    """Validate a user's parameters. With a `base`, they need to hold only what changes."""
    if isinstance(given, AutoParams | ClassicParams):
        return given
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise ParameterError('Give the parameters as a JSON object, such as {"max_fdr": 0.01}.')
    method = given.get("method", "auto" if base is None else base.method)
    if not isinstance(method, str) or method not in _METHODS:
        raise ParameterError(f"method: {str(method)[:40]!r} is unknown; use 'auto' or 'classic'.")
    _refuse_other_methods_names(given, method)
    if base is None:
        return _METHODS[method].parse(given)
    if base.method == method:
        return base.updated(given)
    shared = {name: getattr(base, name) for name in StudyParams.model_fields}
    return _METHODS[method].parse({**shared, **given})


def effective_params(
    given: AlignmentParams | Mapping[str, Any] | None,
    base: AlignmentParams | None,
    dataset_count: int,
) -> AlignmentParams:
    """`parse_params`, with the defaults that depend on other settings or on the datasets' number.

    These are written into the parameters, so that a stored result never depends on this function.
    """
    params = parse_params(given, base)
    if not isinstance(params, ClassicParams):
        return params
    earlier = base if isinstance(base, ClassicParams) else None
    if earlier is None and dataset_count > 2 and "rt_weight" not in params.score.model_fields_set:
        params = params.updated({"score": {"rt_weight": _STUDY_RT_WEIGHT}})
    if _implies_loess(params, earlier):
        params = params.updated({"fit": {"model": "loess"}})
    if _labels_choose_matches(params, earlier, given):
        params = params.updated({"reduce": params.labels.rules()})
    for name, section in ("score", params.score), ("weight_search", params.weight_search):
        if section and section.fit not in (None, params.fit.model):
            raise ParameterError(
                f"{name}.fit is {section.fit!r}, but the curve that is fitted is"
                f' {params.fit.model!r}. Set "model": "{section.fit}" in the section \'fit\'.'
            )
    return params


def _implies_loess(params: ClassicParams, earlier: ClassicParams | None) -> bool:
    """In R the function's name chooses the model, so a translation may hold only its arguments."""
    fit = params.fit
    if "model" in fit.model_fields_set or (earlier and earlier.fit == fit):
        return False
    return bool(fit.given_for("loess")) and not fit.given_for("gam")


def _labels_choose_matches(
    params: ClassicParams, earlier: ClassicParams | None, given: Any
) -> bool:
    """R's `labelRows(resolveConflicts = TRUE)` is the reduction, unless `reduceTable` follows."""
    if not params.labels.resolve_conflicts or (earlier and earlier.labels == params.labels):
        return False
    with_rules = params.reduce.model_fields_set
    if earlier and isinstance(given, Mapping) and earlier.reduce.rules() == earlier.labels.rules():
        # The earlier rules came from the labels, so only those that are given now count.
        with_rules = {ReduceParams.spellings()[name] for name in dict(given.get("reduce", {}))}
    return with_rules.isdisjoint(LabelRules.model_fields)


def _refuse_other_methods_names(given: Mapping[str, Any], method: str) -> None:
    own = _METHODS[method].spellings()
    for other, model in _METHODS.items():
        for name in given:
            if name not in own and name in model.spellings():
                raise ParameterError(
                    f"{name!r} is a parameter of the {other} method, but the method is {method}."
                    f' Set "method": "{other}", or leave {name!r} out.'
                )
