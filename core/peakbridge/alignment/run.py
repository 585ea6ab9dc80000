"""The entry point: tables in, an alignment out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any

from peakbridge.alignment.auto.profiles import check_shared_samples
from peakbridge.alignment.classic.filtering import with_default_filters
from peakbridge.alignment.extension import (
    can_reuse,
    check_extension,
    study_tables,
    with_earlier_lines,
)
from peakbridge.alignment.finished_studies import Study, as_tables
from peakbridge.alignment.linking import LinkRunner
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.params.decision import renumbered_decisions
from peakbridge.alignment.params.parsing import AlignmentParams, effective_params
from peakbridge.alignment.params.request import check_request
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.frames import LINE_COLUMNS
from peakbridge.alignment.results.left_out import with_every_row
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.review.reviewer import carry_decisions
from peakbridge.alignment.study.chain import align_in_chain
from peakbridge.alignment.study.compound_names import with_names
from peakbridge.alignment.study.joint import align_jointly
from peakbridge.alignment.study.screening import is_set_aside, study_quality
from peakbridge.alignment.warnings import alignment_warnings
from peakbridge.arrays.blas import one_blas_thread
from peakbridge.errors import ParameterError
from peakbridge.progress import Progress, Stages
from peakbridge.tables.table import FeatureTable, check_mass_kinds

INTENSITY_NOTE = (
    "Matching says which features are the same. It does not make intensities comparable between"
    " datasets: correct for batch effects before you compare or pool them."
)


def align(
    tables: Sequence[FeatureTable | Study],
    params: AlignmentParams | Mapping[str, Any] | None = None,
    *,
    based_on: Alignment | None = None,
    progress: Progress | None = None,
) -> Alignment:
    """Say which features of 2 to 200 tables are the same.

    Tables that have nothing in common give no error, but a `failed` verdict in `quality`.

    A result of `harmonize` stands for its kept features and corrected values. `matches` then has
    the studies' ids as `feature_id_x` and `feature_id_y`, and `table` has `feature_id_1` and so on.

    With `based_on`, `params` need to hold only what changes, and `tables` only the new ones. These
    are added to the earlier alignment, whose ids and assignments stand. If no table is new, the
    tables are aligned afresh and get new ids, unless only `carry_names` changes or, under `auto`,
    `min_datasets`. Either way, the earlier decisions of review still hold.
    """
    if not isinstance(based_on, Alignment | None):
        raise ParameterError("Give `based_on` an alignment. To amend a study, use `harmonize`.")
    every = study_tables(based_on.tables if based_on else (), as_tables(tables))
    settings = effective_params(params, based_on.params if based_on else None, len(every))
    return run_alignment(every, settings, based_on, progress)


def run_alignment(
    tables: tuple[FeatureTable, ...],
    settings: AlignmentParams,
    based_on: Alignment | None = None,
    progress: Progress | None = None,
    run_links: LinkRunner | None = None,
) -> Alignment:
    """`align` with effective parameters, for a job that can hand links to other workers."""
    check_request(settings, [table.name for table in tables])
    check_mass_kinds(tables)
    tables = tables_as_aligned(tables, settings)
    if isinstance(settings, AutoParams):
        check_shared_samples(dict(enumerate(tables, 1)), settings)
    stages = Stages(progress)
    earlier = based_on and replace(based_on, consensus=based_on.consensus.aligned())
    with one_blas_thread():
        links, consensus, reference = _solve(tables, settings, earlier, stages, run_links)
    continued = based_on
    if based_on is None or (links is not based_on.links and len(tables) <= len(based_on.tables)):
        continued = None
    consensus = with_every_row(tables, consensus, continued.consensus if continued else None)
    stats = _stats(tables, settings, links, consensus) | {"reference": reference}
    alignment = Alignment(
        tables=tables,
        params=settings,
        links=links,
        consensus=with_names(tables, consensus) if settings.carry_names else consensus,
        quality=links[0].quality if len(tables) == 2 else study_quality(tables, links, stats),
        stats=stats,
        warnings=tuple(alignment_warnings(tables, links, settings)),
        timings=stages.timings,
        decisions=continued.decisions if continued else (),
    )
    return (
        carry_decisions(alignment, based_on.decisions) if based_on and not continued else alignment
    )


def without_datasets(
    earlier: Alignment,
    staying: Sequence[int],
    params: AlignmentParams,
    progress: Progress | None = None,
) -> Alignment:
    """The alignment of the `staying` datasets alone, whose features keep their lines and ids.

    Links may lead to a dataset that goes, so they are all fitted again. The earlier lines are then
    laid over the result. `params` are the earlier ones, with the datasets numbered anew.
    """
    numbers = {old: new for new, old in enumerate(staying, 1)}
    tables = tuple(earlier.tables[number - 1] for number in staying)
    reference = numbers.get(earlier.stats["reference"]) if params.method == "auto" else None
    pinned = params.updated({"reference": reference}) if reference else params
    fresh = replace(run_alignment(tables, pinned, progress=progress), params=params)
    fresh = carry_decisions(fresh, renumbered_decisions(earlier.decisions, numbers))
    return with_earlier_lines(fresh, earlier, numbers)


def tables_as_aligned(
    tables: Sequence[FeatureTable], params: AlignmentParams
) -> tuple[FeatureTable, ...]:
    """The tables as the method sees them: `classic` filters them first."""
    return tuple(map(with_default_filters, tables) if isinstance(params, ClassicParams) else tables)


def _solve(
    tables: Sequence[FeatureTable],
    params: AlignmentParams,
    based_on: Alignment | None,
    stages: Stages,
    run_links: LinkRunner | None,
) -> tuple[tuple[Link, ...], Consensus, int]:
    if based_on is not None and can_reuse(based_on, tables, params):
        lines, members = based_on.consensus.lines[list(LINE_COLUMNS)], based_on.consensus.members
        return based_on.links, Consensus(lines, members), based_on.stats["reference"]
    extended = based_on if based_on and len(tables) > len(based_on.tables) else None
    if extended is not None:
        check_extension(extended, tables, params)
    if isinstance(params, ClassicParams):
        return align_in_chain(tables, params, extended, stages)
    return align_jointly(tables, params, extended, stages, run_links)


def _stats(
    tables: Sequence[FeatureTable],
    params: AlignmentParams,
    links: Sequence[Link],
    consensus: Consensus,
) -> dict[str, Any]:
    counts = consensus.line_counts(len(tables), params)
    overall = counts | {"note": INTENSITY_NOTE}
    if len(tables) == 2:
        return links[0].pairing.stats | overall
    totals = {
        name: sum(link.pairing.stats[name] for link in links) for name in ("pairs", "matches")
    }
    used = filterfalse(is_set_aside, links)
    by_fdr = [link.pairing.stats.get("matches_by_max_fdr", {}) for link in used]
    # A link of release 0.1.0 has no such counts, and a sum without it would mislead.
    if by_fdr and all(by_fdr):
        totals["matches_by_max_fdr"] = {at: sum(one[at] for one in by_fdr) for at in by_fdr[0]}
    return totals | overall | {"set_aside": [link.dataset for link in links if is_set_aside(link)]}
