"""The tables and settings that a command line names."""

import json
import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from peakbridge import (
    FeatureTable,
    Harmonization,
    PeakbridgeError,
    TableLimits,
    TableOptions,
    load,
    read_table,
)
from peakbridge.internal import SAVED_NAME, FinishedStudy, as_tables, decoded
from peakbridge_service.cli.status import CommandError


@dataclass(frozen=True)
class TableInput:
    path: Path
    options: dict[str, Any] | None = None
    companion: Path | None = None
    sample_sheet: Path | None = None
    spectra: Path | None = None

    @property
    def files(self) -> list[Path]:
        return [
            path for path in (self.path, self.companion, self.sample_sheet, self.spectra) if path
        ]

    def read(self) -> FeatureTable:
        limits = _limits()
        try:
            return read_table(
                self.path,
                self.options,
                companion=self.companion,
                sample_sheet=self.sample_sheet,
                spectra=self.spectra,
                limits=limits,
            )
        except PeakbridgeError as error:
            raise self.refusal(error) from None

    @property
    def is_study(self) -> bool:
        """Whether the path is a folder of results or a saved result."""
        return self.path.suffix == ".peakbridge" or (self.path / SAVED_NAME).is_file()

    def read_study(self) -> FeatureTable | FinishedStudy:
        """The study, or the table of the polarity that its options choose."""
        if len(self.files) > 1 or set(self.options or ()) - {"polarity"}:
            raise CommandError(
                f"{self.path} is a finished study, which takes no second file and no reading option"
                " but `polarity`. Give these flags a value for each table, and - for the study."
            )
        if not isinstance(result := load(self.path), Harmonization):
            raise CommandError(
                f"{self.path} is an alignment, and no finished study. Give its table.csv, or add"
                " tables to it with --based-on."
            )
        path = self.path.resolve()
        name = (
            path.parent.name if path.name == SAVED_NAME else path.name.removesuffix(".peakbridge")
        )
        study = FinishedStudy(result.study_tables, result.quality, name)
        polarity = TableOptions.parse(self.options).polarity
        return study.as_table(polarity) if polarity else study

    def refusal(self, error: Exception) -> CommandError:
        """The error, saying which file it is about."""
        beside = {"sample sheet": self.sample_sheet, "spectra file": self.spectra}
        blamed = (path for kind, path in beside.items() if str(error).startswith(f"In the {kind}"))
        path = next(blamed, None) or self.path
        return CommandError(str(error) if repr(str(path)) in str(error) else f"{path}: {error}")


def tables_to_align(inputs: Sequence[TableInput]) -> list[FeatureTable]:
    """The tables, of which some may be finished studies."""
    return as_tables([one.read_study() if one.is_study else one.read() for one in inputs])


def table_inputs(arguments: Namespace, fewest: int) -> list[TableInput]:
    """The tables of a job, each with its share of the per-table flags."""
    paths: list[Path] = list(arguments.tables)
    if not paths:  # They followed a flag, which took them for further values of its own.
        for values in (
            *arguments.options,
            *arguments.companion,
            *arguments.sample_sheet,
            *arguments.spectra,
        ):
            paths += map(Path, values[1:])
            del values[1:]
        if any(path.suffix == ".json" for path in paths):
            raise CommandError("Name the tables before a flag that has several values.")
    if (count := len(paths)) < fewest:
        raise CommandError(f"Name at least {'two tables' if fewest > 1 else 'one table'}.")
    options = _per_table("--options", arguments.options, count)
    companions = _per_table("--companion", arguments.companion, count, one_for_all=False)
    sheets = _per_table("--sample-sheet", arguments.sample_sheet, count)
    spectra = _per_table("--spectra", arguments.spectra, count, one_for_all=False)
    return [
        TableInput(path, load_settings("--options", settings), *map(_path, beside))
        for path, settings, *beside in zip(paths, options, companions, sheets, spectra, strict=True)
    ]


def load_settings(flag: str, given: str | None) -> dict[str, Any] | None:
    """A JSON object, written out or in a file."""
    if given is None:
        return None
    inline = given.lstrip().startswith(("{", "[", "'{"))
    source = flag if inline else f"{flag} {given}"
    try:
        settings = json.loads(given if inline else decoded(Path(given).read_bytes()))
    except (ValueError, RecursionError) as error:
        if inline and ":" in given and ('"' not in given or given.lstrip().startswith("'")):
            raise CommandError(
                f"{flag} arrived as {given[:80]}, which is not valid JSON: the shell changed its "
                f"quotes, as cmd.exe does. Save the JSON in a file, and give {flag} FILE."
            ) from None
        raise CommandError(f"{source} is not valid JSON: {error}.") from None
    if not isinstance(settings, dict):
        raise CommandError(f'{source} must be a JSON object, such as {{"name": "value"}}.')
    return settings


def _limits() -> TableLimits:
    """Those that a server would have. Its settings are slow to import, and seldom needed here."""
    if not any(name.upper().startswith("PEAKBRIDGE_LIMITS") for name in os.environ):
        return TableLimits()
    from peakbridge_service.cli.service import operator_settings

    with operator_settings() as settings:
        return settings.limits


def _per_table(
    flag: str, given: Sequence[list[str]], count: int, *, one_for_all: bool = True
) -> list[str | None]:
    values = [None if value == "-" else value for value in chain(*given)] or [None] * count
    if len(values) == 1 and one_for_all:
        return values * count
    if len(values) != count:
        cure = "one for all, or one per table" if one_for_all else "one per table"
        raise CommandError(
            f"There are {count} tables but {len(values)} {flag}; give {cure} (- stands for none)."
        )
    return values


def _path(text: str | None) -> Path | None:
    return None if text is None else Path(text)
