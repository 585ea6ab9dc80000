"""The step `naming`: the consensus of each polarity is matched with the study's libraries.

It runs last, on the finished table of features, and is undone before the next version is built. So
a library can never change an id, a value or a filter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.definition import Definition
from peakbridge.harmonization.finished_study import consensus_table
from peakbridge.harmonization.result import Harmonization
from peakbridge.harmonization.steps import SKIPPED, Step
from peakbridge.naming.library import Library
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
    targets = [
        Target(consensus_table(group, lines), lines["feature_id"].to_numpy())
        for group in definition.groups
        if len(lines := nameable_lines(group, features)) >= _FEWEST_FEATURES
    ]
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


def nameable_lines(group: Group, features: pd.DataFrame) -> pd.DataFrame:
    """The polarity's lines that are in enough datasets.

    Those that fail a quality limit take part, or else their names would pass to their isomers.
    """
    own = features[features["polarity"] == (group.polarity or "")]
    return own[own["kept"] | (own.get("failed_limits", "") != "")]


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
