"""The parameters of an alignment, whichever its method."""

from collections.abc import Mapping
from typing import Any

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams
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
    """`parse_params`, with the defaults that depend on the number of datasets."""
    params = parse_params(given, base)
    if not isinstance(params, ClassicParams) or isinstance(base, ClassicParams):
        return params
    if dataset_count > 2 and "rt_weight" not in params.score.model_fields_set:
        return params.updated({"score": {"rt_weight": _STUDY_RT_WEIGHT}})
    return params


def _refuse_other_methods_names(given: Mapping[str, Any], method: str) -> None:
    own = _METHODS[method].spellings()
    for other, model in _METHODS.items():
        for name in given:
            if name not in own and name in model.spellings():
                raise ParameterError(
                    f"{name!r} is a parameter of the {other} method, but the method is {method}."
                    f' Set "method": "{other}", or leave {name!r} out.'
                )
