"""Mass-difference networks and their retention check, after MetNet, as edge lists."""

from typing import Literal

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.inputs import Table, as_frame, as_vector
from peakbridge.arrays.windows import SortedValues
from peakbridge.errors import LimitError, ParameterError

ToleranceOn = Literal["precursor", "both"]
MAX_EDGES = 20_000_000
_CANDIDATES_PER_EDGE = 10
_EXPECTED_SHIFT = {"+": 1, "-": -1, "?": 0}


def mass_difference_network(
    features: Table,
    transformations: Table,
    *,
    ppm: float = 5.0,
    directed: bool = False,
    tolerance_on: ToleranceOn = "precursor",
    max_edges: int = MAX_EDGES,
) -> pd.DataFrame:
    """An edge for each pair of features (`mz`) and transformation (`group`, `mass`) that fit.

    `source` and `target` are labels from the features' index: precursor and product if `directed`,
    where a negative mass is a loss, and else the lighter and the heavier. `transformation` is a
    position in that table, and `error_da` is observed minus expected. `ppm` applies to the
    precursor's m/z, as in MetNet 1.5, or to both, as in later versions.

    In R: `structural`.

    >>> oxidation = {"group": ["O"], "mass": [15.9949]}
    >>> edges = mass_difference_network({"mz": [200, 215.9949]}, oxidation)
    >>> edges[["source", "target", "group"]].to_numpy().tolist()
    [[0, 1, 'O']]
    """
    nodes = as_frame(features, "features", ["mz"])
    table = as_frame(transformations, "transformations", ["group", "mass"])
    if not 0 <= ppm < 1e5 or tolerance_on not in ("precursor", "both"):
        raise ParameterError("Give a `ppm` of 0 to 1e5, and `tolerance_on` 'precursor' or 'both'.")
    mz, masses = as_vector(nodes["mz"], "mz"), as_vector(table["mass"], "mass")
    search = _Search(mz, ppm * 1e-6, tolerance_on, _CANDIDATES_PER_EDGE * max_edges + 2 * len(mz))
    found, total = [np.empty((3, 0), dtype=np.int64)], 0
    for number, mass in enumerate(masses):
        source, target = search.directed(mass) if directed else search.undirected(mass)
        found.append(np.stack([source, target, np.full(len(source), number)]))
        if (total := total + len(source)) > max_edges:
            raise LimitError(
                f"The network has more than {max_edges:,} edges; "
                "lower `ppm` or give fewer transformations."
            )
    edges = np.concatenate(found, axis=1)
    source, target, kind = edges[:, np.argsort(edges[0] * len(mz) + edges[1], kind="stable")]
    return pd.DataFrame(
        {
            "source": nodes.index.take(source),
            "target": nodes.index.take(target),
            "transformation": kind,
            "group": table["group"].array.take(kind),
            "error_da": mz[target] - mz[source] - masses[kind],
        },
        copy=False,
    )


def rt_conflicts(edges: Table, features: Table, transformations: Table) -> Bools:
    """Which edges contradict the elution order; `edges[~rt_conflicts(...)]` is MetNet's result.

    A transformation's `rt` is `+` if the heavier feature should elute later, `-` if earlier and `?`
    for no test. Equal or missing times pass. One conflict marks all the edges of its pair.

    In R: `rtCorrection`.
    """
    links = as_frame(edges, "edges", ["source", "target", "group"])
    nodes = as_frame(features, "features", ["mz", "rt"])
    rules = as_frame(transformations, "transformations", ["group", "mass", "rt"])
    expected = rules["rt"].map(_EXPECTED_SHIFT)
    if expected.isna().any():
        raise ParameterError("A transformation's `rt` must be '+', '-' or '?'.")
    source, target = (_positions(nodes, links[end]) for end in ("source", "target"))
    mz, rt = as_vector(nodes["mz"], "mz"), as_vector(nodes["rt"], "rt")
    shift = np.sign(mz[target] - mz[source]) * np.sign(rt[target] - rt[source])
    failed = (shift < 0) & links["group"].isin(rules["group"][expected > 0]).to_numpy()
    failed |= (shift > 0) & links["group"].isin(rules["group"][expected < 0]).to_numpy()
    pair = pd.Series(source * len(nodes) + target)
    return pair.isin(pair[failed]).to_numpy()


def _positions(nodes: pd.DataFrame, labels: "pd.Series[int]") -> Ints:
    if not nodes.index.is_unique:
        raise ParameterError("Give each line of `features` a label of its own.")
    positions = nodes.index.get_indexer(pd.Index(labels))
    if (positions < 0).any():
        absent = labels.iloc[int(positions.argmin())]
        raise ParameterError(f"`features` lacks {absent}, which the network has; give them all.")
    return positions


class _Search:
    """Sweeps the sorted m/z for candidates, then puts each to the exact test."""

    def __init__(
        self, mz: Floats, error: float, tolerance_on: ToleranceOn, candidates: int
    ) -> None:
        self._candidates_left = candidates
        self._mz = mz
        self._sorted = SortedValues(mz)
        self._error = error
        self._product_error = error if tolerance_on == "both" else 0.0

    def directed(self, mass: float) -> tuple[Ints, Ints]:
        precursor, product, low, high = self._candidates(mass)
        fits = (low <= mass) & (mass <= high)
        return precursor[fits], product[fits]

    def undirected(self, mass: float) -> tuple[Ints, Ints]:
        """Each pair once, whichever of the two is taken for the precursor."""
        pairs = np.sort(np.concatenate([self._unordered(shift, mass) for shift in (mass, -mass)]))
        one, other = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(len(self._mz), 1))
        swap = self._mz[one] > self._mz[other]
        return np.where(swap, other, one), np.where(swap, one, other)

    def _unordered(self, shift: float, mass: float) -> Ints:
        """The pairs about `shift` apart whose distance fits `mass`, each as one number."""
        one, other, low, high = self._candidates(shift)
        least, most = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
        if self._product_error:
            least[(low < 0) & (high > 0)] = 0
        fits = (least <= mass) & (mass <= most)
        one, other = one[fits], other[fits]
        return np.asarray(np.minimum(one, other) * len(self._mz) + np.maximum(one, other))

    def _candidates(self, mass: float) -> tuple[Ints, Ints, Floats, Floats]:
        """Precursors and products, with the least and the most that their difference can be."""
        mz, error, product_error = self._mz, self._error, self._product_error
        reach = (np.abs(mz) * error + np.abs(mz + mass) * product_error) * (1 + 4 * error)
        precursor, product = self._sorted.pairs(mz + mass, reach, self._candidates_left)
        self._candidates_left -= len(product)
        low = mz[product] / (1 + product_error) - mz[precursor] / (1 - error)
        high = mz[product] / (1 - product_error) - mz[precursor] / (1 + error)
        return precursor, product, low, high
