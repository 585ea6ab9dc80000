"""The parameters that every search for ions shares."""

from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from peakbridge.arrays import Floats
from peakbridge.chemistry.adduct_list import define_adducts
from peakbridge.chemistry.formulas import require_counts
from peakbridge.parameters import Parameters
from peakbridge.quality.samples.roles import SampleRoles
from peakbridge.tables.options import Polarity

_COMMON_ADDUCTS: dict[Polarity, list[str]] = {
    "positive": ["[M+H]+", "[M+Na]+", "[M+NH4]+", "[M+K]+", "[M+H-H2O]+", "[2M+H]+"],
    "negative": ["[M-H]-", "[M+CHO2]-", "[M+Cl]-", "[M+Na-2H]-", "[M-H-H2O]-", "[2M-H]-"],
}


def _valid_formula(formula: str) -> str:
    require_counts(formula)
    return formula


Formula = Annotated[str, Field(max_length=200), AfterValidator(_valid_formula)]
Label = Annotated[str, Field(min_length=1, max_length=200)]


class IonParams(Parameters):
    polarity: Polarity
    """The ion mode of the table."""
    adducts: list[Label] | None = Field(None, min_length=1, max_length=60)
    """The ions to try, written like `[M+Na]+`, the likeliest first. By default, six common ones."""
    ppm: float = Field(10, ge=0, le=200)
    """The tolerance in m/z, in ppm."""
    tolerance: float = Field(0, ge=0, le=0.1)
    """A further tolerance in Da, which is added to `ppm`."""
    samples: SampleRoles = SampleRoles()
    """Blanks and ignored samples count in no figure."""

    def adduct_table(self) -> pd.DataFrame:
        return define_adducts(dict.fromkeys(self.adducts or _COMMON_ADDUCTS[self.polarity]))

    def window(self, mz: Floats) -> Floats:
        return self.tolerance + np.abs(mz) * self.ppm * 1e-6

    @model_validator(mode="after")
    def _one_polarity(self) -> Self:
        table = self.adduct_table()
        if wrong := table["name"][table["positive"] != (self.polarity == "positive")].tolist():
            raise ValueError(
                f"{wrong[0]} is not a {self.polarity} ion; drop it or change `polarity`"
            )
        return self
