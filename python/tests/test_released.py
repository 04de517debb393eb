"""What the packages of 3eb5f3b and d9af4a5 offered and wrote, with the arguments given here."""

import inspect
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import blws

STORED = Path(__file__).parents[2] / "tests/released/stored/3eb5f3b"
TABLE, LOW_RANK, SPIKED = (
    np.genfromtxt(STORED / f"{name}.csv", delimiter=",") for name in ("table", "low_rank", "spiked")
)
LATER = STORED.with_name("d9af4a5")
VISITS, UNITS = (pd.read_csv(LATER / f"{name}.csv") for name in ("visits", "units"))
GAPS = np.genfromtxt(LATER / "table.csv", delimiter=",")


@pytest.mark.parametrize("folder", [STORED, LATER])
def test_released_names_take_their_released_parameters(folder):
    for name, released in json.loads((folder / "signatures.json").read_text()).items():
        now = inspect.signature(getattr(blws, name)).parameters
        assert [parameter for parameter in now if parameter in released] == released


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_released_pickles_give_what_they_gave():
    stored = pickle.loads((STORED / "objects.pickle").read_bytes())
    fit = stored["fit"]
    assert (fit.model, fit.lam, fit.report.converged) == ("bayes", 1, True)
    np.testing.assert_allclose(fit.dense(), stored["dense"], rtol=1e-12)
    np.testing.assert_allclose(fit.uncertainty(), stored["uncertainty"], rtol=1e-9)
    np.testing.assert_allclose(fit.fold_in(LOW_RANK[:3]).dense(), stored["folded"], rtol=1e-9)
    assert blws.complete(LOW_RANK, previous=fit).model == "bayes"
    np.testing.assert_allclose(stored["imputer"].transform(TABLE), stored["imputed"], rtol=1e-9)
    transformed = stored["estimator"].transform(SPIKED)
    np.testing.assert_allclose(transformed, stored["transformed"], atol=1e-5)
    split = stored["split"]
    np.testing.assert_allclose(split.low_rank.dense() + split.sparse, SPIKED, atol=1e-3)
    np.testing.assert_allclose(stored["svd"].s, np.linalg.svd(SPIKED).S[:2])


@pytest.mark.filterwarnings("ignore::blws.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "data", "keywords", "tolerance"),
    [
        ("searching", TABLE, {"validation_share": 0.25}, 1e-3),
        ("searching_wide", LOW_RANK.T[:6].astype("f"), {"validation_share": 0.34}, 1e-2),
        ("chosen", TABLE, {"validation_share": 0.25}, 1e-9),
        ("bayes", LOW_RANK, {"lam": 1, "refine": "yes"}, 1e-6),
        ("convex", LOW_RANK, {"lam": 1, "center": "joint"}, 1e-4),
        ("covariance", TABLE, {"covariance_ridge": 0.01, "heavy_tails": True}, 1e-9),
        ("rpca", SPIKED, {"scale_columns": True}, 1e-4),
    ],
)
def test_released_checkpoints_end_at_the_released_results(
    tmp_path, name, data, keywords, tolerance
):
    shutil.copytree(STORED / f"{name}-checkpoint", tmp_path / "state")
    keywords = keywords | {"checkpoints": tmp_path / "state", "checkpoint_every": 0}
    solve = blws.robust_pca if name == "rpca" else blws.complete
    steps = []

    def stop_soon(report):
        steps.append(report.iterations)
        return len(steps) == 2

    # It is stopped once more, so that what it saves in its turn is read too.
    solve(data, callback=stop_soon, **keywords)
    assert steps[0] > 2
    fit = solve(data, **keywords)
    assert fit.report.converged
    found = fit.low_rank.dense() if name == "rpca" else fit.dense()
    released = np.load(STORED / f"{name}-checkpoint.npy")
    assert np.linalg.norm(found - released) < tolerance * np.linalg.norm(released)
    assert (name == "rpca" or fit.held_out is None) == ("validation_share" not in keywords)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator", "ignore::blws.DataWarning")
def test_pickles_and_models_with_a_tables_parts_give_what_they_gave():
    stored = pickle.loads((LATER / "objects.pickle").read_bytes())
    new = VISITS.iloc[20:32]
    for fit in (stored["fit"], blws.load(LATER / "saved")):
        assert fit.parts == ("logarithms", "mixture", "row_order", "row_groups", "use_categories")
        np.testing.assert_allclose(fit.dense(), stored["dense"], rtol=1e-12)
        np.testing.assert_allclose(fit.uncertainty(), stored["uncertainty"], rtol=1e-9)
        folded = fit.fold_in(new)
        np.testing.assert_allclose(folded.dense(), stored["folded"], rtol=1e-7)
        np.testing.assert_allclose(folded.uncertainty(), stored["folded_uncertainty"], rtol=1e-7)
    assert blws.complete(VISITS, previous=stored["fit"]).parts == stored["fit"].parts
    imputed = stored["imputer"].transform(new.iloc[::-1].assign(level=np.nan))
    np.testing.assert_allclose(imputed[["level", "dose"]], stored["imputed"], rtol=1e-7)
    np.testing.assert_array_equal(stored["recommender"].recommend(2).cols, stored["recommended"])
    np.testing.assert_allclose(sum(stored["split"].parts()), UNITS, rtol=1e-2, atol=1e-2)

    fit, released = blws.load(LATER / "command"), np.load(LATER / "command.npz")
    np.testing.assert_allclose(fit.dense(), released["dense"], rtol=1e-12)
    np.testing.assert_allclose(fit.uncertainty(), released["uncertainty"], rtol=1e-9)
    np.testing.assert_allclose(fit.fold_in(new).dense(), released["folded"], rtol=1e-7)


@pytest.mark.filterwarnings("ignore::blws.ConvergenceWarning", "ignore::blws.DataWarning")
@pytest.mark.parametrize(
    ("name", "data", "keywords"),
    [
        *((stage, GAPS, {}) for stage in ("path", "bayes", "covariance", "final")),
        ("frame", VISITS, {}),
        ("logarithms", VISITS.drop(columns="patient_id"), {"logarithms": "yes"}),
        ("units", UNITS, {"noise": 0}),
    ],
)
def test_checkpoints_of_state_3_end_at_the_released_results(tmp_path, name, data, keywords):
    shutil.copytree(LATER / f"{name}-checkpoint", tmp_path / "state")
    splits = "noise" in keywords
    solve = blws.robust_pca if splits else blws.complete
    keywords = keywords | {"checkpoints": tmp_path / "state", "checkpoint_every": 0}
    keywords |= {} if splits else {"validation_share": 0.5}
    steps = []
    solve(data, callback=lambda now: steps.append(now.iterations) or len(steps) == 2, **keywords)
    assert steps[0] > 2
    fit = solve(data, **keywords)
    assert fit.report.converged
    found = fit.low_rank.dense() if splits else fit.dense()
    released = np.load(LATER / "results.npz")[name]
    assert np.abs((found - released) / released.std(axis=0)).mean() < 0.01
