"""The parameters of naming."""

from typing import Annotated

from pydantic import Field, field_validator

from peakbridge.notation.adducts import require_adduct
from peakbridge.parameters import Parameters

USUAL_IONS = (
    *("[M+H]+", "[M+Na]+", "[M+NH4]+", "[M+H-H2O]+"),
    *("[M-H]-", "[M+HCOO]-", "[M+CH3COO]-", "[M+Cl]-"),
)


class NamingParams(Parameters):
    """How features are named from the study's `libraries`. These change no id, value or filter, so
    they never need a refit."""

    max_fdr: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    """The highest expected share of wrong names from each library. A name must also be likelier
    right than wrong."""
    adducts: Annotated[tuple[str, ...], Field(min_length=1, max_length=20)] = USUAL_IONS
    """The ions that are tried for an entry with a formula or a neutral mass and no adduct. Each
    polarity takes those of its own sign. Of several that are found, the first in this list gets the
    name."""

    @field_validator("adducts")
    @classmethod
    def _know_adducts(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        for name in given:
            require_adduct(name)
        return tuple(dict.fromkeys(given))
