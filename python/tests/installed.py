"""Shows that an installed package solves, with NumPy alone. `./run wheel` runs it."""

import shutil
import sys

import numpy as np

import blws

assert not any(map(shutil.which, ["cc", "c++", "g++", "clang++"])), "a compiler is on the path"
assert blws.__file__.startswith(sys.prefix), f"{blws.__file__} is not the installed package"
random = np.random.default_rng(0)
truth = random.normal(size=(300, 3)) @ random.normal(size=(3, 200))
chosen = random.random(truth.shape) < 0.1
for found in (
    blws.robust_pca(truth + 20 * chosen).low_rank.dense(),
    blws.complete(np.where(chosen, np.nan, truth)).filled(),
    blws.partial_svd(truth, 3).dense(),
):
    assert np.linalg.norm(found - truth) < 1e-4 * np.linalg.norm(truth)
print(f"blws {blws.__version__} solves under Python {sys.version.split()[0]}, with no compiler.")
