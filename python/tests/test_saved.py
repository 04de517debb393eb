"""One model format for Python and the command."""

import json
import os
import pickle
import subprocess

import numpy as np
import pandas as pd
import pytest
from test_released import STORED
from test_solvers import TYPES, low_rank, some
from test_tables import birds, check_birds

import blws

COMMAND = os.environ.get("BLWS_COMMAND")
needs_command = pytest.mark.skipif(not COMMAND, reason="BLWS_COMMAND does not name the command")


def run(*words):
    subprocess.run([COMMAND, "complete", *words, "--quiet"], check=True)


@pytest.mark.parametrize("dtype", TYPES)
def test_a_loaded_model_does_what_the_saved_one_did(tmp_path, dtype):
    X = np.where(some((50, 10), 0.2), np.nan, low_rank(50, 10, 6, dtype))
    model = blws.complete(X, lam=1, center="joint", uncertainty=True)
    model.save(tmp_path / "model")
    assert json.loads((tmp_path / "model/model.json").read_text())["lambda"] == 1
    loaded = pickle.loads(pickle.dumps(blws.load(tmp_path / "model")))
    assert (loaded.model, loaded.low_rank.U.dtype) == (model.model, dtype)
    np.testing.assert_array_equal(loaded.dense(), model.dense())
    np.testing.assert_allclose(loaded.uncertainty(), model.uncertainty(), rtol=1e-5)
    np.testing.assert_allclose(loaded.fold_in(X).dense(), model.fold_in(X).dense(), rtol=1e-5)
    with pytest.raises(ValueError, match="no known values"):
        loaded.filled()


@needs_command
def test_a_table_moves_both_ways_with_its_labels_and_categories(tmp_path):
    given, whole = birds()
    given[:100].to_csv(tmp_path / "birds.csv", index=False)
    run(tmp_path / "birds.csv", "--out", tmp_path / "theirs")
    theirs = blws.load(tmp_path / "theirs")
    assert (theirs.rows[3], theirs.columns) == ("bird 3", ["sex", "wing", "weight"])
    check_birds(theirs.fold_in(given[100:].iloc[:, ::-1]).filled(), given[100:], whole[100:])

    ours = blws.complete(given.set_index("name"), clip=(0, None))
    ours.save(tmp_path / "ours")
    (tmp_path / "pairs.csv").write_text("bird 3,weight\n")
    run(tmp_path / "ours", "--predict", tmp_path / "pairs.csv", "--uncertainty", "--out", tmp_path)
    found = pd.read_csv(tmp_path / "predictions.csv").iloc[0]
    assert (found.prediction, found.sd) == pytest.approx(
        (ours.predict(3, 2), ours.uncertainty(3, 2))
    )


@needs_command
def test_recommendations_are_the_same_on_both_sides(tmp_path):
    X = np.where(some((40, 30), 0.7), np.nan, low_rank(40, 30))
    model = blws.complete(X, lam=1)
    model.save(tmp_path / "without")
    cols = model.recommend(2).cols
    model.save(tmp_path / "with")
    for name, expected in [
        ("with", cols),
        ("without", blws.load(tmp_path / "without").recommend(2).cols),
    ]:
        run(tmp_path / name, "--recommend", "2", "--out", tmp_path)
        np.testing.assert_array_equal(
            pd.read_csv(tmp_path / "recommendations.csv").column, expected
        )
    np.testing.assert_array_equal(blws.load(tmp_path / "with").recommend(2).cols, cols)


@pytest.mark.parametrize("folder", [STORED.parent / "penalised", STORED / "covariance"])
def test_released_models_load_predict_and_say_what_they_lack(tmp_path, folder):
    blws.load(folder).save(tmp_path)
    model = blws.load(tmp_path)
    then = pd.read_csv(folder / "predictions.csv", dtype={"row": str, "column": str})
    rows, cols = (
        pd.Index(map(str, ids)).get_indexer(then[side])
        for ids, side in [(model.rows, "row"), (model.columns, "column")]
    )
    np.testing.assert_allclose(model.predict(rows, cols), then.prediction, rtol=1e-12)
    with pytest.raises(ValueError, match="fit it again"):
        model.fold_in(model.dense())
    with pytest.raises(OSError, match=r"model\.json"):
        blws.load(tmp_path / "absent")


@pytest.mark.parametrize("names", [[0, 1, 2, 3], ["a", "b", "b", "c"]])
def test_a_loaded_model_finds_columns_with_numbers_or_twins_for_names(tmp_path, names):
    frame = pd.DataFrame(np.where(some((40, 4), 0.2), np.nan, low_rank(40, 4, 2)), columns=names)
    model = blws.complete(frame, lam=1)
    model.save(tmp_path)
    moved = blws.load(tmp_path).fold_in(frame.iloc[:, [3, 1, 2, 0]]).filled()
    pd.testing.assert_frame_equal(moved.iloc[:, [3, 1, 2, 0]], model.fold_in(frame).filled())


def test_rows_that_were_folded_into_a_blend_can_be_saved(tmp_path):
    given, _ = birds()
    folded = blws.complete(given[:100]).fold_in(given[100:])
    folded.save(tmp_path)
    np.testing.assert_array_equal(blws.load(tmp_path).dense(), folded.dense())


@needs_command
def test_truth_values_match_their_text_and_the_command_clears_what_python_saved(tmp_path):
    _, whole = birds()
    frame = whole[["wing", "weight"]].assign(tit=whole.kind == "tit")
    text = frame.assign(tit=frame.tit.map({True: "TRUE", False: "FALSE"}))
    text.to_csv(tmp_path / "birds.csv", index=False)
    run(tmp_path / "birds.csv", "--use-categories", "yes", "--out", tmp_path / "out")
    model = blws.load(tmp_path / "out")
    assert (
        np.abs(model.fold_in(frame.assign(weight=np.nan)).filled().weight - whole.weight).max() < 3
    )

    with pytest.warns(blws.DataWarning, match="nothing to recommend"):
        model.recommend(1)
    model.save(tmp_path / "out")
    assert (tmp_path / "out/recommender_u.npy").exists()
    run(tmp_path / "birds.csv", "--lambda", "1", "--out", tmp_path / "out")
    assert not (tmp_path / "out/recommender_u.npy").exists()


def test_a_save_that_cannot_list_its_files_leaves_the_earlier_model_whole(tmp_path):
    model = blws.complete(low_rank(40, 4, 2), lam=1)
    model.save(tmp_path)
    (tmp_path / ".blws-files").mkdir()
    with pytest.raises(OSError, match=r"\.blws-files: cannot be written"):
        blws.complete(low_rank(30, 4, 2), lam=1).save(tmp_path)
    np.testing.assert_array_equal(blws.load(tmp_path).dense(), model.dense())
