"""Generated matrices of low rank with noise and outliers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Problem:
    """The truth's entries have deviation 1."""

    shape: tuple[int, int] = (800, 800)
    rank: int = 30
    #: The largest singular value over the smallest, roughly.
    condition: float = 1
    noise: float = 0.3
    #: The deviation of the logarithms of the rows' and columns' noise levels.
    uneven: float = 0
    #: Of Student's t, which is Gaussian in the limit.
    freedom: float = 1e9
    share: float = 0.05
    sizes: tuple[float, float] = (3, 30)
    #: Outliers come in squares with this side.
    patch: int = 1
    #: Whether the factors are bumps along the rows and columns, as spectra are.
    smooth: bool = False
    seed: int = 0

    def random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    def factor(self, side: int) -> Array:
        length = self.shape[side]
        if not self.smooth:
            return self.random(side).standard_normal((length, self.rank))
        centres = self.random(side).permutation(np.linspace(0.1, 0.9, self.rank))
        return np.exp(-(((np.linspace(0, 1, length)[:, None] - centres) * 3 * self.rank) ** 2))

    @cached_property
    def truth(self) -> Array:
        weights = self.condition ** -np.linspace(0, 1, self.rank)
        product = self.factor(0) * weights @ self.factor(1).T
        return product / product.std()

    @cached_property
    def noisy(self) -> Array:
        random = self.random(2)
        levels = np.outer(*(random.lognormal(0, self.uneven, side) for side in self.shape))
        return self.truth + self.noise * levels * random.standard_t(self.freedom, self.shape)

    @cached_property
    def outliers(self) -> Array:
        random, grid = self.random(3), [side // self.patch for side in self.shape]
        chances = [self.share / 2, 1 - self.share, self.share / 2]
        values = random.choice([-1, 0, 1], grid, p=chances) * random.uniform(*self.sizes, grid)
        return values.repeat(self.patch, 0).repeat(self.patch, 1)

    @cached_property
    def data(self) -> Array:
        return self.noisy + self.outliers

    @cached_property
    def oracle(self) -> float:
        """The error of the truncated SVD, at its best rank, of the data without its outliers."""
        u, s, vt = np.linalg.svd(self.noisy, full_matrices=False)
        gains = 2 * s * ((u.T @ self.truth) * vt).sum(axis=1) - s**2
        return float(np.sqrt(np.linalg.norm(self.truth) ** 2 - gains.cumsum().max()))

    def error(self, low_rank: Array) -> float:
        """Over the oracle's."""
        return float(np.linalg.norm(low_rank - self.truth)) / self.oracle


KINDS = {
    "plain": Problem(),
    "falling spectrum": Problem(condition=10),
    "uneven noise": Problem(uneven=0.5),
    "heavy tails": Problem(freedom=5),
    "15% outliers": Problem(share=0.15),
    "small outliers": Problem(sizes=(1.5, 3)),
    "faint noise": Problem(noise=0.01),
    "tall": Problem((8000, 150), 10),
    "wide": Problem((150, 8000), 10),
    "narrow": Problem((3000, 30), 4),
    "no outliers": Problem(share=0),
    "rank 120": Problem(rank=120),
    "no gap": Problem(condition=100),
    "noise as large as the signal": Problem(noise=1, sizes=(6, 30)),
    "outliers in patches": Problem(patch=8),
    "smooth peaks": Problem(rank=8, noise=0.05, smooth=True),
}
