"""Least squares for many features at once, each with its own missing samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbridge.arrays import Bools, Floats

# As in R: a column that keeps less than this share of its length depends on the earlier ones.
_DEPENDENT = 1e-7


@dataclass(frozen=True, eq=False)
class Decomposition:
    """For each feature, the QR decomposition of the design's rows that it has values for."""

    basis: Floats
    """Features by coefficients by samples; zero for unused samples and dependent columns."""
    triangle: Floats
    independent: Bools
    """Features by coefficients."""

    @classmethod
    def of(cls, design: Floats, used: Bools) -> Self:
        """Gram-Schmidt, without pivoting, so that the later of two dependent columns goes."""
        count, width = len(used), design.shape[1]
        basis = np.where(used[:, None, :], design.T, 0.0)
        triangle = np.zeros((count, width, width))
        independent = np.zeros((count, width), dtype=bool)
        for j in range(width):
            column, earlier = basis[:, j], basis[:, :j]
            original = np.linalg.norm(column, axis=1)
            for _ in range(2):  # The second pass removes what rounding left of the first.
                overlap = np.einsum("fkn,fn->fk", earlier, column)
                column -= np.einsum("fk,fkn->fn", overlap, earlier)
                triangle[:, :j, j] += overlap
            length = np.linalg.norm(column, axis=1)
            independent[:, j] = length > _DEPENDENT * original
            triangle[:, j, j] = np.where(independent[:, j], length, 1.0)
            column *= (independent[:, j] / triangle[:, j, j])[:, None]
        return cls(basis, triangle, independent)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """Coordinates in the basis, and the length of the residuals. Unused samples must hold 0."""
        coordinates = np.einsum("fkn,fn->fk", self.basis, values)
        residuals = values - np.einsum("fk,fkn->fn", coordinates, self.basis)
        return coordinates, np.linalg.norm(residuals, axis=1)

    def coefficients(self, coordinates: Floats) -> Floats:
        """The design's coefficients at these coordinates; NaN for a dependent column."""
        solved = np.linalg.solve(self.triangle, coordinates[..., None])[..., 0]
        return np.where(self.independent, solved, np.nan)
