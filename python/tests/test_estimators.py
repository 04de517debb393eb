import pickle

import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from test_solvers import error, low_rank, some

import blws


@pytest.mark.filterwarnings("ignore::blws.DataWarning")
@parametrize_with_checks([blws.LowRankImputer(), blws.RobustPCA(), blws.TableCleaner()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_the_imputer_keeps_labels_and_known_values_and_beats_the_means():
    whole, classes = load_wine(return_X_y=True, as_frame=True)
    whole = whole.sample(frac=1, random_state=0)
    frame = whole.mask(some(whole.shape, 0.2))
    imputer = blws.LowRankImputer().set_output(transform="pandas")
    filled = imputer.fit_transform(frame[:130])
    assert filled.index.equals(frame.index[:130])
    assert filled.columns.equals(frame.columns)
    assert filled.mask(frame.isna()).equals(frame[:130])

    def miss(found):
        return np.linalg.norm((found - whole[130:]) / whole.std())

    new = pickle.loads(pickle.dumps(imputer)).transform(frame[130:])
    assert miss(new) < 0.9 * miss(SimpleImputer().fit(frame[:130]).transform(frame[130:]))
    steps = make_pipeline(blws.LowRankImputer(), StandardScaler(), LogisticRegression())
    labels = classes[frame.index]
    assert steps.fit(frame[:130], labels[:130]).score(frame[130:], labels[130:]) > 0.85


@pytest.mark.parametrize("keywords", [{}, {"lam": 0}, {"max_rank": 2}, {"lam": 1, "max_rank": 2}])
@pytest.mark.parametrize("wide", [False, True])
def test_fit_transform_is_fit_and_then_transform(keywords, wide):
    whole = load_wine().data[:60]
    whole = whole.T if wide else whole
    X = np.where(some(whole.shape, 0.15), np.nan, whole)
    imputer = blws.LowRankImputer(**keywords)
    filled = imputer.fit_transform(X)
    np.testing.assert_allclose(filled, np.where(np.isnan(X), imputer.model_.dense(), X))
    again = blws.LowRankImputer(**keywords).fit(X)
    np.testing.assert_array_equal(again.transform(X), filled)
    np.testing.assert_array_equal(again.transform(X[::-3]), filled[::-3])


def test_rows_fold_into_an_exact_fit_of_noisy_data_as_well_as_they_were_fitted():
    whole = load_breast_cancer().data
    X = np.where(some(whole.shape, 0.2), np.nan, whole)
    fit = blws.complete(X, lam=0)

    def miss(found):
        return np.linalg.norm(((found - whole) / whole.std(axis=0))[np.isnan(X)])

    assert miss(fit.fold_in(X).dense()) < 1.1 * miss(fit.dense())


def test_robust_pca_cleans_new_rows():
    truth = low_rank(260, 60, 2)
    X = truth + 20 * some(truth.shape, 0.04)
    X[some(truth.shape, 0.05, seed=5)] = np.nan
    estimator = blws.RobustPCA().fit(X[:200])
    assert len(estimator.components_) == 2
    assert error(estimator.low_rank_, truth[:200]) < 1e-3
    assert error(estimator.transform(X[200:]), truth[200:]) < 1e-3
