"""The report's section on the names from compound libraries."""

from collections import Counter
from itertools import islice
from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup

from peakbridge.alignment.results.frames import EVIDENCE_KINDS
from peakbridge.harmonization.result import Harmonization
from peakbridge.naming.matching import LibraryFit
from peakbridge.report.figures import BLUE, GREY, INK, band, legend, panels, points
from peakbridge.report.templating import Picture, render

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MATCHED = ("named", "confirmed", "conflict")
_MOST_CURVES, _MOST_CONFLICTS = 8, 20
_FAIR_CHANCE = 0.1
_REASONS = {
    "named": "It gave a feature its name.",
    "confirmed": "Its feature has the same name already.",
    "name_in_tables": "The tables give its feature another name, which stays.",
    "other_library": "Another library gives its feature a likelier name.",
    "name_on_other_feature": "Another feature of the same m/z has this name already.",
    "too_unsure": "A feature is near, but it is not certain enough.",
    "lost_to_rival": "Its likeliest feature matches another entry.",
    "too_far_in_rt": "The features at its m/z elute elsewhere.",
    "no_candidate_in_mz": "No feature has its m/z.",
    "library_does_not_fit": "Its library does not fit the study.",
    "other_polarity": "Its ion is of the other polarity.",
    "duplicate": "It repeats another entry's name, ion and RT.",
    "no_name": "It has no name.",
    "invalid": "It lacks an RT, or a usable mass or adduct.",
}


def naming_section(result: Harmonization) -> Markup | None:
    step = next((one for one in result.steps if one.step == "naming" and not one.skipped), None)
    if step is None:
        return None
    entries, features = result.library_entries, result.features
    fits = list(map(LibraryFit.model_validate, step.stats["fits"]))
    evidence = Counter(";".join(features["name_evidence"]).split(";"))
    counts = entries["reason"].mask(entries["reason"] == "", entries["outcome"]).value_counts()
    conflicts = entries[entries["outcome"] == "conflict"].sort_values(
        "probability", ascending=False
    )
    pictures = (picture for fit in fits if (picture := _curve(fit, entries)))
    return render(
        "naming.html",
        step=step,
        fits=fits,
        libraries=result.libraries,
        pictures=list(islice(pictures, _MOST_CURVES)),
        evidence=[
            (text, evidence[kind]) for kind, text in EVIDENCE_KINDS.items() if evidence[kind]
        ],
        outcomes=[
            (_REASONS.get(str(reason), "A reading option left it out."), reason, counts[reason])
            for reason in dict.fromkeys([*_REASONS, *counts.index])
            if reason in counts
        ],
        conflicts=conflicts[:_MOST_CONFLICTS].to_dict("records"),
        names=features.set_index("feature_id")["name"],
    )


def _curve(fit: LibraryFit, entries: pd.DataFrame) -> Picture | None:
    own = entries[(entries["library"] == fit.library) & (entries["polarity"] == fit.polarity)]
    is_match = own["outcome"].isin(_MATCHED)
    matches, likely = own[is_match], own[~is_match & (own["probability"] >= _FAIR_CHANCE)]
    times = pd.concat([matches, likely])["rt"]
    curve = own[own["rt"].between(times.min(), times.max())].dropna(subset="expected_rt")
    if len(curve := curve.sort_values("rt")) < 2:
        return None

    def draw(figure: "Figure") -> None:
        [axes] = panels(figure, ("RT in the library (min)", "RT in the study (min)"))
        band(axes, curve["rt"], curve["expected_rt_lower"], curve["expected_rt_upper"])
        points(axes, likely["rt"], likely["feature_rt"], GREY, "too unsure")
        points(axes, matches["rt"], matches["feature_rt"], BLUE, "matches")
        axes.plot(curve["rt"], curve["expected_rt"], INK, linewidth=1.2, label="curve")
        legend(axes)

    return Picture.of(
        draw,
        "rt-curve",
        f"{fit.library}, {fit.polarity} ions",
        "Where an entry is expected in this study. The wider the band, the less the RT can tell"
        " isomers apart.",
    )
