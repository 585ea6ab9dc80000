"""How to read and filter one table."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, Field, field_validator, model_validator

from peakbridge.notation.adducts import require_adduct
from peakbridge.parameters import Parameters

_Keyword = Annotated[str, Field(min_length=1, max_length=500)]
Keywords = _Keyword | Annotated[list[_Keyword], Field(min_length=1, max_length=20_000)]
Polarity = Literal["positive", "negative"]
RtUnit = Literal["minutes", "seconds", "hours", "milliseconds"]

_UNIT_SPELLINGS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("h", "hour", "hours"), "hours"),
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), "milliseconds"),
}
_POLARITY_SPELLINGS = {
    **dict.fromkeys(("+", "pos", "positive"), "positive"),
    **dict.fromkeys(("-", "neg", "negative"), "negative"),
}


class DuplicateOptions(Parameters):
    """Which features of one table are the same peak twice. A zero tolerance turns this off."""

    mz: float = Field(0.0025, ge=0)
    """Tolerance in Da."""
    rt: float = Field(0.05, ge=0)
    """Tolerance in minutes."""
    resolve: Literal["single", "merge"] = "single"
    """Keep only the best feature, or give it each sample's maximum and the others' names."""
    weighted: bool = False
    """When merging, average m/z and RT by mean abundance."""


class TableOptions(Parameters):
    """Every option may be left out: the format, columns and RT unit are then detected.

    A column option is a name, a keyword, a regular expression, or a list of them.
    """

    mz: Keywords | None = None
    """The m/z column."""
    mass: Keywords | None = None
    """The column of neutral masses, for a table without m/z."""
    rt: Keywords | None = None
    """The retention time column."""
    id: Keywords | None = None
    """The column of compound names."""
    adduct: Keywords | None = None
    """The adduct column."""
    q: Keywords | None = Field(None, validation_alias=AliasChoices("q", "Q"))
    """A column of abundance quantiles from 0 to 1, to use instead of computed ones."""
    key: Keywords | None = None
    """The column of the peak picker's own keys (FT001, a row ID)."""
    samples: Keywords | None = None
    """The abundance columns."""
    extra: Keywords | None = None
    """Further columns to carry into the merged table, besides the annotations."""

    rt_unit: RtUnit | None = None
    """The unit of the file's retention times."""
    polarity: Polarity | None = None
    """The ion mode of a file that does not show it; of one that holds both, the one to keep."""
    assumed_adduct: str | None = Field(None, max_length=200)
    """The ion, such as `[M+H]+`, whose m/z a neutral mass or a formula without an adduct gets."""
    sheet: str | Annotated[int, Field(ge=1)] | None = None
    """A workbook's sheet, by name or by number from 1."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: str | None = Field(None, max_length=40)
    """The text encoding, for a file that is not UTF-8, UTF-16 or cp1252."""

    rt_min: float | Literal["min"] = Field("min", validation_alias=AliasChoices("rt_min", "rtmin"))
    """Drop features that elute before this minute."""
    rt_max: float | Literal["max"] = Field("max", validation_alias=AliasChoices("rt_max", "rtmax"))
    """Drop features that elute after this minute."""
    duplicate: DuplicateOptions | None = None
    """Drop duplicates: an object, `{}` for the usual tolerances, or just those as `[mz, rt]`.

    Left out, reading drops none, and only the `classic` method does."""
    max_missing_percent: float | None = Field(
        None, ge=0, le=100, validation_alias=AliasChoices("max_missing_percent", "misspc")
    )
    """Drop features that are missing in more than this percentage of the samples.

    Left out, reading drops none, and only the `classic` method does, at 50."""
    zero_is_missing: bool = Field(False, validation_alias=AliasChoices("zero_is_missing", "zero"))
    """Count an abundance of zero as missing."""
    measure: Literal["median", "mean"] = "median"
    """A feature's central abundance, from which its quantile Q is computed."""

    @classmethod
    def _misplaced(cls, spelling: str) -> str | None:
        is_nested = spelling in DuplicateOptions.spellings()
        return f"{spelling!r} belongs in the section 'duplicate'" if is_nested else None

    @field_validator("duplicate", mode="before")
    @classmethod
    def _name_tolerances(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if len(given) != 2:
            raise ValueError("give two tolerances, as [mz, rt]")
        return {"mz": given[0], "rt": given[1]}

    @field_validator("rt_unit", mode="before")
    @classmethod
    def _spell_out_unit(cls, given: Any) -> Any:
        return _UNIT_SPELLINGS.get(given.lower(), given) if isinstance(given, str) else given

    @field_validator("polarity", mode="before")
    @classmethod
    def _spell_out_polarity(cls, given: Any) -> Any:
        return _POLARITY_SPELLINGS.get(given.lower(), given) if isinstance(given, str) else given

    @field_validator("assumed_adduct")
    @classmethod
    def _know_adduct(cls, given: str | None) -> str | None:
        if given is not None:
            require_adduct(given)
        return given

    @field_validator("encoding")
    @classmethod
    def _know_encoding(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            "".encode(given)
        except LookupError:
            raise ValueError("unknown text encoding; use a name such as cp1250") from None
        return codecs.lookup(given).name

    @model_validator(mode="after")
    def _order_rt_limits(self) -> Self:
        if self.rt_min != "min" and self.rt_max != "max" and self.rt_min > self.rt_max:
            raise ValueError("rt_min is above rt_max; swap them")
        return self

    @model_validator(mode="after")
    def _one_mass_column(self) -> Self:
        if self.mz and self.mass:
            raise ValueError("`mass` is for a table without m/z; give `mz` or `mass`")
        return self
