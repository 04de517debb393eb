import _thread
import pickle
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import blws

TYPES = [np.float32, np.float64, np.complex64, np.complex128]


def low_rank(rows, cols, rank=3, dtype=np.float64, seed=0):
    random = np.random.default_rng(seed)
    left, right = random.normal(size=(2, rows, rank)), random.normal(size=(2, rank, cols))
    unit = 1j if np.dtype(dtype).kind == "c" else 0
    return ((left[0] + unit * left[1]) @ (right[0] + unit * right[1])).astype(dtype)


def some(shape, share, seed=1):
    return np.random.default_rng(seed).random(shape) < share


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(
    "form", [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, aslinearoperator]
)
def test_partial_svd_agrees_with_a_dense_one(dtype, form):
    A = low_rank(70, 45, 30, dtype)
    U, s, Vh = blws.partial_svd(form(A), 4)
    left, values, right = np.linalg.svd(A.astype(complex))
    assert U.dtype == dtype
    assert error(s, values[:4]) < 1e-5
    assert error(U * s @ Vh, left[:, :4] * values[:4] @ right[:4]) < 1e-3


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("order", "CF")
def test_robust_pca_finds_a_planted_split_without_copying_or_changing_it(dtype, order):
    truth = low_rank(150, 110, 3, dtype)
    spikes = 20 * some(truth.shape, 0.05)
    D = np.array(truth + spikes, dtype, order=order)
    D.flags.writeable = False
    tracemalloc.start()
    fit = blws.robust_pca(D)
    copied = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert copied < D.nbytes / 2
    assert fit.report.converged
    assert error(fit.low_rank.dense(), truth) < 1e-3
    assert error(fit.sparse, spikes) < 1e-3


def test_plain_adm_takes_more_iterations_to_the_same_split():
    D = low_rank(150, 110, 3, np.float64) + 20 * some((150, 110), 0.05)
    fit, plain = blws.robust_pca(D), blws.robust_pca(D, factor_steps=0)
    assert fit.report.products < plain.report.products
    assert error(fit.low_rank.dense(), plain.low_rank.dense()) < 1e-5


def test_lists_integers_views_masks_and_frames_are_converted():
    A = np.arange(24).reshape(4, 6) ** 2
    for given in (A, A.tolist(), A[::-1, ::2], A.astype(">f8"), A[:1], A[:, :1], pd.DataFrame(A)):
        assert blws.partial_svd(given, np.int64(1)).s == pytest.approx(
            np.linalg.norm(np.array(given, float), 2)
        )
    truth = low_rank(40, 30, 2)
    gaps = some(truth.shape, 0.2)
    for given in (
        np.ma.masked_array(truth + 99 * gaps, gaps),
        pd.DataFrame(truth).mask(gaps).astype("Float64"),
    ):
        assert error(blws.complete(given, lam=0).dense(), truth) < 1e-3


@pytest.mark.parametrize("dtype", TYPES)
def test_a_model_predicts_folds_in_and_survives_pickling(dtype):
    truth = low_rank(150, 20, 2, dtype)
    gaps = some(truth.shape, 0.25)
    noisy = (truth + 0.1 * np.random.default_rng(2).normal(size=truth.shape)).astype(dtype)
    X = np.where(gaps, np.nan, noisy)
    model = blws.complete(X[:120], clip=(-99, 99) if dtype == np.float64 else None)
    rows, cols = np.nonzero(gaps[:120])
    assert error(model.predict(rows, cols), truth[rows, cols]) < 0.1
    assert error(model.fold_in(X[120:]).dense(), truth[120:]) < 0.1
    covered = abs(model.predict(rows, cols) - noisy[rows, cols]) < 1.96 * model.uncertainty(
        rows, cols
    )
    assert 0.88 < covered.mean() < 0.995
    again = pickle.loads(pickle.dumps(model))
    assert np.array_equal(again.dense(), model.dense())
    assert np.array_equal(again.uncertainty(), model.uncertainty())
    assert np.array_equal(again.fold_in(X[120:]).dense(), model.fold_in(X[120:]).dense())
    assert error(blws.complete(X, previous=again).dense(), truth) < 0.1


def test_sparse_ratings_keep_their_zeros_and_give_top_columns():
    truth = low_rank(60, 40, 2)
    truth[0] = 0
    rows, cols = np.nonzero(some(truth.shape, 0.6))
    model = blws.complete(sparse.coo_array((truth[rows, cols], (rows, cols))), lam=0)
    assert error(model.dense(), truth) < 1e-3
    truth[rows, cols] = -np.inf
    assert np.array_equal(model.top_columns(1).cols[1:], truth.argmax(axis=1)[1:])


def test_a_backend_starts_warm():
    W = low_rank(300, 200, 8) + 0.05 * low_rank(300, 200, 200, seed=1) / 14
    backend = blws.Backend("blws")
    cold = blws.shrink_singular_values(W, 20, backend, verify=False)
    warm = blws.shrink_singular_values(1.001 * W, 20, backend, verify=False)
    assert warm.report.products < cold.report.products / 2
    assert error(warm.s, np.linalg.svd(1.001 * W, compute_uv=False)[:8] - 20) < 1e-8


def test_a_stream_gives_each_frame_its_background_and_mask():
    random = np.random.default_rng(3)
    background = np.outer(random.uniform(50, 150, 48 * 64), np.linspace(1, 1.2, 130))
    moving = np.zeros((48, 64, 130), bool)
    for t in range(130):
        moving[20:30, 3 * t % 54 : 3 * t % 54 + 10, t] = True
    moving = moving.reshape(-1, 130)
    frames = np.where(moving, 250, background) + random.normal(0, 2, moving.shape)
    stream, mask = blws.RobustPcaStream(40), blws.ForegroundMask(64, 48)
    parts = [stream.push(frames[:, 0]), stream.push(frames[:, 1:]), stream.flush()]
    assert error(np.hstack([part.background for part in parts]), background) < 0.02
    assert (
        np.mean((np.hstack([mask(part.data, part.background) for part in parts]) > 0) != moving)
        < 0.005
    )
    assert stream.report.noise == pytest.approx(2, rel=0.3)
    assert blws.estimate_noise(frames) == pytest.approx(2, rel=0.3)
    assert blws.robust_pca(frames, noise="auto").noise == pytest.approx(2, rel=0.3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: blws.robust_pca([[1, 2, np.inf], [3, 4, 5]]), r"D\(0, 2\) is inf"),
        (lambda: blws.robust_pca(np.ones((3, 3)), lam=-1), "lambda is -1"),
        (lambda: blws.robust_pca(np.ones((3, 3)), svd="arpack"), "one of auto, blws"),
        (lambda: blws.robust_pca(np.ones((3, 3)), noise="some"), "noise is 'some'"),
        (lambda: blws.robust_pca(np.ones(3)), "2 dimensions"),
        (lambda: blws.robust_pca(np.ones((0, 3))), "0 x 3"),
        (lambda: blws.robust_pca([["a", "b"]]), "numbers"),
        (lambda: blws.partial_svd(np.eye(3), 4), "is 4"),
        (lambda: blws.partial_svd([[1, np.nan], [1, 1]], 1), r"A\(0, 1\)"),
        (lambda: blws.complete(np.eye(3), lam=1).predict(3, 0), "is 3"),
        (lambda: blws.complete(sparse.coo_array(([1, 2], ([0, 0], [1, 1])))), "more than once"),
        (lambda: blws.RobustPcaStream(1), "window is 1"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_an_operators_own_exception_reaches_the_caller():
    A = LinearOperator((50, 50), matvec=lambda x: 1 // 0, rmatvec=lambda x: 1 // 0, dtype=float)
    with pytest.raises(ZeroDivisionError):
        blws.partial_svd(A, 2)


def test_an_unfinished_solve_warns_shows_progress_and_resumes(capsys, tmp_path):
    D = low_rank(60, 50) + 20 * some((60, 50), 0.05)
    with pytest.warns(blws.ConvergenceWarning, match="2 iterations"):
        blws.robust_pca(D, max_iterations=2, progress=True)
    assert "iteration 2" in capsys.readouterr().err
    stopped = blws.robust_pca(
        D, callback=lambda now: now.iterations == 5, checkpoints=tmp_path, checkpoint_every=0
    )
    assert stopped.report.status == "cancelled"
    seen = []
    assert blws.robust_pca(D, callback=seen.append, checkpoints=tmp_path).report.converged
    assert seen[0].iterations >= 5
    with pytest.warns(blws.DataWarning):
        blws.complete(np.where(some((40, 30), 0.5), 1, np.nan))


def test_ctrl_c_stops_a_solve_from_a_thread_that_needs_the_gil():
    D = np.random.default_rng(4).normal(size=(200, 200))
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        blws.robust_pca(D, tolerance=0, max_iterations=10**9)


def test_the_example_draws_its_picture(tmp_path):
    example = Path(__file__).parents[2] / "examples/sensors.py"
    subprocess.run([sys.executable, example, tmp_path / "p.png"], check=True)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
