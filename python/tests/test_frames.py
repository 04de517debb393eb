"""DataFrames with columns of every kind."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import blws

pytestmark = pytest.mark.filterwarnings("ignore::blws.DataWarning")
ROWS = 90
HIGH = np.arange(ROWS) % 2 == 1


def frame_with(**more):
    """Of rank 2, with a gap in `a`. Odd rows are high."""
    random = np.random.default_rng(0)
    causes = np.c_[4 * HIGH + random.normal(0, 0.2, ROWS), random.normal(size=ROWS)]
    numbers = causes @ [[1, 2, -1, 1], [0.5, -1, 1, 2]] + random.normal(0, 0.02, (ROWS, 4))
    numbers[5, 0] = np.nan
    return pd.DataFrame(numbers, columns=list("abcd")).assign(**more)


@pytest.mark.parametrize(
    "name, values",
    [
        ("day", 20240101.0 + np.arange(ROWS) * 7 % 12 * 100 + np.arange(ROWS) % 28),
        ("day", 20240101.0 + np.arange(ROWS) % 28),
        ("nested", [(k, [0]) for k in range(ROWS)]),
        ("customer_id", 1400.0 + np.arange(ROWS)),
        ("month", [f"2023_{k:02}" for k in range(ROWS)]),
        ("empty", pd.Series([None] * ROWS, dtype="string")),
        ("empty", pd.Series([None] * ROWS, dtype=object)),
        ("pair", [(k, k) for k in range(ROWS)]),
    ],
)
def test_what_is_no_measurement_is_carried_with_its_gaps(name, values):
    frame = frame_with(**{name: values})
    frame[name] = frame[name].mask(frame.index == 7)
    for result in (blws.complete(frame).filled(), blws.clean(frame).cleaned(frame)):
        pd.testing.assert_series_equal(result[name], frame[name])
        assert result.a.notna().all()


def test_long_integers_keep_their_digits_beside_a_gap():
    frame = frame_with(ns=pd.array(1700000000123456789 + 7 * np.arange(ROWS), "Int64"))
    frame.loc[7, "ns"] = None
    for result in (blws.complete(frame).filled(), blws.clean(frame).cleaned(frame)):
        assert result.ns.drop(7).equals(frame.ns.drop(7))


def test_tuples_that_recur_are_a_category():
    frame = frame_with(pair=[None if k == 7 else (k % 2, "x") for k in range(ROWS)])
    assert blws.complete(frame).filled().pair[7] == (1, "x")


def test_a_new_batch_is_filled_in_the_terms_of_the_fit(tmp_path):
    frame = frame_with(
        cylinders=pd.Categorical(4 + 4 * HIGH), zip=np.where(HIGH, "01067", "04109"), high=HIGH
    )
    batch = frame[:2].assign(cylinders=pd.Categorical([4, None]), zip=np.nan, high=np.nan)
    blws.complete(frame).save(tmp_path)
    for fill in (
        lambda rows: blws.load(tmp_path).fold_in(rows).filled(),
        lambda rows: blws.complete(frame).fold_in(rows).filled(),
        blws.LowRankImputer().fit(frame).transform,
    ):
        filled = fill(batch)
        assert list(filled.cylinders) == [4, 8] and list(filled.zip) == ["04109", "01067"]
        assert [value for value in filled.high if value is True or value is False] == [False, True]


def test_nan_stored_as_a_value_is_a_gap():
    frame = frame_with()
    frame["a"] = pd.arrays.FloatingArray(frame.a.to_numpy(), np.zeros(ROWS, bool))
    filled = blws.complete(frame).filled()
    assert filled.a.dtype == "Float64" and filled.a[5] == blws.complete(frame_with()).filled().a[5]


def test_a_polars_frame_comes_back_with_its_dates():
    polars = pytest.importorskip("polars")
    days = pd.date_range("2024-01-01", periods=ROWS).date
    shops = [None if k == 7 else "ns"[k % 2] for k in range(ROWS)]
    frame = polars.DataFrame(frame_with().to_dict("list") | {"when": list(days), "shop": shops})
    frame = frame.fill_nan(None)
    fit = blws.complete(frame)
    for result in (
        fit.filled(),
        fit.fold_in(frame).filled(),
        blws.LowRankImputer().fit_transform(frame),
        blws.clean(frame).cleaned(frame),
        blws.TableCleaner().fit_transform(frame),
    ):
        assert result.schema == frame.schema and result["when"].equals(frame["when"])
        assert result["a"][5] == pytest.approx(fit.predict(5, 0), abs=0.1)
    assert fit.filled()["shop"][7] == "s"
    numbers = frame.select(*"abcd")
    turned = blws.complete(numbers).fold_in(numbers.select(*"dcba")).filled()
    assert turned[5, 3] == pytest.approx(fit.predict(5, 0), abs=0.1)
    with pytest.raises(ValueError, match="'when'"):
        blws.robust_pca(frame)


def test_an_angle_is_named_or_warned_of_and_survives_saving(tmp_path):
    frame = frame_with(wind=(180.0 + 4 * np.arange(ROWS)) % 360)
    frame.loc[45, "wind"] = np.nan
    with pytest.warns(blws.DataWarning, match="'wind'.* angles"):
        blws.complete(frame)
    fit = blws.complete(frame, angles=["wind"])
    fit.save(tmp_path)
    for model in (fit, pickle.loads(pickle.dumps(fit)), blws.load(tmp_path)):
        for fill in (model.predict(45, 4), model.fold_in(frame).filled().wind[45]):
            assert min(fill, 360 - fill) < 3
    with pytest.raises(ValueError, match="'gust'"):
        blws.complete(frame, angles=["gust"])


def test_repeated_entries_of_a_sparse_matrix_are_summed():
    halves = np.repeat([2.5, 2, 1.5, 1, 0.5], 2)
    A = sparse.csr_matrix((halves, np.repeat(np.arange(5), 2), np.arange(0, 11, 2)), shape=(5, 5))
    assert blws.partial_svd(A, 0.9).s == pytest.approx([5, 4, 3])
    assert A.nnz == 10


def test_the_robust_pca_estimator_scales_columns():
    random = np.random.default_rng(1)
    units = 10.0 ** random.integers(-3, 4, 40)
    truth = random.normal(size=(300, 2)) @ random.uniform(0.5, 1.5, (2, 40)) + 20
    X = (truth + 10 * (random.random(truth.shape) < 0.02)) * units
    estimator = blws.RobustPCA(scale_columns=True).fit(X[:250])
    assert np.abs(estimator.low_rank_ / units - truth[:250]).mean() < 0.01
    assert np.abs(estimator.transform(X[250:]) / units - truth[250:]).mean() < 0.01
    np.testing.assert_allclose(estimator.low_rank_ + estimator.sparse_, X[:250], rtol=1e-4)
