"""A DataFrame here and its file in the command get one answer. tests/cli has the same for C++."""

import json
import os
import subprocess

import numpy as np
import pandas as pd
import pytest

import blws

COMMAND = os.environ.get("BLWS_COMMAND")
pytestmark = [
    pytest.mark.skipif(not COMMAND, reason="BLWS_COMMAND does not name the command"),
    pytest.mark.filterwarnings("ignore::blws.DataWarning"),
]


def by_command(folder, verb, frame, *flags):
    frame.to_csv(folder / "given.csv", index=False)
    words = [COMMAND, verb, folder / "given.csv", "--out", folder / "out", "--quiet", *flags]
    subprocess.run(words, check=True)
    return json.loads((folder / "out/report.json").read_text())


def test_ids_dates_and_codes_are_the_same_to_both(tmp_path):
    random = np.random.default_rng(0)
    shop, open_late = random.integers(6, size=90), random.random(90) < 0.4
    size = 3 * shop % 7 + 2 * open_late + random.normal(size=90)
    frame = pd.DataFrame(
        {
            "id": np.arange(90),
            "shop_id": 100 + shop,
            "date": 20240101 + np.arange(90) % 9,
            "delivered": pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(90) % 4, "D"),
            "region": np.array(["north", "south"])[shop % 2],
            "open_late": np.where(open_late, "yes", "no"),
            "code": 1 + (size > 4),
            "sales": 900 * size + 200 * random.normal(size=90),
            "staff": size + 0.3 * random.normal(size=90),
        }
    )
    frame = frame.mask((random.random(frame.shape) < 0.1) & (np.arange(9) > 0))
    report = by_command(tmp_path, "complete", frame)
    with pytest.warns(blws.DataWarning, match="'id', 'shop_id', 'date'"):
        fit, theirs = blws.complete(frame), blws.load(tmp_path / "out")
    assert fit.columns == theirs.columns == ["code", "sales", "staff"]
    assert report["categories"] == ["region", "open_late"]
    np.testing.assert_allclose(fit.dense(), theirs.dense(), rtol=1e-6)

    filled, written = fit.filled(), pd.read_csv(tmp_path / "out/completed.csv")
    for name in ("shop_id", "date", "delivered"):
        assert filled[name].isna().equals(frame[name].isna())
        assert written[name].isna().equals(frame[name].isna())
    for name in ("region", "open_late", "code"):
        assert filled[name].tolist() == written[name].tolist()

    numbers = frame[["shop_id", "code", "sales", "staff"]]
    assert len(blws.complete(numbers, ids_as_numbers=True, lam=1).columns) == 4
    assert not np.isnan(blws.LowRankImputer(lam=1).fit_transform(numbers)).any()
    fit = blws.complete(numbers, row_groups="yes")
    fit.save(tmp_path / "model")
    new = numbers.dropna(subset="shop_id").astype({"shop_id": int})
    folded = fit.fold_in(new).dense()
    np.testing.assert_allclose(fit.fold_in(new.to_numpy()).dense(), folded)
    np.testing.assert_allclose(blws.load(tmp_path / "model").fold_in(new).dense(), folded)


@pytest.mark.parametrize("noise", [0, "auto"])
def test_a_table_in_mixed_units_is_split_alike(tmp_path, noise):
    random = np.random.default_rng(1)
    truth = random.normal(size=(300, 2)) @ random.normal(size=(2, 12))
    spikes = 15 * (random.random(truth.shape) < 0.02)
    units = 10.0 ** (np.arange(12) % 5)
    frame = pd.DataFrame((truth + 0.02 * random.normal(size=truth.shape) + spikes) * units)
    frame = frame.add_prefix("x")
    assert by_command(tmp_path, "rpca", frame, "--noise", str(noise))["scaled_columns"]
    theirs = pd.read_csv(tmp_path / "out/low_rank.csv") / units
    for given in (frame, frame.to_numpy().copy("C"), frame.to_numpy().copy("F")):
        found = blws.robust_pca(given, noise=noise).low_rank.dense() / units
        np.testing.assert_allclose(found, theirs, atol=1e-4)
    unscaled = blws.robust_pca(frame, noise=noise, auto_scale_columns=False).low_rank.dense()
    assert np.linalg.norm(found - truth) < 0.5 * np.linalg.norm(unscaled / units - truth)
