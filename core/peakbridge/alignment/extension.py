"""Building on an earlier alignment: which tables are new, and which of its lines can stand."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.left_out import with_every_row
from peakbridge.alignment.results.merged import Consensus, member_keys
from peakbridge.alignment.review.consensus import with_moved_members
from peakbridge.alignment.study.compound_names import with_names
from peakbridge.errors import ParameterError
from peakbridge.tables.identity import is_same_file, is_same_table
from peakbridge.tables.table import FeatureTable


def study_tables(
    earlier: Sequence[FeatureTable], given: Sequence[FeatureTable]
) -> tuple[FeatureTable, ...]:
    """The earlier tables, then the given ones that they lack. A user may name all, or the new ones.

    A given table takes the place of the earlier one from the same file, however it was read.
    """
    tables, unnamed = list(earlier), list(range(len(earlier)))
    for table in given:
        same = [at for at in unnamed if is_same_file(earlier[at].summary, table.summary)]
        same = same or [at for at in unnamed if is_same_table(earlier[at], table)]
        if same:
            tables[same[0]] = table
            unnamed.remove(same[0])
        else:
            tables.append(table)
    return tuple(tables)


def can_reuse(earlier: Alignment, tables: Sequence[FeatureTable], params: AlignmentParams) -> bool:
    """Whether only the view of `table` changes, so that the lines and their ids can stay."""
    view = {"carry_names"} | ({"min_datasets"} if params.method == "auto" else set())
    same_params = params.model_dump(exclude=view) == earlier.params.model_dump(exclude=view)
    return same_params and len(tables) == len(earlier.tables) and _starts_with(tables, earlier)


def check_extension(
    earlier: Alignment, tables: Sequence[FeatureTable], params: AlignmentParams
) -> None:
    """Refuse to add datasets where the earlier lines could not stand."""
    reference = named_reference(params, [table.name for table in tables])
    faults = {
        f"the method must stay {earlier.params.method}": params.method != earlier.params.method,
        "its tables must be read as they were": not _starts_with(tables, earlier),
        f"the reference must stay dataset {earlier.stats['reference']}": (
            reference not in (None, earlier.stats["reference"])
        ),
        "its verdict must not be failed": earlier.quality.verdict == "failed",
    }
    for fault, found in faults.items():
        if found:
            raise ParameterError(
                f"To add datasets to an earlier alignment, {fault}. Or leave out `based_on`, and"
                " align all datasets afresh.",
                code="cannot_extend",
            )


def with_earlier_lines(
    fresh: Alignment, earlier: Alignment, numbers: Mapping[int, int]
) -> Alignment:
    """`fresh` with every feature in the line that it had, and its pairs matched accordingly.

    `numbers` gives the number in `fresh` of each earlier dataset that it has.
    """
    members = earlier.consensus.members
    members = members.assign(dataset=members["dataset"].map(numbers)).dropna().astype(np.int64)
    before = Consensus(earlier.consensus.lines, members)
    aligned, computed = before.aligned(), fresh.consensus.aligned()
    keys = member_keys(computed.members)
    if not np.array_equal(np.sort(keys), np.sort(member_keys(aligned.members))):
        raise ParameterError(
            "Without that dataset, the others are not set aside or kept as before, so the delivered"
            " values cannot stay. Set `refit` to compute everything afresh.",
            code="cannot_extend",
        )
    ids = aligned.members["feature_id"].to_numpy()
    tables, params, nobody = fresh.tables, fresh.params, np.zeros(0, dtype=np.int64)
    line = ids[aligned.locate_keys(keys)]
    moved = with_moved_members(tables, params, fresh.stats["reference"], computed, line, nobody)
    # Rows that take no part in matching are found by dataset and row, and so keep their ids too.
    known = before.restricted_to(
        before.lines[before.lines["feature_id"].isin(members["feature_id"])]
    )
    consensus = with_every_row(tables, moved, known)

    def line_of(pairs: pd.DataFrame, side: str) -> np.ndarray:
        at = aligned.locate(pairs, f"row_{side}", f"dataset_{side}")
        return np.where(at >= 0, ids[at], np.nan)

    links = []
    for link in fresh.links:
        pairs = link.pairing.pairs
        matched = line_of(pairs, "x") == line_of(pairs, "y")
        stats = link.pairing.stats | {"matches": int(matched.sum())}
        pairing = replace(link.pairing, pairs=pairs.assign(matched=matched), stats=stats)
        links.append(replace(link, pairing=pairing))
    counts = consensus.line_counts(len(tables), params)
    counts["matches"] = sum(link.pairing.stats["matches"] for link in links)
    return replace(
        fresh,
        links=tuple(links),
        consensus=with_names(tables, consensus) if params.carry_names else consensus,
        stats=fresh.stats | counts,
    )


def _starts_with(tables: Sequence[FeatureTable], earlier: Alignment) -> bool:
    return all(
        np.array_equal(getattr(table.features, name), getattr(before.features, name))
        for table, before in zip(tables, earlier.tables, strict=False)
        for name in ("row", "mz", "rt", "q")
    )
