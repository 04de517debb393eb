"""The inputs that all solvers share, and the measures of their answers."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]
VIDEO = Path("/usr/share/doc/opencv-doc/examples/data/vtest.avi")


@dataclass
class Factored:
    """The matrix u diag(s) v'."""

    u: Array
    s: Array
    v: Array

    def dense(self) -> Array:
        return (self.u * self.s) @ self.v.T

    def norm(self) -> float:
        left, right = np.linalg.qr(self.u * self.s).R, np.linalg.qr(self.v).R
        return float(np.linalg.norm(left @ right.T))

    def error(self, truth: "Factored") -> float:
        both = Factored(
            np.hstack([self.u, truth.u]),
            np.concatenate([self.s, -truth.s]),
            np.hstack([self.v, truth.v]),
        )
        return both.norm() / truth.norm()

    def residual(self, matrix: Array) -> float:
        """The worst triplet's residual, relative to the largest value."""
        left = np.linalg.norm(matrix @ self.v - self.u * self.s, axis=0)
        right = np.linalg.norm(matrix.T @ self.u - self.v * self.s, axis=0)
        return float(np.hypot(left, right).max() / self.s.max())

    def robust_pca_objective(self, data: Array) -> float:
        low_rank = self.dense()
        nuclear = np.linalg.svd(low_rank, compute_uv=False).sum()
        return float(nuclear + np.abs(data - low_rank).sum() / np.sqrt(max(data.shape)))


def planted(m: int, n: int, rank: int, random: np.random.Generator) -> Factored:
    left, right = random.standard_normal((m, rank)), random.standard_normal((n, rank))
    return Factored(left, np.ones(rank), right)


def corrupted(
    m: int, n: int = 0, rank: int = 0, share: float = 0.1, missing: float = 0
) -> tuple[Array, Factored]:
    """With m alone, a problem of the paper's Table 1."""
    random = np.random.default_rng(1)
    shape = (m, n or m)
    truth = planted(*shape, rank or m // 10, random)
    data = truth.dense() + (random.random(shape) < share) * random.uniform(-500, 500, shape)
    data[random.random(shape) < missing] = np.nan
    return data, truth


def sampled(m: int, rank: int, oversampling: int) -> tuple[scipy.sparse.csr_array, Factored]:
    """A problem of the paper's Table 2."""
    random = np.random.default_rng(1)
    truth = planted(m, m, rank, random)
    cells = random.choice(m * m, oversampling * rank * (2 * m - rank), replace=False)
    rows, columns = np.divmod(np.sort(cells), m)
    values = np.einsum("kr,kr->k", truth.u[rows], truth.v[columns])
    cell_indices = (rows.astype(np.int32), columns.astype(np.int32))
    return scipy.sparse.csr_array((values, cell_indices), shape=(m, m)), truth


def word_counts(documents: int, words: int, topics: int = 200) -> scipy.sparse.csr_array:
    """Documents of skewed lengths. Each topic draws words by Zipf's law, in an order of its own."""
    random = np.random.default_rng(1)
    lengths = random.lognormal(3.9, 0.8, documents).astype(int) + 1
    rows = np.repeat(np.arange(documents), lengths)
    topic = (topics * random.random(documents) ** 2).astype(int)[rows]
    place = (words ** random.random(len(rows))).astype(int) - 1
    orders = np.array([random.permutation(words) for _ in range(topics + 1)])
    columns = orders[np.where(random.random(len(rows)) < 0.6, topics, topic), place]
    cells = (rows.astype(np.int32), columns.astype(np.int32))
    return scipy.sparse.csr_array((np.ones(len(rows)), cells), shape=(documents, words))


def slowly_falling(m: int, n: int) -> Array:
    """The j-th singular value is 1 / sqrt(j)."""
    random = np.random.default_rng(1)
    left, right = (np.linalg.qr(random.standard_normal((side, n))).Q for side in (m, n))
    return Factored(left, 1 / np.sqrt(np.arange(1, n + 1, dtype=np.float64)), right).dense()


def footage(start: int, frames: int = 200) -> Array:
    """Grey frames at 192 x 144, one in each column."""
    command = [
        "ffmpeg",
        "-loglevel",
        "error",
        "-ss",
        str(start),
        "-i",
        str(VIDEO),
        "-frames:v",
        str(frames),
    ]
    command += ["-vf", "scale=192:144", "-pix_fmt", "gray", "-f", "rawvideo", "-"]
    pixels = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return np.frombuffer(pixels, np.uint8).reshape(frames, -1).T.astype(np.float64)


def save(path: Path, matrix: Array | scipy.sparse.csr_array) -> None:
    """Writes the input format of files.hpp."""
    if not isinstance(matrix, np.ndarray):
        cells = matrix.tocoo()
        matrix = np.vstack([[*cells.shape, 0], np.column_stack([cells.row, cells.col, cells.data])])
    np.save(path, np.asfortranarray(matrix))


def load_sparse(path: Path) -> scipy.sparse.csr_array:
    """Reads a sparse matrix in that format."""
    table = np.load(path)
    rows, columns = table[:, :2].T.astype(np.int32)
    return scipy.sparse.csr_array(
        (table[1:, 2], (rows[1:], columns[1:])), shape=(rows[0], columns[0])
    )
