"""What users pass is read as they mean it, or refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from test_solvers import error, low_rank, some

import blws

TRUTH = low_rank(40, 12, 2)
GAPS = some(TRUTH.shape, 0.15)
HOLED = np.where(GAPS, np.nan, TRUTH)
DATES = pd.Series(pd.date_range("2024-01-01", periods=40)).mask(GAPS[:, 0])


@pytest.mark.parametrize(
    "times", [DATES, DATES.dt.tz_localize("UTC"), DATES - DATES[0], DATES.dt.to_period("D")]
)
def test_times_are_carried_through_or_refused_by_name(times):
    frame = pd.DataFrame(HOLED).add_prefix("x").assign(when=times)
    filled = blws.complete(frame, lam=0).filled()
    pd.testing.assert_series_equal(filled.when, frame.when)
    assert error(filled.iloc[:, :12].to_numpy(), TRUTH) < 1e-3
    for call in (blws.robust_pca, blws.estimate_noise, blws.RobustPCA().fit):
        with pytest.raises(ValueError, match="'when'"):
            call(frame)
    with pytest.raises(ValueError, match="'when'"):
        blws.RobustPcaStream().push(frame.when)


def test_every_kind_of_gap_is_a_gap():
    objects = np.where(GAPS, pd.NA, TRUTH.astype(object))
    masked = np.ma.masked_array(TRUTH + 99 * GAPS, GAPS)
    for given in (objects, pd.DataFrame(objects), objects.tolist(), list(masked)):
        assert error(np.asarray(blws.complete(given, lam=0).filled(), float), TRUTH) < 1e-3
    assert error(blws.LowRankImputer(lam=0).fit_transform(masked), TRUTH) < 1e-3
    codes = pd.DataFrame({"a": [1, 2, 3, 2] * 5, "b": pd.Categorical([1, 2, 3, None] * 5)})
    assert blws.complete(codes, lam=0).filled().b[3] == 2
    assert np.abs(blws.robust_pca(codes).low_rank.dense()).max() < 4


@pytest.mark.parametrize(("low", "high"), [(0, None), (None, 0.5), (None, None)])
def test_clip_may_have_one_end(low, high):
    found = blws.complete(HOLED, lam=0, clip=(low, high)).dense()
    assert error(found, np.clip(TRUTH, -99 if low is None else low, high)) < 1e-3


@pytest.mark.parametrize("form", [sparse.bsr_array, sparse.dia_array])
def test_zeros_that_may_be_padding_are_refused(form):
    keywords = {"blocksize": (2, 2)} if form is sparse.bsr_array else {}
    with pytest.raises(ValueError, match="padding"):
        blws.complete(form(np.where(GAPS, 0, TRUTH), **keywords))
    assert error(blws.complete(form(TRUTH, **keywords), lam=0).dense(), TRUTH) < 1e-3


def test_robust_pca_labels_its_parts_and_matches_new_rows_by_label():
    frame = pd.DataFrame(TRUTH, index=[f"r{i}" for i in range(40)]).add_prefix("c")
    fit = blws.robust_pca(frame)
    smooth, spikes = fit.parts()
    pd.testing.assert_frame_equal(smooth + spikes, frame, atol=1e-4)
    assert isinstance(fit.sparse, np.ndarray)
    np.testing.assert_allclose(fit.split_columns(frame[::-1]), fit.split_columns(frame))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_partial_svd_takes_a_share(form):
    A = low_rank(60, 80, 40)
    squares = np.linalg.svd(A, compute_uv=False) ** 2
    assert blws.partial_svd(form(A), 0.95).rank == 1 + sum(squares.cumsum() < 0.95 * squares.sum())


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"max_rank": 2.5}, "max_rank is 2.5; it must be an int or None"),
        ({"lam": "big"}, "must be a float or None"),
        ({"scale_columns": "yes"}, "must be a bool"),
        ({"method": 3}, "must be a str"),
        ({"clip": 5}, "a pair of floats"),
        ({"callback": 1}, "a function"),
    ],
)
def test_a_wrong_keyword_names_the_type_that_it_wants(keywords, words):
    with pytest.raises(ValueError, match=words):
        blws.complete(HOLED, **keywords)


def test_the_package_lists_its_names_and_results_print_briefly():
    assert {"LowRankImputer", "RobustPCA", "load"} <= set(dir(blws))
    model = blws.complete(HOLED, lam=1)
    for result in (
        model,
        model.low_rank,
        model.top_columns(3),
        blws.robust_pca(TRUTH),
        blws.partial_svd(TRUTH, 12),
        blws.shrink_singular_values(TRUTH, 1),
        blws.RobustPcaStream(12, noise=0.1).push(TRUTH),
    ):
        assert len(repr(result)) < 240
        assert repr(result).count("\n") <= 1
