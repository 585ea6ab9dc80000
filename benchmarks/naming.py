"""How many features real compound libraries name rightly, through `harmonize`.

A name is wrong if its entry or its feature is in the truth with another partner.
"""

import pandas as pd

from peakbridge import Harmonization, harmonize, read_table
from tests.support.reference_data import ROOT

DATA = ROOT / "data"


def unnamed_study(name):
    table = pd.read_csv(DATA / f"tables/{name}.csv").drop(columns=["feature", "identity", "adduct"])
    return harmonize([read_table(table)], {"correction": None, "quality": None})


def names(study: Harmonization, library, max_fdr=0.05):
    result = harmonize(based_on=study, libraries=[library], params={"naming": {"max_fdr": max_fdr}})
    return result.features[result.features["library"] != ""]


def score(found, truth):
    is_right = found.merge(
        truth, "left", left_on=["library_id", "row_1"], right_on=["library_id", "row"]
    )["row"].notna()
    is_judged = found["library_id"].isin(truth["library_id"]) | found["row_1"].isin(truth["row"])
    return pd.Series({"right": is_right.sum(), "wrong": is_judged.sum() - is_right.sum()})


def main():
    study, truth = unnamed_study("plasma30"), pd.read_csv(DATA / "libraries/truth.csv")
    libraries = {
        name: pd.read_csv(DATA / f"libraries/{name}.csv") for name in truth["library"].unique()
    }
    for title, dropped in {"As given": [], "Without adducts": ["adduct"]}.items():
        for max_fdr in (0.05, 0.2):
            total = sum(
                score(names(study, libraries[name].drop(columns=dropped), max_fdr), own)
                for name, own in truth.groupby("library")
            )
            print(f"{title}, at {max_fdr}: {total['right']} right, {total['wrong']} wrong")

    lists = [
        read_table(library).features.to_frame()[["id", "mz", "rt"]]
        for library in libraries.values()
    ]
    spoilt = {
        "m/z 100 ppm higher": [one.assign(mz=one["mz"] * 1.0001) for one in lists],
        "m/z higher by 7.3": [one.assign(mz=one["mz"] + 7.3) for one in lists],
        "shuffled RTs": [
            one.assign(rt=one["rt"].sample(frac=1, random_state=0).to_numpy()) for one in lists
        ],
    }
    for title, own in spoilt.items():
        print(f"With {title}, at 0.2: {[len(names(study, one, 0.2)) for one in own]} names")

    source, target = (pd.read_csv(DATA / f"tables/plasma{n}.csv") for n in (30, 20))
    is_named = ~source["identity"].str.match(r"P30#\d+$", na=True)
    found = names(
        unnamed_study("plasma20"), source.loc[is_named, ["identity", "adduct", "mz", "rt"]]
    )
    agreeing = (target["identity"].to_numpy()[found["row_1"] - 1] == found["name"]).sum()
    print(f"{is_named.sum()} names of plasma30 give plasma20 {len(found)}; {agreeing} agree")


if __name__ == "__main__":
    main()
