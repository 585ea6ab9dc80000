"""The step `naming`: the consensus of each polarity is matched with the study's libraries.

It runs last, on the finished table of features, and is undone before the next version is built. So
a library can never change an id, a value or a filter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.arrays import Ints
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.definition import Definition
from peakbridge.harmonization.result import Harmonization
from peakbridge.harmonization.steps import SKIPPED, Step
from peakbridge.naming.library import Library, table_to_match
from peakbridge.naming.matching import Target
from peakbridge.naming.run import (
    NAME_COLUMNS,
    Naming,
    name_features,
    no_entries,
    without_library_names,
)
from peakbridge.progress import Stages
from peakbridge.records import Reason
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.table import FeatureTable

_FEWEST_FEATURES = 2


def with_library_names(
    result: Harmonization, definition: Definition, stages: Stages
) -> Harmonization:
    """The result with the names from the definition's libraries, and the step that tells of it."""
    if not definition.libraries:
        return result
    libraries, params = list(map(Library, definition.libraries)), definition.params.naming
    # A study of an earlier release may have such a column from its tables.
    features = result.features.rename(columns={name: f"file:{name}" for name in NAME_COLUMNS})
    targets = [one for group in definition.groups if (one := _target(group, features))]
    if targets:
        with stages.stage("naming", 1):
            naming = name_features(features, targets, libraries, params)
        features, entries = naming.features, naming.entries
        step = _step(naming, libraries).model_copy(
            update={"params": params.model_dump(mode="json")}
        )
    else:
        warning = f"{SKIPPED}The study has no features to name."
        step, entries = Step(step="naming", skipped=True, warnings=[warning]), no_entries()
    told = [*(reason.message for reason in step.reasons), *step.warnings]
    return replace(
        result,
        libraries=definition.libraries,
        library_entries=entries,
        features=features,
        steps=[*result.steps, step],
        timings=result.timings | stages.timings,
        warnings=(*result.warnings, *(f"Naming: {text}" for text in told)),
    )


def before_naming(result: Harmonization) -> Harmonization:
    """The result with only the tables' names in its `features`."""
    if not result.libraries:
        return result
    return replace(result, features=without_library_names(result.features))


def _target(group: Group, features: pd.DataFrame) -> Target | None:
    """The lines that are in enough datasets.

    Those that fail a quality limit take part, or else their names would pass to their isomers.
    """
    own = features[features["polarity"] == (group.polarity or "")]
    lines = own[own["kept"] | (own.get("failed_limits", "") != "")]
    if len(lines) < _FEWEST_FEATURES:
        return None
    members = [
        _members(table, lines[f"row_{dataset}"].to_numpy(np.int64, na_value=0))
        for dataset, table in zip(group.datasets, group.tables, strict=True)
    ]
    model = next((one for one in group.tables if one.mobility is not None), group.tables[0])
    levels, mobilities = [], []
    for table, at, positions in members:
        level = np.log(pd.Series(table.features.abundance[positions], at).where(lambda x: x > 0))
        levels.append(level - level.median())
        if (
            table.mobility is not None
            and table.summary.mobility_kind == model.summary.mobility_kind
        ):
            mobilities.append(pd.Series(table.mobility[positions], at))

    def median(values: list[pd.Series]) -> "pd.Series[float]":
        return pd.concat(values, axis="columns").median(axis="columns").reindex(range(len(lines)))

    ions = lines[["mz", "rt", "adduct"]].assign(abundance=np.exp(median(levels)).to_numpy())
    spectra, mobility = _spectra(members, len(lines)), median(mobilities) if mobilities else None
    table = table_to_match(model, ions, group.polarity, spectra, mobility)
    return Target(table, lines["feature_id"].to_numpy())


def _members(table: FeatureTable, rows: Ints) -> tuple[FeatureTable, Ints, Ints]:
    """The table, the lines that it has a feature in, and the positions of those features."""
    at = np.flatnonzero(np.isin(rows, table.features.row))
    return table, at, table.positions(rows[at])


def _spectra(members: Sequence[tuple[FeatureTable, Ints, Ints]], count: int) -> Spectra | None:
    """Each line's spectrum from the first dataset that has one."""
    pieces, lacking = [], np.ones(count, dtype=np.bool_)
    for table, at, positions in members:
        if table.summary.spectrum_count and table.spectra is not None:
            lines, own = at[lacking[at]], table.spectra.take(positions[lacking[at]])
            pieces.append((np.repeat(lines, own.sizes), own.mz, own.intensity))
            lacking[lines[own.sizes > 0]] = False
    if not pieces:
        return None
    owner, mz, intensity = map(np.concatenate, zip(*pieces, strict=True))
    return Spectra.of_fragments(owner, mz, intensity, count)


def _step(naming: Naming, libraries: Sequence[Library]) -> Step:
    """It is `failed` if no library matches anything, and `doubtful` if one is in doubt."""
    features, outcomes = naming.features, naming.entries["outcome"]
    named = features["library"] != ""
    reasons = [reason for library in libraries for reason in _doubts(library, naming)]
    stats = {
        "libraries": len(libraries),
        "entries": len(outcomes),
        "named": int(named.sum()),
        "named_and_kept": int((named & features["kept"]).sum()),
        "conflicts": int((outcomes == "conflict").sum()),
        "fits": [fit.model_dump(mode="json") for fit in naming.fits],
    }
    has_matches = any(fit.matches for fit in naming.fits)
    return Step(
        step="naming",
        verdict="failed" if not has_matches else "doubtful" if reasons else "good",
        reasons=reasons,
        warnings=[f"{one.name}: {text}" for one in libraries for text in one.warnings()],
        stats=stats,
    )


def _doubts(library: Library, naming: Naming) -> Iterator[Reason]:
    fits = [fit for fit in naming.fits if fit.library == library.name]
    if not fits:
        yield Reason(
            code="opposite_polarity",
            message=f"{library.name} names nothing, as none of its ions has the study's polarity."
            " Without its adducts and m/z values, its formulas would be tried as the usual ions.",
        )
    for fit in fits:
        where = f" in {fit.polarity} mode" if len(fits) > 1 else ""
        effect = f"names nothing{where}" if not fit.matches else f"gives doubtful names{where}"
        for reason in fit.quality.reasons:
            yield Reason(code=reason.code, message=f"{library.name} {effect}. {reason.message}")
