"""The base of every options and parameters model."""

import difflib
from collections.abc import Mapping
from typing import Any, Self

from pydantic import AliasChoices, BaseModel, ConfigDict, ValidationError, model_validator

from peakbridge.errors import ParameterError


class Parameters(BaseModel):
    """Immutable settings that refuse an unknown name and suggest the nearest valid one.

    A field takes further spellings through `validation_alias=AliasChoices(name, other, ...)`.
    """

    model_config = ConfigDict(
        frozen=True, use_attribute_docstrings=True, extra="forbid", allow_inf_nan=False
    )

    @classmethod
    def parse(cls, given: Self | Mapping[str, Any] | None) -> Self:
        """Validate a user's settings, raising `ParameterError` with one readable line."""
        try:
            return cls.model_validate({} if given is None else given)
        except ValidationError as error:
            raise ParameterError(describe_faults(error)) from None

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """These settings with `changes` laid over them, section by section."""
        try:
            renamed = self._under_own_names(changes)
        except ValueError as error:
            raise ParameterError(str(error)) from None
        merged = {name: getattr(self, name) for name in self.model_fields_set}
        for name, change in renamed.items():
            section = getattr(self, name)
            nested = isinstance(section, Parameters) and isinstance(change, Mapping)
            merged[name] = section.updated(change) if nested else change
        return self.parse(merged)

    @classmethod
    def spellings(cls) -> dict[str, str]:
        """Every accepted name, with the field that it sets."""
        spellings = {name: name for name in cls.model_fields}
        for name, field in cls.model_fields.items():
            if isinstance(field.validation_alias, AliasChoices):
                spellings |= {str(choice): name for choice in field.validation_alias.choices}
        return spellings

    @model_validator(mode="before")
    @classmethod
    def _rename(cls, given: Any) -> Any:
        return cls._under_own_names(given) if isinstance(given, Mapping) else given

    @classmethod
    def _under_own_names(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        spellings = cls.spellings()
        renamed: dict[str, Any] = {}
        spelt_as: dict[str, str] = {}
        for spelling, value in given.items():
            name = spellings.get(spelling)
            if name is None:
                raise ValueError(
                    cls._misplaced(spelling) or _unknown_name(str(spelling), spellings)
                )
            if name in renamed:
                raise ValueError(f"{spelt_as[name]!r} and {spelling!r} are one option; keep one")
            renamed[name], spelt_as[name] = value, spelling
        return renamed

    @classmethod
    def _misplaced(cls, spelling: str) -> str | None:
        """Where a name belongs that was given outside its section."""
        homes = [
            repr(name)
            for name, field in cls.model_fields.items()
            if isinstance(field.default, Parameters) and spelling in field.default.spellings()
        ]
        return f"{spelling!r} belongs in the section {' or '.join(homes)}" if homes else None


def describe_faults(error: ValidationError) -> str:
    """One line with the place and cause of each fault."""
    faults = []
    for fault in error.errors():
        place = ".".join(str(step) for step in fault["loc"])
        cause = fault["msg"].removeprefix("Value error, ")
        faults.append(f"{place}: {cause}" if place else cause)
    return "; ".join(dict.fromkeys(faults))


def _unknown_name(spelling: str, spellings: Mapping[str, str]) -> str:
    shown = spelling[:80]
    by_lower_case = {known.lower(): known for known in spellings}
    nearest = difflib.get_close_matches(shown.lower(), by_lower_case, n=1)
    if nearest:
        return f"unknown name {shown!r}; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"unknown name {shown!r}; use one of {', '.join(dict.fromkeys(spellings.values()))}"
