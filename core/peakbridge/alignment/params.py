"""The parameters of an alignment, whichever its method."""

from collections.abc import Mapping
from typing import Any

from peakbridge.alignment.classic.params import ClassicParams

AlignmentParams = ClassicParams


def parse_params(
    given: AlignmentParams | Mapping[str, Any] | None, base: AlignmentParams | None = None
) -> AlignmentParams:
    """Validate a user's parameters. With a `base`, they need to hold only what changes."""
    if base is not None and (given is None or isinstance(given, Mapping)):
        return base.updated(given or {})
    return ClassicParams.parse(given)
