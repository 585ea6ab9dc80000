"""Scoring alignments against known truth, for tests and benchmarks."""

import json
from dataclasses import astuple, dataclass
from itertools import combinations

import pandas as pd

import peakbridge
from peakbridge.simulate import simulate


@dataclass(frozen=True)
class Score:
    right: int
    wrong: int
    missed: int

    @property
    def f1(self):
        return 2 * self.right / max(2 * self.right + self.wrong + self.missed, 1)

    @property
    def recall(self):
        return self.right / max(self.right + self.missed, 1)

    @property
    def wrong_share(self):
        return self.wrong / max(self.right + self.wrong, 1)


def row_pairs(frame):
    return set(zip(frame["row_x"], frame["row_y"], strict=True))


def score(matches, truth, *, partial=False):
    """Where the truth is `partial`, only matches with a feature in it are judged."""
    if partial:
        known = matches["row_x"].isin(truth["row_x"]) | matches["row_y"].isin(truth["row_y"])
        matches = matches[known]
    # Row 0 says that the other feature has no partner.
    found, true = row_pairs(matches), {pair for pair in row_pairs(truth) if all(pair)}
    return Score(len(found & true), len(found - true), len(true - found))


def score_case(folder, matches):
    """Against a case folder's truth.csv, which its case.json calls partial or complete."""
    partial = json.loads((folder / "case.json").read_text())["truth"] == "partial"
    return score(matches, pd.read_csv(folder / "truth.csv"), partial=partial)


def read_case(folder):
    return [peakbridge.read_table(folder / name) for name in ("x.csv", "y.csv")]


def standard_cases(folder):
    """Name, tables and truth of each two lists of standards that share 30 or more compounds."""
    frames = {path.stem: pd.read_csv(path) for path in sorted(folder.glob("*.csv"))}
    tables = {name: peakbridge.read_table(f.drop(columns="compound")) for name, f in frames.items()}
    rows = {name: f[["compound"]].assign(row=f.index + 1) for name, f in frames.items()}
    for x, y in combinations(frames, 2):
        if len(truth := rows[x].merge(rows[y], on="compound")) >= 30:
            yield f"{x}:{y}", [tables[x], tables[y]], truth


def library_cases(folder):
    """Name, tables and partial truth of each library against the unnamed plasma table."""
    plasma = pd.read_csv(folder.parent / "tables/plasma30.csv")
    run = peakbridge.read_table(plasma.drop(columns=["feature", "identity", "adduct"]))
    known = pd.read_csv(folder / "truth.csv").rename(columns={"row": "row_y"})
    for name, truth in known.groupby("library"):
        entries = pd.read_csv(folder / f"{name}.csv")
        truth = truth.merge(entries.assign(row_x=entries.index + 1), on="library_id")
        yield name, [peakbridge.read_table(folder / f"{name}.csv"), run], truth


def score_study(alignment, simulation):
    """Over all pairs of features that share a line, or that should."""

    def pairs_within(frame, columns):
        sizes = frame.groupby(columns).size()
        return int((sizes * (sizes - 1) // 2).sum())

    members = alignment.consensus.members.merge(simulation.truth, on=["dataset", "row"])
    right = pairs_within(members, ["feature_id", "ion"])
    wrong = pairs_within(members, ["feature_id"]) - right
    return Score(right, wrong, pairs_within(simulation.truth, ["ion"]) - right)


def read_study(folder):
    return [peakbridge.read_table(path) for path in sorted(folder.glob("t[0-9]*.csv"))]


def score_real_study(folder, alignment):
    """Over every two tables, against a truth.csv with `table_x` and `table_y`."""
    partial = json.loads((folder / "case.json").read_text())["truth"] == "partial"
    truth, rows = pd.read_csv(folder / "truth.csv"), alignment.consensus.rows(len(alignment.tables))
    scores = []
    for x, y in combinations(range(1, rows.shape[1] + 1), 2):
        together = pd.DataFrame({"row_x": rows[:, x - 1], "row_y": rows[:, y - 1]})
        known = truth[(truth["table_x"] == x) & (truth["table_y"] == y)]
        scores.append(astuple(score(together[together.all(axis=1)], known, partial=partial)))
    return Score(*map(sum, zip(*scores, strict=True)))


def simulated(options=None, **settings):
    """A simulation, and its tables as read."""
    simulation = simulate(settings)
    numbered = enumerate(simulation.tables, 1)
    tables = [peakbridge.read_table(frame, options, name=f"batch{n}") for n, frame in numbered]
    return simulation, tables
