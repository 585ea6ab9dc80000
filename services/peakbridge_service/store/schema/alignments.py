"""The results of alignments. The `doc` of a result column is also its text in the contract."""

from typing import Any, get_args

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    String,
    Table,
    false,
    text,
)

from peakbridge.internal import EVIDENCE_KINDS, UnmatchedReason
from peakbridge_service.store.schema.base import SCHEMA, owner_column

# Every attempt writes under an id of its own, so a stalled one holds up no other.
results = Table(
    "alignment_results",
    SCHEMA,
    Column("id", Integer, primary_key=True),
    owner_column("job_id", "jobs", nullable=False, index=True),
    Column("verdict", String, nullable=False),
    Column("has_names", Boolean, nullable=False),
    Column("has_reasons", Boolean, nullable=False, server_default=false(), doc="Not in 0.1.0."),
    Column("reasons_by_model", Boolean, nullable=False, server_default=false(), doc="From 0.3.0."),
    Column("fewest_datasets", Integer, nullable=False, doc="That a line of `table` needs."),
    Column("given_params", JSON, nullable=False, doc="Without the defaults."),
    Column("document", JSON, nullable=False),
    Column("decisions", JSON, doc="Those that it took over from `based_on`. Null before 0.3.0."),
    Column("part", Integer, doc="If set, its rows are in that part of its harmonization instead."),
    sqlite_autoincrement=True,
)


def _result_id() -> Column[int]:
    """A foreign key would double the time to load bulk rows, so `store.ownership` stands in."""
    return Column("result_id", Integer, primary_key=True, info={"owner": results.c.id})


links = Table(
    "alignment_links",
    SCHEMA,
    _result_id(),
    Column("number", Integer, primary_key=True),
    Column("dataset", Integer, nullable=False),
    Column("summary", JSON, nullable=False, doc="Model, stats, verdict and warnings."),
    Column("line_pairs", LargeBinary, doc="As Parquet, if the summary says that it has any."),
)

link_parts = Table(
    "alignment_parts",
    SCHEMA,
    Column("token", String, primary_key=True),
    owner_column("job_id", "jobs", nullable=False, index=True),
    Column("summary", JSON, nullable=False),
    Column("pairs", LargeBinary, nullable=False),
    Column("anchors", LargeBinary, nullable=False),
)


def _row_table(name: str, *columns: Column[Any] | Index) -> Table:
    """Bulk rows, in the order of their position."""
    return Table(
        name,
        SCHEMA,
        _result_id(),
        Column("position", BigInteger, primary_key=True),
        *columns,
        sqlite_with_rowid=False,
    )


def _required(name: str, kind: Any, doc: str, default: str | None = None) -> Column[Any]:
    return Column(name, kind, nullable=False, doc=doc, server_default=default)


_FEATURE = {
    "dataset": (Integer, "The dataset's number, from 1."),
    "row": (Integer, "Position among the file's feature rows, from 1, before any filter."),
    "key": (String, "The peak picker's own key."),
    "id": (String, "The compound's name."),
    "adduct": (String, "The adduct's label."),
    "mz": (Double, "m/z."),
    "rt": (Double, "Retention time, in minutes."),
    "q": (Double, "Abundance quantile, from 0 to 1."),
}


def _both_sides(*names: str) -> list[Column[Any]]:
    return [_required(f"{name}_{side}", *_FEATURE[name]) for name in names for side in "xy"]


def _projected() -> Column[Any]:
    return Column("rt_projected", Double, doc="X's RT on Y's run, in minutes.")


pairs = _row_table(
    "alignment_pairs",
    *_both_sides("row", "key", "id", "adduct", "mz", "rt", "q"),
    _projected(),
    _required("group", Integer, "Shared by pairs that are near in m/z."),
    Column("score", Double, doc="metabCombiner's score, from 0 to 1. `auto` does not use it."),
    _required("rank_x", Integer, "The pair's rank among those of its X feature."),
    _required("rank_y", Integer, "The pair's rank among those of its Y feature."),
    _required(
        "label",
        String,
        "Empty if no rival comes close, and REMOVE if the pair is ruled out. CONFLICT marks a"
        " close call: under `auto`, rivals that each have a probability of 0.1 or more. `classic`"
        " also gives IDENTITY where the names agree, and RESOLVED to the winners of a conflict."
        " Review gives ACCEPTED and REJECTED.",
    ),
    _required("subgroup", Integer, "Shared by pairs that conflict; otherwise 0."),
    _required("alt", Integer, "A second subgroup that the pair conflicts with; otherwise 0."),
    _required("matched", Boolean, "Whether the pair is accepted."),
    Column("probability", Double, doc="The chance that the two features are the same (`auto`)."),
    Column("q_value", Double, doc="The lowest FDR at which the pair is accepted (`auto`)."),
    Column("runner_up_row_x", Integer, doc="X's row in the strongest rival pair (`auto`)."),
    Column("runner_up_row_y", Integer, doc="Y's row in the strongest rival pair (`auto`)."),
    Column("runner_up_probability", Double, doc="The probability of that rival (`auto`)."),
    *_both_sides("dataset"),
    Column(
        "evidence_prior",
        Double,
        doc="The log odds before any evidence (`auto`). The `evidence_` columns add up to the"
        " pair's natural log odds before its rivals are weighed. A positive value speaks for the"
        " pair, and a kind that the tables lack is empty.",
    ),
    *(
        Column(f"evidence_{kind}", Double, doc=f"The log likelihood ratio from {words} (`auto`).")
        for kind, words in EVIDENCE_KINDS.items()
    ),
    Index(
        "ix_alignment_pairs_matched",
        "result_id",
        "position",
        postgresql_where=text("matched"),
        sqlite_where=text("matched = 1"),
    ),
)

anchors = _row_table(
    "alignment_anchors",
    *_both_sides("row", "mz", "rt"),
    _projected(),
    _required("kind", String, "A if it was found, M if you gave it, and I if the names agree."),
    Column("weight", Double, doc="Its weight in the fit; under `auto`, its probability."),
    _required("outlier", Boolean, "Whether the fit set it aside."),
    *_both_sides("dataset"),
)


def _marks() -> list[Column[Any]]:
    excluded = (
        "What kept the row from matching: the filter `rt`, `duplicate`, `missingness` or"
        " `polarity`, or `dataset_set_aside`. Otherwise it is empty."
    )
    part_of = "The line that this duplicate, or spare part of a split peak, probably belongs to."
    return [_required("excluded", String, excluded, ""), Column("part_of", BigInteger, doc=part_of)]


unmatched = _row_table(
    "alignment_unmatched",
    *(_required(name, *definition) for name, definition in _FEATURE.items()),
    Column("abundance", Double, doc="Median or mean over the samples."),
    _required("feature_id", BigInteger, "Its line, which it has to itself.", "0"),
    _required("reason", String, f"Why: {', '.join(get_args(UnmatchedReason))}.", ""),
    *_marks(),
    Column("best_dataset", Integer, doc="The dataset of its best candidate."),
    Column("best_row", Integer, doc="The row of its best candidate."),
    Column("best_probability", Double, doc="That pair's probability, if it was weighed."),
    Column("best_score", Double, doc="That pair's score, if it is in `pairs`."),
    Column("rival_row", Integer, doc="The row of its own dataset that is matched with that one."),
)

lines = _row_table(
    "alignment_lines",
    _required("feature_id", BigInteger, "Its id, which stays when datasets are added."),
    _required("mz", Double, "Consensus m/z."),
    _required("rt", Double, "Consensus RT on the reference run, in minutes."),
    _required("n_datasets", Integer, "How many datasets hold the feature."),
    Column(
        "confidence",
        Double,
        doc="Under `auto`, the members' mean probability of belonging to the line. Under `classic`,"
        " the mean score of its matches, which is no probability. Empty for a single feature.",
    ),
    Column("name", String, doc="The compound's name (with `carry_names`)."),
    Column("name_source", String, doc="The datasets that give the name (with `carry_names`)."),
    Column("name_conflicts", String, doc="Names that disagree with it (with `carry_names`)."),
    *_marks(),
)

members = _row_table(
    "alignment_members",
    _required("feature_id", BigInteger, "The line."),
    _required("dataset", *_FEATURE["dataset"]),
    _required("row", *_FEATURE["row"]),
)
