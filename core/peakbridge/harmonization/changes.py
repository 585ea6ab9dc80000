"""What differs between two versions of a study. It is read from the results, not from the plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.harmonization.feature_ids import members_of, shared_rows
from peakbridge.harmonization.plan import Plan, changed_parameters, parameter_values
from peakbridge.harmonization.study_tables import CHANGE_COLUMNS, StudyTables

_Line = tuple[str, object, str, object, str]
"""The cells of `CHANGE_COLUMNS`."""
_LONGEST_VALUE = 200


def list_changes(plan: Plan, before: StudyTables | None, after: StudyTables) -> pd.DataFrame:
    """The table `changes`. In a first version, everything is `added`."""
    lines = [*_dataset_changes(plan), *_sample_changes(plan, before, after)]
    lines += [("library", name, fate, "", "") for name, fate in plan.libraries]
    if before is None:
        lines += [("feature", one, "added", "", "") for one in after.kept["feature_id"].tolist()]
    else:
        lines = [*_parameter_changes(plan), *lines, *_feature_changes(plan, before, after)]
        lines += _name_changes(before, after)
    return pd.DataFrame(lines, columns=list(CHANGE_COLUMNS), dtype=object).astype("str")


def newly_retired(changes: pd.DataFrame, version: int) -> pd.DataFrame:
    """The `id`, `successor` and `version` of the ids that these changes retire."""
    own = changes[(changes["kind"] == "feature") & (changes["change"] == "retired")]
    successors = pd.array([int(text) if text else None for text in own["successor"]], dtype="Int64")
    ids = own["id"].to_numpy(np.int64)
    return pd.DataFrame({"id": ids, "successor": successors, "version": np.full(len(ids), version)})


def _parameter_changes(plan: Plan) -> Iterator[_Line]:
    old, new = plan.previous.params, plan.definition.params
    before, after = parameter_values(old), parameter_values(new)
    for name in changed_parameters(old, new):
        # These name samples, perhaps withdrawn ones, whose own lines say what changed.
        is_plain = not any(isinstance(one.get(name), dict | list) for one in (before, after))
        detail = _from_to(before.get(name), after.get(name)) if is_plain else ""
        yield "parameter", name, "changed", "", detail


def _dataset_changes(plan: Plan) -> Iterator[_Line]:
    old, new = plan.previous, plan.definition
    first_new = len(plan.staying) if old.version else 0
    added = dict(zip(new.datasets[first_new:], new.tables[first_new:], strict=True))
    for number, (name, table) in enumerate(zip(old.datasets, old.tables, strict=True), 1):
        if old.version and number not in plan.staying:
            names = set(table.sample_names)
            heirs = [name] if name in added else []
            heirs += [
                n for n, t in added.items() if 2 * len(names & {*t.sample_names}) > len(names)
            ]
            yield "dataset", name, "replaced" if heirs else "removed", "".join(heirs[:1]), ""
    for name, table in added.items():
        yield "dataset", name, "added", "", f"{len(table.sample_names):,} samples"


def _sample_changes(plan: Plan, before: StudyTables | None, after: StudyTables) -> Iterator[_Line]:
    new = after.samples.set_index("sample")
    old = new.iloc[:0] if before is None else before.samples.set_index("sample")
    withdrawn = set(plan.definition.withdrawn) - set(plan.previous.withdrawn)
    for name in old.index.difference(new.index, sort=False):
        if name not in withdrawn:
            yield "sample", name, "removed", "", f"with {old.loc[name, 'dataset']}"
    yield from (("sample", name, "withdrawn", "", "") for name in sorted(withdrawn))
    for name in new.index.difference(old.index, sort=False):
        yield "sample", name, "added", "", f"with {new.loc[name, 'dataset']}"

    common = old.index.intersection(new.index, sort=False)
    columns = list(dict.fromkeys([*new, *old]))
    was, now = (
        frame.reindex(common, columns=columns).astype("str").fillna("") for frame in (old, new)
    )
    differs = (was != now).to_numpy()
    for at in np.flatnonzero(differs.any(axis=1)).tolist():
        facts = (
            f"{columns[n]}: {_from_to(was.iat[at, n], now.iat[at, n])}"
            for n in np.flatnonzero(differs[at]).tolist()
        )
        yield "sample", common[at], "changed", "", "; ".join(facts)
    yield from _remeasured_samples(plan, set(common))


def _remeasured_samples(plan: Plan, common: set[str]) -> Iterator[_Line]:
    """The earlier samples that have lost or gained a run, such as those of a replaced batch."""
    old, new, notes = plan.previous, plan.definition, dict[str, list[str]]()
    runs = [(old, n, "removed") for n in range(1, len(old.tables) + 1) if n not in plan.staying]
    runs += [(new, n, "added") for n in range(len(plan.staying) + 1, len(new.tables) + 1)]
    for definition, number, fate in runs:
        for name in common.intersection(one.name for one in definition.samples_of(number)):
            note = f"its run in {definition.datasets[number - 1]} is {fate}"
            notes.setdefault(name, []).append(note)
    for name in sorted(notes):
        yield "sample", name, "remeasured", "", "; ".join(notes[name])


def _feature_changes(plan: Plan, before: StudyTables, after: StudyTables) -> Iterator[_Line]:
    old, new = (tables.features.set_index("feature_id") for tables in (before, after))
    earlier = members_of(before.features, plan.numbers).rename(columns={"feature_id": "earlier_id"})
    present = members_of(after.features, {n: n for n in plan.numbers.values()}).drop(columns="kept")
    flows = shared_rows(present, earlier)
    moves = flows[flows["feature_id"] != flows["earlier_id"]]
    moves = moves.sort_values(["shared", "feature_id"], ascending=[False, True])
    successors = moves.drop_duplicates("earlier_id").set_index("earlier_id")["feature_id"].to_dict()

    lines: list[_Line] = []
    for one in old.index.difference(new.index).tolist():
        why = "its rows joined another feature" if one in successors else "its dataset was removed"
        was = "it was delivered" if old.at[one, "kept"] else "it was not delivered"
        lines.append(("feature", one, "retired", successors.get(one, ""), f"{why}; {was}"))
    was_kept, is_kept = old.index[old["kept"]], new.index[new["kept"]]
    lines += [("feature", one, "added", "", "") for one in is_kept.difference(was_kept).tolist()]
    for one in was_kept.intersection(new.index).difference(is_kept).tolist():
        lines.append(("feature", one, "dropped", "", str(new.at[one, "reason"])))
    for source, target, count in moves[["earlier_id", "feature_id", "shared"]].to_numpy().tolist():
        if source in new.index:
            lines.append(("feature", source, "split", target, f"{count} of its rows moved there"))
        if target in old.index:
            lines.append(("feature", target, "merged", "", f"it took {count} rows of {source}"))
    common = was_kept.intersection(is_kept)
    if plan.keeps_values:
        common = common.intersection(pd.Index([*moves["earlier_id"], *moves["feature_id"]]))
    lines += _changed_values(plan, before, after, common.to_numpy())
    return iter(sorted(lines, key=lambda line: int(str(line[1]))))


def _name_changes(before: StudyTables, after: StudyTables) -> Iterator[_Line]:
    """The names that came, went or changed, among the features of both versions."""
    both = before.features[["feature_id", "name"]].merge(
        after.features[["feature_id", "name"]], on="feature_id"
    )
    for one, old, new in both[both["name_x"] != both["name_y"]].itertuples(index=False):
        fate = "changed" if old and new else "added" if new else "removed"
        yield "name", one, fate, "", _from_to(old, new)


def _changed_values(plan: Plan, before: StudyTables, after: StudyTables, ids: Any) -> list[_Line]:
    """Compare these features in the samples whose runs have stayed."""
    new, lines = plan.definition, list[_Line]()
    stayed = {one.name for n in plan.numbers.values() for one in new.samples_of(n)}
    names = [name for name in before.samples["sample"] if name in stayed]
    old_columns, new_columns = (
        pd.Index(tables.samples["sample"]).get_indexer(pd.Index(names))
        for tables in (before, after)
    )
    for start in range(0, len(ids), after.block_height):
        some = ids[start : start + after.block_height]
        was, now = before.values(some)[:, old_columns], after.values(some)[:, new_columns]
        counts = ((was != now) & ~(np.isnan(was) & np.isnan(now))).sum(axis=1)
        lines += [
            ("feature", one, "changed", "", f"{count:,} of {len(names):,} values")
            for one, count in zip(some.tolist(), counts.tolist(), strict=True)
            if count
        ]
    return lines


def _from_to(before: object, after: object) -> str:
    texts = ("none" if one in (None, "") else str(one)[:_LONGEST_VALUE] for one in (before, after))
    return " -> ".join(texts)
