"""The entry point: tables in, an alignment out."""

from collections.abc import Mapping, Sequence
from typing import Any

from peakbridge.alignment.linking import LinkRunner, LinkTask, compute_link
from peakbridge.alignment.params import AlignmentParams, parse_params
from peakbridge.alignment.result import Alignment
from peakbridge.alignment.two_tables import consensus_of_two
from peakbridge.errors import ParameterError
from peakbridge.progress import Progress, Stages
from peakbridge.tables.rt_unit import rt_scale_warning
from peakbridge.tables.table import FeatureTable


def align(
    tables: Sequence[FeatureTable],
    params: AlignmentParams | Mapping[str, Any] | None = None,
    *,
    based_on: Alignment | None = None,
    progress: Progress | None = None,
    run_links: LinkRunner | None = None,
) -> Alignment:
    """Say which features of the tables are the same."""
    settings = parse_params(params, based_on.params if based_on else None)
    if len(tables) != 2:
        raise ParameterError("Give two tables.")
    stages = Stages(progress)
    link = compute_link(tables[0], tables[1], settings, LinkTask(1, 2), stages)
    warnings = filter(None, (rt_scale_warning(tables), *link.pairing.warnings))
    return Alignment(
        tables=tuple(tables),
        params=settings,
        links=(link,),
        consensus=consensus_of_two(tables[0], tables[1], link.pairing),
        quality=link.quality,
        stats=link.pairing.stats,
        warnings=tuple(warnings),
        timings=stages.timings,
    )
