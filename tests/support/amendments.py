"""What must hold between any two successive versions of a study."""

import pandas as pd


def values(result):
    return result.abundances.set_index("feature_id")


def _members(result, others):
    """The id of each row of the datasets that both versions have."""
    ids = {}
    for number, table in enumerate(result.tables, 1):
        if any(table.summary.preview == other.summary.preview for other in others.tables):
            rows = result.features.dropna(subset=f"row_{number}")
            keys = ((table.name, row) for row in rows[f"row_{number}"])
            ids |= dict(zip(keys, rows["feature_id"], strict=True))
    return ids


def assert_ids_stand(earlier, later):
    """An id keeps some of its rows or is retired, and a new id has never been used before."""
    old, new = _members(earlier, later), _members(later, earlier)
    assert old.keys() == new.keys()
    before, after = (set(one.features["feature_id"]) for one in (earlier, later))
    assert later.features["feature_id"].is_unique
    assert before & after == {old[key] for key in old if old[key] == new[key]}
    assert before - after == set(later.retired["id"]) - set(earlier.retired["id"])
    assert not after & set(later.retired["id"])
    for retired in before - after:
        heirs = {new[key] for key in old if old[key] == retired}
        assert later.follow(retired) in (heirs or {None})
    labels = [one.features.set_index("feature_id")["label"] for one in (earlier, later)]
    assert labels[0][list(before & after)].equals(labels[1][list(before & after)])


def assert_changes_tell_the_truth(earlier, later):
    def listed(kind, *changes):
        own = later.changes[(later.changes["kind"] == kind) & later.changes["change"].isin(changes)]
        return set(own["id"].astype(int) if kind == "feature" else own["id"])

    old, new = values(earlier), values(later)
    assert listed("sample", "added") == set(new) - set(old)
    assert listed("sample", "withdrawn", "removed") >= set(old) - set(new)
    assert not listed("sample", "withdrawn", "removed") & set(new)
    assert listed("feature", "added") == set(new.index) - set(old.index)
    gone = listed("feature", "dropped") | (listed("feature", "retired") & set(old.index))
    assert gone == set(old.index) - set(new.index)
    samples = [name for name in old if name in new and name not in listed("sample", "remeasured")]
    ids = old.index.intersection(new.index)
    was, now = (one.loc[ids, samples].fillna(-1) for one in (old, new))
    assert listed("feature", "changed") == set(ids[(was != now).any(axis="columns")])
    was, now = (one.samples.set_index("sample").astype("str") for one in (earlier, later))
    both = pd.concat([was, now], keys=[0, 1]).fillna("")
    described = {name for name in was.index if name in now.index}
    differing = {name for name in described if not both.loc[0, name].equals(both.loc[1, name])}
    assert listed("sample", "changed") == differing
