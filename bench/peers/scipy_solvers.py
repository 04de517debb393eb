"""ADM and SVT as their authors run them, on SciPy's PROPACK or on the Gram matrix."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse
from problems import Array, Factored
from scipy.sparse.linalg import svds

MOST_ITERATIONS = 200
propack_times: list[float] = []  # The seconds of each call.


def propack(matrix: Array, count: int, tolerance: float = 1e-6) -> Factored:
    # SciPy passes PROPACK the square of tol, and maxiter as the size of the basis.
    basis = min(min(matrix.shape), 600 + 5 * count)
    start = time.perf_counter()
    u, s, vt = svds(matrix, count, tol=tolerance**0.5, maxiter=basis, solver="propack", rng=1)
    propack_times.append(time.perf_counter() - start)
    return Factored(u[:, ::-1], s[::-1], vt[::-1].T)


def shrunk(svd: Factored, tau: float) -> Factored:
    kept = int((svd.s > tau).sum())
    return Factored(svd.u[:, :kept], svd.s[:kept] - tau, svd.v[:, :kept])


class PropackShrinker:
    """Thresholding with the rank prediction of Lin, Chen and Ma's code."""

    def __init__(self) -> None:
        self.count = 10

    def __call__(self, matrix: Array, tau: float) -> Factored:
        result = shrunk(propack(matrix, self.count), tau)
        kept, side = len(result.s), min(matrix.shape)
        self.count = min(side, kept + (1 if kept < self.count else round(0.05 * side)))
        return result


def gram_shrink(matrix: Array, tau: float) -> Factored:
    squares, vectors = np.linalg.eigh(matrix.T @ matrix)
    kept = squares > tau * tau
    values, vectors = np.sqrt(squares[kept]), vectors[:, kept]
    return Factored(matrix @ (vectors / values), values - tau, vectors)


def adm(
    data: Array,
    shrink: Callable[[Array, float], Factored],
    growth: float = 1.5,
    tolerance: float = 1e-7,
) -> Iterator[Factored]:
    """The iterates of the usual schedule, with no temporaries."""
    data = np.ascontiguousarray(data)
    weight = max(data.shape) ** -0.5
    top, size = propack(data, 1).s[0], np.linalg.norm(data)
    mu = 1.25 / top
    multiplier = data / (mu * max(top, np.abs(data).max() / weight))  # Y / mu
    low_rank, clipped, work = np.zeros_like(data), np.empty_like(data), np.empty_like(data)
    for _ in range(MOST_ITERATIONS):
        np.subtract(data, low_rank, out=clipped)
        clipped += multiplier
        np.clip(clipped, -weight / mu, weight / mu, out=clipped)
        np.add(low_rank, clipped, out=work)  # D - E + Y / mu
        iterate = shrink(work, 1 / mu)
        np.matmul(iterate.u, (iterate.v * iterate.s).T, out=low_rank)
        work -= low_rank
        multiplier -= work  # A + E - D
        yield iterate
        if np.linalg.norm(multiplier) < tolerance * size:
            return
        np.divide(work, growth, out=multiplier)
        mu *= growth


def svt(seen: scipy.sparse.csr_array) -> Iterator[Factored]:
    """The iterates of SVT with the settings of Table 2."""
    m, n = seen.shape
    tau, delta = 5 * np.sqrt(m * n), 1.2 * m * n / seen.nnz
    rows, size = seen.tocoo().row, np.linalg.norm(seen.data)
    multiplier = seen * (np.ceil(tau / (delta * propack(seen, 1).s[0])) * delta)
    residual = np.empty(seen.nnz)
    count = 1
    for _ in range(MOST_ITERATIONS):
        while (svd := propack(multiplier, count)).s[-1] > tau:
            count += 5
        iterate = shrunk(svd, tau)
        count = len(iterate.s) + 1
        left, right = np.ascontiguousarray(iterate.u * iterate.s), np.ascontiguousarray(iterate.v)
        for first in range(0, seen.nnz, 8192):  # Pieces that stay in cache.
            piece = slice(first, first + 8192)
            factors = left.take(rows[piece], 0), right.take(seen.indices[piece], 0)
            residual[piece] = seen.data[piece] - np.einsum("kr,kr->k", *factors)
        yield iterate
        if np.linalg.norm(residual) < 1e-4 * size:
            return
        multiplier.data += delta * residual
