"""The parameters ζ = {α, β, m, P, v, V} of many GGIW densities, in stacked arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pmbm_tracker.ggiw.matrices import Array

DOF_OFFSET = 6.0
"""The paper's 2d + 2 for d = 2. The extent has a mean only while v exceeds it."""


@dataclass(slots=True, eq=False)
class GGIW:
    """n densities G(γ; α, β) N(ξ; m, P) IW(X; v, V). The state ξ starts x, y, vx, vy."""

    alpha: Array  # (n,)
    beta: Array  # (n,)
    m: Array  # (n, k)
    P: Array  # (n, k, k)
    v: Array  # (n,)
    V: Array  # (n, 2, 2)

    @property
    def rate(self) -> Array:
        """E[γ], (n,)."""
        return self.alpha / self.beta

    @property
    def extent(self) -> Array:
        """E[X], (n, 2, 2)."""
        return self.V / (self.v - DOF_OFFSET)[:, None, None]

    @property
    def position(self) -> Array:
        """H m, (n, 2)."""
        return self.m[:, :2]

    @property
    def position_covariance(self) -> Array:
        """H P Hᵀ, (n, 2, 2)."""
        return self.P[:, :2, :2]

    def parameters(self) -> tuple[Array, ...]:
        return self.alpha, self.beta, self.m, self.P, self.v, self.V

    def __len__(self) -> int:
        return len(self.alpha)

    def __getitem__(self, index: Array | slice) -> GGIW:
        if isinstance(index, slice) or index.dtype == bool:
            m, P, V = self.m[index], self.P[index], self.V[index]
        else:  # The same, three times as fast.
            m, P, V = self.m.take(index, 0), self.P.take(index, 0), self.V.take(index, 0)
        return GGIW(self.alpha[index], self.beta[index], m, P, self.v[index], V)

    @staticmethod
    def stack(*parts: GGIW) -> GGIW:
        filled = [part for part in parts if len(part.v)] or [parts[0]]
        if len(filled) == 1:
            return filled[0]
        return GGIW(*map(np.concatenate, zip(*map(GGIW.parameters, filled), strict=True)))

    @staticmethod
    def none(dimension: int) -> GGIW:
        """No densities, over a state of the given dimension."""
        shapes = ((), (), (dimension,), (dimension, dimension), (), (2, 2))
        return GGIW(*(np.empty((0, *shape)) for shape in shapes))
