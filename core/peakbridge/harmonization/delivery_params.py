"""The parameters of what is handed to the researcher."""

from typing import Annotated

from pydantic import Field, field_validator

from peakbridge.parameters import Parameters
from peakbridge.tables.options import Polarity

_Text = Annotated[str, Field(min_length=1, max_length=500)]


class DeliveryParams(Parameters):
    """These shape the package `delivery` and the other exports. They change no value of the study
    itself, so they never need a refit."""

    merge_by: _Text | None = None
    """A column of the sample sheet. Study samples with the same entry there are repeated injections
    of one sample, and are delivered as their mean. They must be of one class."""
    one_ion_per_compound: bool = False
    """Of the isotopologues and adducts of one compound, deliver only the named ion, or else the
    main one. It needs the polarity."""
    polarity: Polarity | None = None
    """The ion mode, where the tables do not show theirs."""
    title: _Text | None = None
    """The study's title in the package, the deposits and mzTab-M. By default it is the name that
    the study has in the service, or else it lists the datasets."""

    @field_validator("polarity", mode="before")
    @classmethod
    def _is_an_ion_mode(cls, given: object) -> object:
        if given not in (None, "positive", "negative"):
            raise ValueError("it must be 'positive' or 'negative'")
        return given
