import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from test_solvers import TYPES, error, low_rank, some

import blws


def exact(W, tau):
    U, s, Vh = np.linalg.svd(W, full_matrices=False)
    return U * np.maximum(s - tau, 0) @ Vh


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_soft_impute_ends_where_it_does_with_numpys_svd(dtype, form):
    M = low_rank(90, 70, 3, dtype)
    known = some(M.shape, 0.7)
    shrink = blws.Thresholder("blws")
    fit = shrink(form(M * known), 5)
    X = exact(M * known, 5)
    for _ in range(12):
        misfit = form((M - fit.dense()) * known)
        fit = shrink(blws.SparsePlusLowRank(misfit, fit.U * fit.s, fit.V), 5)
        X, last = exact(np.where(known, M, X), 5), X
    assert fit.U.dtype == dtype
    assert fit.verified
    assert fit.absolute_tolerance > 0
    assert error(fit.dense(), X) < error(last, X)


def test_truncating_verifying_and_resetting():
    W, drift = low_rank(80, 90, 40), low_rank(80, 90, 40, seed=1)
    shrink = blws.Thresholder("blws")
    for call in range(4):
        fit = shrink.truncate(W + 1e-3 * call * drift, 5)
    assert fit.rank == 5
    assert fit.absolute_tolerance > 0
    W += 4e-3 * drift
    assert error(shrink.truncate(W, 5, verify=True).s, np.linalg.svd(W)[1][:5]) < 1e-10
    shrink.reset()
    assert shrink.truncate(W + 1e-3 * drift, 5).absolute_tolerance == 0
    assert shrink(W, 1, max_rank=2).capped


def test_a_sum_takes_the_widest_type_and_a_weight():
    A, L, R = (
        sparse.eye_array(30, 20, dtype=np.float32),
        low_rank(30, 2, 2, complex),
        np.ones((20, 2)),
    )
    values = np.linalg.svd(3 * A.toarray() + L @ R.T)[1]
    assert error(blws.partial_svd(blws.SparsePlusLowRank(A, L, R, 3), 2).s, values[:2]) < 1e-9
    assert blws.partial_svd(blws.SparsePlusLowRank(A, L, R), 0.5).rank == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda shrink: shrink([[1, np.nan], [1, 1]], 1), r"W\(0, 1\) is nan"),
        (lambda shrink: shrink(sparse.csr_array([[1, np.inf]]), 1), r"W\(0, 1\) is inf"),
        (lambda shrink: shrink(np.eye(3), None), "tau is None"),
        (lambda shrink: shrink.truncate(np.eye(3), 1.5), "k is 1.5"),
        (lambda shrink: shrink(blws.SparsePlusLowRank(np.eye(3), [1, 2], [1, 2, 3]), 1), "L is 2"),
        (lambda shrink: shrink(blws.SparsePlusLowRank([[1]], [np.nan], [1]), 1), "NaN"),
        (lambda shrink: shrink(blws.SparsePlusLowRank([[1]], [1], [1], 1j), 1), "weight is 1j"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(blws.Thresholder())


def test_a_reported_residual_is_the_true_one():
    A = np.linalg.qr(np.random.default_rng(53).normal(size=(20, 4)))[0].T.astype(np.float32)
    for options in ({}, {"verify": False}, {"absolute_tolerance": 1e-6}):
        fit = blws.partial_svd(A, 4, svd="blws", **options)
        residual = np.linalg.norm(A.astype(float) @ fit.V - fit.U * fit.s, axis=0).max()
        assert residual < min(1e-5, fit.report.primal_residual + 1e-6)


def test_the_example_recovers_its_matrix():
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples/own_loop.py"))
    assert error(names["X"], names["M"]) < 0.05
