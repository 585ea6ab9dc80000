"""Drawing a stored result. It runs in a child, where it can stall no request."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from peakbridge import Alignment
from peakbridge.internal import LEAST_MERIT, REJECTED, Floats, Review, corrected_again, merit_column
from peakbridge.report import html_report
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.results.analyses import open_analysis
from peakbridge_service.store.results.harmonizations import open_harmonization
from peakbridge_service.store.results.reading import load_alignment, open_result
from peakbridge_service.store.review.reviewed import with_review

Drawn = TypeVar("Drawn")


def draw_stored(
    settings: Settings,
    project: str,
    job_id: str,
    review: Review | None,
    draw: Callable[[Alignment], Drawn],
) -> Drawn:
    """Most candidate pairs are hopeless and appear in no plot, so they are not loaded."""
    with closing(Database(settings)) as database:
        result = with_review(open_result(database, project, job_id), review)
        merit = merit_column(result.params.method)

        def is_drawn(pair: Any) -> Any:
            noted = pair["matched"] | (pair["subgroup"] > 0) | (pair["label"] == REJECTED)
            return noted | (pair[merit] >= LEAST_MERIT)

        alignment = load_alignment(result, only_pairs=[is_drawn])
    return draw(alignment)


def draw_analysis(settings: Settings, project: str, job_id: str) -> str:
    """The report of a correction or a quality check."""
    with closing(Database(settings)) as database:
        stored = open_analysis(database, project, job_id)
        analysis = stored.load()
    return html_report(analysis, version=stored.document["version"])


def correct_feature(settings: Settings, project: str, job_id: str, feature_id: int) -> Floats:
    """The values that a plot shows of a feature that was filtered out."""
    with closing(Database(settings)) as database:
        stored = open_harmonization(database, project, job_id)
        return corrected_again(stored.study_tables(), stored.document().steps, feature_id)


def draw_harmonization(settings: Settings, project: str, job_id: str) -> str:
    with closing(Database(settings)) as database:
        stored = open_harmonization(database, project, job_id)
        return html_report(stored.whole(), version=stored.document().version)
