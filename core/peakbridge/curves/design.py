"""The linear algebra that many spline fits to the same points share."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import scipy  # It loads `sparse` on first use; that is slow, and `auto` does without.

from peakbridge.arrays import Floats, Ints
from peakbridge.curves.basis import SplineBasis

Penalty = Literal["derivative", "difference"]


class Design:
    """Several bases at the same points, for fitting each under several weightings at once.

    Arrays are indexed by weighting, then basis, then point or coefficient. Every basis is padded
    to the largest with coefficients that only the penalty sees, which therefore stay zero.
    """

    def __init__(self, x: Floats, bases: Sequence[SplineBasis], penalty: Penalty, order: int):
        self.bases = tuple(bases)
        self.width = max(basis.size for basis in bases)
        self.unpenalised = order
        self.rank = self.width - order
        located = [basis.at(x) for basis in bases]
        own_columns = np.concatenate([columns for columns, _ in located])
        values = np.concatenate([values for _, values in located])
        columns = own_columns + self.width * np.repeat(np.arange(len(bases)), len(x))[:, None]
        cells = columns[:, :, None] * self.width + own_columns[:, None, :]
        total = len(bases) * self.width
        self._values = _sparse_rows(values, columns, total)
        self._products = _sparse_rows(
            values[:, :, None] * values[:, None, :], cells, total * self.width
        )
        self._values_transposed, self._products_transposed = self._values.T, self._products.T
        self.penalty = np.stack([self._padded_penalty(basis, penalty, order) for basis in bases])
        roughness, directions = np.linalg.eigh(self.penalty)
        self.penalty_root = np.sqrt(np.abs(roughness[:, order:, None])) * directions.mT[:, order:]

    def predict(self, coefficients: Floats) -> Floats:
        """X b."""
        return self._apply(self._values, coefficients, -1)

    def gather(self, values: Floats) -> Floats:
        """X' v."""
        return self._apply(self._values_transposed, values, -1)

    def gram(self, weights: Floats) -> Floats:
        """X' W X."""
        return self._apply(self._products_transposed, weights, self.width, self.width)

    def leverage(self, inverse: Floats) -> Floats:
        """The diagonal of X A X'."""
        return self._apply(self._products, inverse, -1)

    def _apply(self, matrix: "scipy.sparse.csr_array", operand: Floats, *shape: int) -> Floats:
        product = (matrix @ operand.reshape(len(operand), -1).T).T
        return np.ascontiguousarray(product).reshape(len(operand), len(self.bases), *shape)

    def _padded_penalty(self, basis: SplineBasis, penalty: Penalty, order: int) -> Floats:
        build = basis.derivative_penalty if penalty == "derivative" else basis.difference_penalty
        own = build(order)
        padded = np.eye(self.width)
        padded[: basis.size, : basis.size] = own / np.abs(own).max()
        return padded


def _sparse_rows(values: Floats, columns: Ints, width: int) -> "scipy.sparse.csr_array":
    starts = np.arange(len(values) + 1) * values[0].size
    return scipy.sparse.csr_array(
        (values.ravel(), columns.ravel(), starts), shape=(len(values), width)
    )
