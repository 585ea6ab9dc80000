"""The mass-difference network of a table, checked against the order of elution."""

from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from peakbridge.chemistry.formulas import formula_mass
from peakbridge.chemistry.network import ToleranceOn, mass_difference_network, rt_conflicts
from peakbridge.chemistry.on_tables.ion_params import Formula, Label
from peakbridge.operations.result import Analysis, some_names
from peakbridge.parameters import Parameters
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable

_MAX_EDGES = 10_000_000


class Transformation(Parameters):
    """A chemical change that may link two features."""

    group: Label
    """The transformation's name."""
    mass: float | None = Field(None, ge=-1e5, le=1e5)
    """The change in mass, in Da. In a directed network, a negative mass is a loss."""
    formula: Formula | None = None
    """The atoms gained, which give the mass if that is left out."""
    rt: Literal["+", "-", "?"] = "?"
    """Whether the heavier feature should elute later (`+`) or earlier (`-`); `?` is no test."""

    @model_validator(mode="after")
    def _has_mass(self) -> Self:
        if self.mass is None and self.formula is None:
            raise ValueError("give `mass` or `formula`")
        return self


class NetworkSettings(Parameters):
    transformations: Annotated[list[Transformation], Field(min_length=1, max_length=1000)]
    """The changes to look for."""
    ppm: float = Field(5, ge=0, le=200)
    """The tolerance in m/z, in ppm."""
    directed: bool = False
    """Edges run from precursor to product; otherwise from the lighter to the heavier."""
    tolerance_on: ToleranceOn = "precursor"
    """Whose m/z `ppm` applies to. `both` is about twice as wide, as in later versions of MetNet."""
    keep_conflicts: bool = False
    """Keep the edges that contradict the order of elution, marked as `rt_conflict`."""

    def edges(self, features: pd.DataFrame, max_edges: int) -> pd.DataFrame:
        """Every edge among these features (`mz`, `rt`), with its `rt_conflict`."""
        table = pd.DataFrame([one.model_dump() for one in self.transformations])
        by_formula = pd.Series(formula_mass(table["formula"]))
        table["mass"] = table["mass"].astype(float).fillna(by_formula)
        edges = mass_difference_network(
            features,
            table,
            ppm=self.ppm,
            directed=self.directed,
            tolerance_on=self.tolerance_on,
            max_edges=max_edges,
        )
        return edges.assign(rt_conflict=rt_conflicts(edges, features, table))

    def listed(self, edges: pd.DataFrame) -> pd.DataFrame:
        return edges if self.keep_conflicts else edges[~edges["rt_conflict"]]


class NetworkParams(NetworkSettings):
    """Edges between features whose m/z differ by a known transformation.

    The results have a line for each edge. A job stops at 10 million edges.
    """

    operation: Literal["network"] = "network"
    """The kind of analysis."""


def build_network(table: FeatureTable, params: NetworkParams, stages: Stages) -> Analysis:
    features = table.features
    with stages.stage("network", 0.1):
        found = params.edges(pd.DataFrame({"mz": features.mz, "rt": features.rt}), _MAX_EDGES)
    edges = params.listed(found).reset_index(drop=True)
    ends = {
        f"{name}_{end}": getattr(features, name)[edges[end]]
        for name in ("row", "mz", "rt")
        for end in ("source", "target")
    }
    results = pd.DataFrame(ends, copy=False).join(edges[["group", "error_da", "rt_conflict"]])
    stats = {
        "features": len(features),
        "edges": len(edges),
        "rt_conflicts": int(found["rt_conflict"].sum()),
        "edges_by_group": {group: int(n) for group, n in edges["group"].value_counts().items()},
    }
    losses = [one.group for one in params.transformations if (one.mass or 0) < 0]
    unmatched = f"A negative mass matches only if `directed` is true: {some_names(losses)}."
    return Analysis(params, results, stats, [unmatched] if losses and not params.directed else [])
