"""The estimate of the noise, on the reported cases."""

import subprocess

import numpy as np
import pytest
from test_saved import COMMAND, needs_command
from test_solvers import error
from test_tables import needs_reports, reported

import blws


@needs_reports
@pytest.mark.parametrize("kind", ["calm", "porch_light", "shaking_camera", "dark_animal"])
def test_footage_has_its_noise_of_2(kind):
    frames, _ = reported(kind)
    assert 2 / 1.5 < blws.estimate_noise(frames.reshape(len(frames), -1)) < 2 * 1.5


@needs_reports
@needs_command
def test_spectra_gain_from_the_estimate_in_the_command(tmp_path):
    given, (truth, _) = reported("spiked_spectra")
    assert 1 / 1.5 < blws.estimate_noise(given) / np.sqrt(truth.mean()) < 1.5
    np.savetxt(tmp_path / "spectra.csv", given, "%d", ",")
    words = [COMMAND, "rpca", tmp_path / "spectra.csv", "--noise", "auto", "--out", tmp_path]
    subprocess.run([*words, "--quiet"], check=True)
    found = np.loadtxt(tmp_path / "low_rank.csv", delimiter=",")
    assert error(found, truth) < error(blws.robust_pca(given).low_rank.dense(), truth)
