"""Tables and ratings as people have them."""

import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from test_background import REPORTED
from test_solvers import low_rank, some

import blws

needs_reports = pytest.mark.skipif(not REPORTED.exists(), reason=f"no test data at {REPORTED}")


def reported(kind, seed=3):
    return runpy.run_path(str(REPORTED))[kind](seed)


def gap_error(filled, given, truth):
    return np.sqrt(np.mean((np.asarray(filled) - truth)[np.isnan(given)] ** 2))


def birds(rows=150):
    random = np.random.default_rng(0)
    kind, sex = random.integers(3, size=rows), random.integers(1, 3, size=rows)
    whole = pd.DataFrame(
        {
            "name": [f"bird {k}" for k in range(rows)],
            "seen": pd.date_range("2020-01-01", periods=rows),
            "kind": np.array(["wren", "tit", "jay"])[kind],
            "sex": pd.Categorical(sex),
            "wing": 10 * kind + 3 * sex + random.random(rows),
            "weight": np.where(kind == 1, 50, 20) + random.random(rows),
        },
        index=np.arange(rows)[::-1],
    )
    return whole.mask(np.arange(rows)[:, None] % 7 == [9, 0, 1, 2, 9, 3]), whole


def check_birds(filled, given, whole):
    pd.testing.assert_frame_equal(filled[["name", "seen"]], given[["name", "seen"]])
    pd.testing.assert_frame_equal(filled[["kind", "sex"]], whole[["kind", "sex"]])
    assert np.abs(filled.weight - whole.weight).max() < 3


def test_a_frame_comes_back_with_its_labels_and_legal_categories():
    given, whole = birds()
    model = blws.complete(given[:100])
    assert "use_categories" in model.parts
    assert model.columns == ["sex", "wing", "weight"]
    check_birds(model.filled(), given[:100], whole[:100])
    model = pickle.loads(pickle.dumps(model))
    reordered = given[100:].iloc[:, ::-1]
    check_birds(model.fold_in(reordered).filled(), given[100:], whole[100:])
    check_birds(blws.complete(given.iloc[:, ::-1], previous=model).filled(), given, whole)
    with pytest.raises(ValueError, match="lacks the column 'wing'"):
        model.fold_in(given.drop(columns="wing"))
    assert blws.complete(given, ignore="kind", lam=1).filled().kind.isna().any()


def test_the_imputer_takes_categories():
    given, whole = birds()
    imputer = blws.LowRankImputer().fit(given[:100])
    check_birds(imputer.transform(given), given, whole)


@needs_reports
def test_row_order_beats_interpolation_and_the_imputer_uses_it_only_when_asked():
    given, truth = reported("smooth_series")
    line = gap_error(pd.DataFrame(given).interpolate(limit_direction="both"), given, truth)
    assert gap_error(blws.complete(given).filled(), given, truth) < line
    assert "row_order" not in blws.LowRankImputer(mixture="no").fit(given).model_.parts
    asked = blws.LowRankImputer(row_order="auto")
    assert gap_error(asked.fit_transform(given), given, truth) < line
    assert gap_error(asked.transform(given[:300]), given[:300], truth[:300]) < line


@needs_reports
def test_a_long_panel_is_filled_as_well_as_by_each_subjects_mean():
    given, truth = reported("long_panel")
    means = pd.DataFrame(given).groupby(given[:, 0]).transform("mean")
    assert gap_error(blws.complete(given).filled(), given, truth) < gap_error(means, given, truth)


@needs_reports
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_log_normal_columns_are_filled_as_well_as_their_logarithms(dtype):
    given, truth = reported("log_normal")
    found = np.log(blws.complete(given.astype(dtype)).filled())
    direct = blws.complete(np.log(given)).filled()
    assert gap_error(found, given, np.log(truth)) < 1.05 * gap_error(direct, given, np.log(truth))


@needs_reports
@pytest.mark.parametrize(("kind", "words"), [("sentinel", "-999"), ("slipped_decimal", "decimal")])
def test_far_values_are_named_and_do_no_harm(kind, words):
    given, truth = reported(kind)
    with pytest.warns(blws.DataWarning, match=words):
        model = blws.complete(given)
    assert len(model.suspects) == (np.abs(given) > 500).sum()
    assert gap_error(model.filled(), given, truth) < 3


@needs_reports
@pytest.mark.parametrize("kind", ["top_lists", "play_counts"])
def test_recommendations_hit_more_often_than_the_most_popular_items(kind):
    given, held = reported(kind)
    X = sparse.coo_array((given[:, 2], given[:, :2].T), shape=(600, 800))
    liked = np.zeros(X.shape, bool)
    liked[tuple(held[held[:, 2] >= np.median(given[:, 2]), :2].T)] = True
    counts = np.where(X.toarray() > 0, -1, np.bincount(given[:, 1], minlength=800))
    popular = np.take_along_axis(liked, np.argsort(-counts)[:, :10], 1).sum()
    model = pickle.loads(pickle.dumps(blws.fit_recommender(X)))
    rows, cols, _ = model.recommend(10)
    assert liked[rows, cols].sum() > popular
    assert model.hit_rate > model.hit_rate_of_most_popular


def test_a_completion_recommends_only_what_a_row_lacks():
    X = np.where(some((40, 30), 0.7), np.nan, low_rank(40, 30))
    rows, cols, _ = blws.complete(X, lam=1).recommend(2)
    assert len(rows) == 80
    assert np.isnan(X[rows, cols]).all()


def test_rows_that_were_folded_in_get_lists_from_what_all_rows_chose():
    random = np.random.default_rng(0)
    taste = np.arange(300)[:, None] % 3 == np.arange(60) % 3
    X = np.where(random.random(taste.shape) < np.where(taste, 0.5, 0.02), 1.0, np.nan)
    folded = pickle.loads(pickle.dumps(blws.complete(X[3:], lam=1).fold_in(X[:3])))
    rows, cols, _ = folded.recommend(4)
    assert len(rows) == 12
    assert taste[rows, cols].all()
    with pytest.warns(blws.DataWarning, match="nothing to recommend"):
        blws.fit_recommender(np.ones((5, 5))).recommend(1)


def test_far_values_in_new_rows_are_set_aside_as_the_fit_did(tmp_path):
    truth = low_rank(300, 8, 2) + 0.01 * np.random.default_rng(0).standard_normal((300, 8))
    X = np.where(some(truth.shape, 0.1), np.nan, truth)
    X[::40, 0], X[0, 1] = -999, np.nan
    with pytest.warns(blws.DataWarning, match="-999"):
        model = blws.complete(X)
    model.save(tmp_path)
    for copy in [model, blws.load(tmp_path), pickle.loads(pickle.dumps(model))]:
        with pytest.warns(blws.DataWarning, match="-999"):
            assert copy.fold_in(X[:1]).predict(0, 1) == pytest.approx(truth[0, 1], abs=0.1)


def test_codes_bins_lists_and_long_integers_keep_their_kind():
    given, whole = birds()
    kind = whole.kind.map({"wren": 0, "tit": 1, "jay": 2})
    more = pd.DataFrame(
        {
            "zip": kind.map({0: "01067", 1: "20095", 2: "80331"}),
            "level": pd.Categorical(kind.astype(str)),
            "bin": pd.cut(whole.weight, [0, 30, 60]),
            "serial": pd.array(2**60 + np.arange(150), "Int64"),
        },
        index=whole.index,
    )
    gaps = np.arange(150)[:, None] % 11 == np.arange(4)
    frame = pd.concat([given, more.mask(gaps)], axis=1).assign(tags=[[k] for k in range(150)])
    model = blws.complete(frame, ignore="sex", mixture=np.False_)
    filled = model.filled()
    pd.testing.assert_frame_equal(filled[["zip", "level", "bin"]], more.iloc[:, :3])
    assert filled.serial.notna().all()
    assert (filled.serial == more.serial)[~gaps[:, 3]].all()
    assert "sex" not in blws.complete(frame, previous=model).columns


def test_the_imputer_keeps_to_levels_and_to_the_order_of_unnamed_columns():
    frame = pd.DataFrame(np.where(some((60, 5), 0.1), np.nan, low_rank(60, 5, 2)))
    frame[4] = pd.Categorical(frame[4].round())
    imputer = blws.LowRankImputer(lam=1).fit(frame)
    assert np.isin(imputer.transform(frame)[:, 4], frame[4].cat.categories).all()
    with pytest.raises(ValueError, match="order of the fit"):
        imputer.transform(frame.iloc[:, ::-1])
