"""Everything that a result should warn of, since a pipeline may keep nothing else."""

from collections.abc import Iterator, Sequence

from peakbridge.alignment.auto.landmarks import locate_landmarks
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.results.link import Link
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.rt_unit import rt_scale_warning


def alignment_warnings(
    tables: Sequence[FeatureTable], links: Sequence[Link], params: AlignmentParams
) -> Iterator[str]:
    if warning := rt_scale_warning(tables):
        yield warning
    yield from _repeats(tables)
    if isinstance(params, AutoParams) and params.landmarks:
        for number, table in enumerate(tables, 1):
            yield from locate_landmarks(table.features, params, number).warnings
    for link in links:
        prefix = f"Dataset {link.dataset}: " if len(tables) > 2 else ""
        yield from (prefix + warning for warning in link.pairing.warnings)
    yield from reading_warnings(tables)


def reading_warnings(tables: Sequence[FeatureTable]) -> Iterator[str]:
    for table in tables:
        yield from (f"{table.name}: {warning}" for warning in table.summary.warnings)


def _repeats(tables: Sequence[FeatureTable]) -> Iterator[str]:
    first_with: dict[int, int] = {}
    for number, table in enumerate(tables, 1):
        features = hash((table.features.mz.tobytes(), table.features.rt.tobytes()))
        if (first := first_with.setdefault(features, number)) != number:
            yield (
                f"Datasets {first} and {number} have the very same features, so they match whatever"
                " their quality. Check that one table was not given twice."
            )
