"""Robust PCA at a given rank, in NumPy. Each yields its low-rank iterates without end."""

from collections.abc import Iterator

import numpy as np
from kinds import Array
from sklearn.utils.extmath import randomized_svd


def godec(data: Array, rank: int, outliers: int) -> Iterator[Array]:
    """GoDec (Zhou and Tao, 2011). Each projection starts from the last one's vectors."""
    basis = np.random.default_rng(0).standard_normal((data.shape[1], rank))
    rest = data
    while True:
        for _ in range(2):
            basis = np.linalg.qr(rest.T @ (rest @ basis))[0]
        low_rank = (rest @ basis) @ basis.T
        yield low_rank
        sizes = np.abs(data - low_rank)
        least = np.partition(sizes, -outliers, axis=None)[-outliers]
        rest = np.where(sizes >= least, low_rank, data)


def accaltproj(data: Array, rank: int, last_threshold: float) -> Iterator[Array]:
    """AccAltProj (Cai, Cai and Wei, 2019), whose threshold halves until it meets the noise."""
    threshold = float(np.abs(data).max()) / 4
    u, s, vt = randomized_svd(np.where(np.abs(data) > threshold, 0, data), rank, n_iter=1)
    v = vt.T
    while True:
        low_rank = (u * s) @ v.T
        yield low_rank
        threshold = max(threshold / 2, last_threshold)
        rest = np.where(np.abs(data - low_rank) > threshold, low_rank, data)
        # The SVD of its projection on the tangent space is that of a small matrix.
        right, left = rest @ v, rest.T @ u
        core = u.T @ right
        new_u, below = np.linalg.qr(right - u @ core)
        new_v, beside = np.linalg.qr(left - v @ core.T)
        turn_u, s, turn_vt = np.linalg.svd(np.block([[core, beside.T], [below, 0 * core]]))
        u, s = np.hstack([u, new_u]) @ turn_u[:, :rank], s[:rank]
        v = np.hstack([v, new_v]) @ turn_vt[:rank].T
