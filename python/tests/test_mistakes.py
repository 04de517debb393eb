import pickle
import subprocess

import numpy as np
import pandas as pd
import pytest
from test_saved import COMMAND, needs_command

import blws


def shops(rows=400, seed=0):
    """Row 3 has a wrong total, and row 5 a gap."""
    random = np.random.default_rng(seed)
    south = np.arange(rows) % 2
    frame = pd.DataFrame(
        {
            "order_id": np.arange(rows) + 100,
            "day": pd.date_range("2024-01-01", periods=rows),
            "shop": np.where(south, "south", "north"),
            "a": random.normal(1000, 50, rows).round(),
            "b": random.normal(300 + 300 * south, 10).round(),
        },
        index=[f"r{k}" for k in range(rows)],
    )
    frame["total"] = frame.a + frame.b
    truth = frame.copy()
    frame.loc["r3", "total"] *= 10
    frame.loc["r5", "b"] = np.nan
    return frame, truth


def test_a_frame_keeps_its_labels_and_only_wrong_and_missing_cells_change():
    frame, truth = shops()
    fit = blws.clean(frame)
    assert fit.report.model == "rows" and fit.columns == ["a", "b", "total"]
    assert fit.odd[3] and fit.odd.mean() < 0.02 and fit.columns[fit.row_columns[3]] == "total"
    cleaned = fit.cleaned(frame)
    pd.testing.assert_frame_equal(cleaned, truth, atol=0.1)
    assert (cleaned != frame).sum().sum() == 2
    assert blws.clean(frame, ignore=["a"]).columns == ["b", "total"]


def test_new_rows_are_matched_by_name_and_survive_files_and_pickles(tmp_path):
    reference = blws.clean(shops()[0]).reference
    new, truth = shops(10, 1)
    judged = reference.clean_rows(new)
    assert list(np.flatnonzero(judged.odd)) == [3]
    reference.save(tmp_path)
    turned = new[new.columns[::-1]]
    for copy in (blws.load_reference(tmp_path), pickle.loads(pickle.dumps(reference))):
        again = copy.clean_rows(turned)
        assert np.array_equal(again.row_scores, judged.row_scores)
        pd.testing.assert_frame_equal(again.cleaned(turned), truth[turned.columns], atol=0.1)
    with pytest.raises(ValueError, match='lacks the column "b"'):
        reference.clean_rows(new.drop(columns="b"))
    with pytest.raises(ValueError, match='"tax"'):
        reference.clean_rows(new.assign(tax=1.5))
    with pytest.raises(OSError, match="from clean"):
        blws.load(tmp_path)


@needs_command
def test_python_and_the_command_give_one_answer_and_read_each_others_models(tmp_path):
    def scores(out, *words):
        subprocess.run([COMMAND, "clean", *words, "--out", tmp_path / out, "--quiet"], check=True)
        return pd.read_csv(tmp_path / out / "rows.csv").score.to_numpy()

    frame, new = shops()[0], shops(10, 1)[0]
    frame.to_csv(tmp_path / "old.csv", index=False)
    new.to_csv(tmp_path / "new.csv", index=False)
    fit = blws.clean(frame)
    assert scores("model", tmp_path / "old.csv") == pytest.approx(fit.row_scores, abs=1e-4)
    expected = pytest.approx(fit.reference.clean_rows(new).row_scores, abs=1e-4)
    assert blws.load_reference(tmp_path / "model").clean_rows(new).row_scores == expected
    fit.reference.save(tmp_path / "saved")
    assert scores("out", tmp_path / "new.csv", "--model", tmp_path / "saved") == expected


def test_the_estimator_detects_and_corrects():
    frame, truth = shops()
    cleaner = blws.TableCleaner().fit(frame)
    new, truth = shops(10, 1)
    assert list(cleaner.predict(new)) == [1, 1, 1, -1, 1, 1, 1, 1, 1, 1]
    assert cleaner.score_samples(new).argmin() == 3
    pd.testing.assert_frame_equal(cleaner.transform(new), truth, atol=0.1)
    assert (blws.TableCleaner(contamination=0.1).fit_predict(frame) == -1).sum() == 40
