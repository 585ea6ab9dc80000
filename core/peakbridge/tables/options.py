"""How to read and filter one table."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, Field, field_validator, model_validator

from peakbridge.notation.adducts import require_adduct
from peakbridge.parameters import Parameters

_Keyword = Annotated[str, Field(min_length=1, max_length=500)]
Keywords = _Keyword | Annotated[list[_Keyword], Field(min_length=1, max_length=20_000)]
Polarity = Literal["positive", "negative"]
Scale = Literal["linear", "log2", "log10", "ln"]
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
    """Which features of one table are the same peak twice. A zero tolerance turns this off.

    Features are visited by fewest missing values, then highest abundance, then file order, and each
    absorbs those within both tolerances. Features whose ion mobilities differ by over 1% are no
    duplicates.
    """

    mz: float = Field(0.0025, ge=0)
    """The tolerance in m/z, in Da."""
    rt: float = Field(0.05, ge=0)
    """The tolerance in RT, in minutes."""
    resolve: Literal["single", "merge"] = "single"
    """`single` keeps only the best feature. `merge` also gives it each sample's maximum, and joins
    differing names as `{a; b}`."""
    weighted: bool = False
    """When merging, average m/z and RT by mean abundance."""


class SheetColumns(Parameters):
    """The headers of a sample sheet's columns, for those that are not recognised by themselves."""

    sample: _Keyword | None = None
    """The column of the samples' names. By default it is the one that names the most samples."""
    sample_class: _Keyword | None = Field(
        None, validation_alias=AliasChoices("sample_class", "class")
    )
    """The column of the biological groups, such as case and control."""
    sample_type: _Keyword | None = Field(None, validation_alias=AliasChoices("sample_type", "type"))
    """The column that tells study samples, QCs and blanks apart."""
    injection_order: _Keyword | None = None
    """The column of whole numbers, or of dates with times, that gives the order of injection."""
    batch: _Keyword | None = None
    """The column of the analytical batches."""
    material: _Keyword | None = None
    """The column that says what each QC or reference sample is made of."""


class TableOptions(Parameters):
    """Every option may be left out: the format, columns and RT unit are then detected.

    A column option is a name, a keyword, a regular expression, or a list of them. An exact name
    wins over a pattern, so `RT [min]` works as typed. A pattern that matches nothing is tried
    ignoring case, then as plain text, and is then an error. Patterns are in RE2's syntax, which has
    no look-arounds or back-references.

    Each column is claimed once, in the order of these options, and detection passes over a column
    that you name in full. `samples` and `extra` take every match, and the others take the first.
    """

    mz: Keywords | None = None
    """The m/z column."""
    mass: Keywords | None = None
    """The column of neutral masses, for a table without m/z."""
    rt: Keywords | None = None
    """The retention time column."""
    id: Keywords | None = None
    """The column of compound names. In a detected column, generated text and placeholders such as
    `Unknown` are blanked; they stay in a column that you name, or that is called `id`."""
    adduct: Keywords | None = None
    """The column of adducts, such as `[M+H]+`."""
    q: Keywords | None = Field(None, validation_alias=AliasChoices("q", "Q"))
    """A column of abundance quantiles from 0 to 1, to use instead of computed ones."""
    key: Keywords | None = None
    """The column of the peak picker's own keys, such as FT001. A key never counts as a name. A
    column `id` that holds only such keys is taken for this one, if another column has names."""
    samples: Keywords | None = None
    """The abundance columns. It also selects another measure, such as `Peak height`."""
    extra: Keywords | None = None
    """Further columns to carry into the merged table, besides the annotations. `.` takes all that
    are left."""

    library: bool = False
    """Read it as a compound library: no column is a sample, and all that are left are extra
    columns. A list of named compounds without columns of numbers needs no such hint."""

    rt_unit: RtUnit | None = None
    """The unit of the file's retention times."""
    polarity: Polarity | None = None
    """The ion mode of a file that does not show it. Of a file that holds both, the one to keep."""
    assumed_adduct: str | None = Field(None, max_length=200)
    """The ion, such as `[M+H]+`, whose m/z a neutral mass or a formula without an adduct gets."""
    sheet: str | Annotated[int, Field(ge=1)] | None = None
    """A workbook's sheet, by name or by number from 1. By default it is the first that has m/z, RT
    and abundances."""
    scale: Scale | None = None
    """The logarithm that was taken of the abundances, which is then undone. `linear` says that they
    are as measured, even if they look like logarithms or z-scores."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. By default, the m/z and RT columns show it."""
    encoding: str | None = Field(None, max_length=40)
    """The text encoding, for a file that is not UTF-8, UTF-16 or cp1252."""
    sheet_columns: SheetColumns | None = None
    """Which column of the sample sheet holds what, as in `{"batch": "Plate"}`."""

    rt_min: float | Literal["min"] = Field("min", validation_alias=AliasChoices("rt_min", "rtmin"))
    """Drop features that elute before this minute, whatever the file's unit."""
    rt_max: float | Literal["max"] = Field("max", validation_alias=AliasChoices("rt_max", "rtmax"))
    """Drop features that elute after this minute, whatever the file's unit."""
    duplicate: DuplicateOptions | None = None
    """Drop features that are the same peak twice. Give `{}` for the usual tolerances, or your own
    as `[mz, rt]`. If it is left out, only the `classic` method drops any; `[0, 0]` stops that too.
    """
    max_missing_percent: float | None = Field(
        None, ge=0, le=100, validation_alias=AliasChoices("max_missing_percent", "misspc")
    )
    """Drop features that are missing in more than this percentage of the samples. If it is left
    out, only the `classic` method drops any, at 50."""
    zero_is_missing: bool = Field(False, validation_alias=AliasChoices("zero_is_missing", "zero"))
    """Count an abundance of zero as missing."""
    fill_value: float | Literal["none"] | None = None
    """The number that the file has where nothing was measured, to be read as missing. By default
    it is detected, and `none` keeps every value."""
    measure: Literal["median", "mean"] = "median"
    """How a feature's samples are summed up for its abundance quantile Q."""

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
