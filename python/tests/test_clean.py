import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from test_saved import COMMAND, needs_command
from test_solvers import TYPES, error, low_rank, some

import blws


def noisy(dtype=np.float64):
    truth = low_rank(300, 60, 3, dtype)
    wrong = some(truth.shape, 0.03)
    D = truth + 0.1 * np.random.default_rng(2).normal(size=truth.shape) + 20 * wrong
    return D.astype(dtype), truth, wrong


@pytest.mark.parametrize("dtype", TYPES)
def test_clean_finds_the_planted_parts_in_either_order(dtype):
    D, truth, wrong = noisy(dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = blws.clean(D, cut=5)
    assert fit.report.converged and fit.report.rank == 3 and fit.report.model == "factors"
    assert fit.low_rank.U.dtype == dtype and error(fit.low_rank.dense(), truth) < 0.02
    assert fit.report.noise == pytest.approx(0.1, rel=0.15)
    assert np.array_equal(fit.flagged, wrong) and np.array_equal(abs(fit.scores) > 5, wrong)
    assert sparse.issparse(fit.outliers) and fit.outliers.nnz == fit.report.flagged
    assert np.allclose(fit.outliers.toarray(), wrong * (D - fit.low_rank.dense()), atol=1e-4)
    assert np.array_equal(blws.clean(np.asfortranarray(D), cut=5).scores, fit.scores)
    assert np.array_equal(pickle.loads(pickle.dumps(fit)).flagged, wrong)


def test_a_frame_keeps_its_labels_and_its_other_cells():
    D, truth, wrong = noisy()
    D[4, 5] = np.nan
    frame = pd.DataFrame(D, index=np.arange(300) * 2).assign(year=2020)
    fit = blws.clean(frame, cut=5)
    cleaned = fit.cleaned(frame)
    assert cleaned.index.equals(frame.index) and cleaned["year"].equals(frame["year"])
    values, replaced = cleaned.to_numpy()[:, :60], wrong | np.isnan(D)
    assert np.array_equal(values[~replaced], D[~replaced])
    assert abs(values - truth)[replaced].max() < 0.3
    with pytest.raises(ValueError, match="not those that were cleaned"):
        fit.cleaned(frame[::-1])


def test_options_errors_and_warnings(monkeypatch):
    D = noisy()[0]
    assert blws.clean(D, rank=5, svd="lanczos").low_rank.rank == 5
    assert blws.clean(D, max_rank=2).report.rank_limited
    assert blws.clean(D, callback=lambda report: True).report.status == "cancelled"
    with pytest.raises(ValueError, match="rank is 61"):
        blws.clean(D, rank=61)
    with pytest.raises(ValueError, match=r"D\(0, 1\) is inf"):
        blws.clean([[1, np.inf], [2, 3]])
    with pytest.raises(ValueError, match="D is 0 x 3"):
        blws.clean(np.empty((0, 3)))
    with pytest.warns(blws.ConvergenceWarning, match="raise max_iterations$"):
        blws.clean(D, max_iterations=1)
    with pytest.warns(blws.DataWarning, match="no low-rank structure"):
        blws.clean(np.random.default_rng(0).normal(size=(50, 40)))
    with pytest.warns(blws.DataWarning, match="not sparse.*blws.clean"):
        assert blws.robust_pca(D[:60]).report.not_sparse
    monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    with pytest.raises(ImportError, match="needs SciPy"):
        _ = blws.clean(D).outliers


@needs_command
def test_the_command_gives_the_same_answer_in_the_same_type(tmp_path):
    D = noisy(np.float32)[0]
    np.save(tmp_path / "d.npy", D)
    subprocess.run([COMMAND, "clean", tmp_path / "d.npy", "--out", tmp_path / "out"], check=True)
    fit = blws.clean(D.astype(float))
    assert np.allclose(np.load(tmp_path / "out/scores.npy"), fit.scores, atol=1e-3)
    cleaned = np.load(tmp_path / "out/cleaned.npy")
    assert cleaned.dtype == np.float32 and np.allclose(cleaned, fit.cleaned(D), atol=1e-4)
