"""A Thresholder inside one's own solver: Soft-Impute, which fills the holes and thresholds.

The three marked lines replace np.linalg.svd, and the loop ends at the same point.
"""

import numpy as np

import blws  # 1

random = np.random.default_rng(1)
M = random.standard_normal((300, 3)) @ random.standard_normal((3, 240))
observed = random.random(M.shape) < 0.6
tau = 1.5

shrink = blws.Thresholder()  # 2
X = np.zeros_like(M)
step = np.linalg.norm(M)
while step > 1e-5 * np.linalg.norm(M):
    W = np.where(observed, M, X)
    new = shrink(W, tau).dense()  # 3
    step = np.linalg.norm(new - X)
    X = new

print("error", np.linalg.norm(X - M) / np.linalg.norm(M))
