"""One partial SVD beside its peers, at an equal residual: svd.py BIN_DIR RESULTS_DIR [MATRIX ...].

The matrices are ratings, words, footage and dense.
"""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import primme
import problems
import scipy.sparse
import scipy_solvers
import threadpoolctl
from compare import THREADS, Comparison, Point
from data import generated_ratings
from problems import Array, Factored
from scipy.sparse.linalg import svds
from sklearn.utils.extmath import randomized_svd

RESIDUAL = 1e-8
Solver = Callable[[float], Point]  # Of its own tolerance.


def ratings() -> scipy.sparse.csr_array:
    lines = generated_ratings(1)
    cells = (lines["user"].to_numpy(np.int32), lines["item"].to_numpy(np.int32))
    return scipy.sparse.csr_array((lines["rating"].to_numpy(), cells))


MATRICES: dict[str, Callable[[], Array]] = {
    "ratings": ratings,
    "words": partial(problems.word_counts, 100000, 30000),
    "footage": partial(problems.footage, 0, 790),
    "dense": partial(problems.slowly_falling, 6000, 3000),
}


def arpack(matrix: Array, count: int, tolerance: float) -> Factored:
    # SciPy passes ARPACK the square of tol.
    u, s, vt = svds(matrix, count, tol=tolerance**0.5, rng=1)
    return Factored(u, s, vt.T)


def by_primme(matrix: Array, count: int, tolerance: float) -> Factored:
    u, s, vt = primme.svds(matrix, count, tol=tolerance)
    return Factored(u, s, vt.T)


def randomized(matrix: Array, count: int) -> Factored:
    u, s, vt = randomized_svd(matrix, count, random_state=1)
    return Factored(u, s, vt.T)


def loosest_tolerance(solver: Solver) -> float:
    """Each peer means something else by its tolerance, so it gets the loosest that is enough.

    One that never reaches the residual gets the loosest that comes near its best.
    """
    residuals = {}
    for tolerance in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10):
        residuals[tolerance] = solver(tolerance)[1]
        if residuals[tolerance] <= RESIDUAL:
            return tolerance
    return max(t for t, residual in residuals.items() if residual <= 2 * min(residuals.values()))


def decompose(comparison: Comparison, matrix: Array, count: int) -> tuple[float, float]:
    """Gives the fastest peer's time over ours, and randomized_svd's over ours at its residual."""
    kind = "dense" if isinstance(matrix, np.ndarray) else "sparse"

    def program(command: list[str], task: str = kind) -> Solver:
        return lambda tolerance: comparison.call(command, task, count, tolerance=tolerance)

    def timed(solve: Callable[..., Factored], *tolerance: float) -> Point:
        start = time.perf_counter()
        answer = solve(matrix, count, *tolerance)
        return time.perf_counter() - start, comparison.measure(answer)

    def ours(name: str, residual: float, task: str = kind) -> float:
        seconds, found = comparison.record(name, partial(program(comparison.ours, task), residual))
        if found > residual:
            raise RuntimeError(f"{name} left a residual of {found}, not {residual}")
        return seconds

    peers: dict[str, Solver] = {
        "PROPACK": partial(timed, scipy_solvers.propack),
        "ARPACK": partial(timed, arpack),
        "Spectra": program(comparison.spectra),
        "irlba": program(comparison.r),
    }
    seconds = ours("blws", RESIDUAL)
    ours("LanczosSvd", RESIDUAL, f"{kind}-lanczos")
    runs = {name: partial(solver, loosest_tolerance(solver)) for name, solver in peers.items()}
    runs["PRIMME"] = partial(timed, by_primme, RESIDUAL)  # Its tolerance is that residual.
    fastest = min(comparison.record(name, run)[0] for name, run in runs.items())
    rough_seconds, rough = comparison.record("randomized_svd", partial(timed, randomized))
    return fastest / seconds, rough_seconds / ours("blws at that residual", rough)


def main(programs: Path, results: Path, names: list[str]) -> None:
    gains = []
    with tempfile.TemporaryDirectory() as scratch, threadpoolctl.threadpool_limits(THREADS):
        comparison = Comparison(programs, results, Path(scratch))
        print("| work | solver | seconds | residual | time over blws's |\n|---|---|---|---|---|")
        for name in names or MATRICES:
            matrix = MATRICES[name]()
            for count in (10, 50):
                comparison.begin(
                    f"{name}, k = {count}", matrix, partial(Factored.residual, matrix=matrix)
                )
                gains.append(decompose(comparison, matrix, count))
        (results / "svd.json").write_text(json.dumps(comparison.rows, indent=1))
    for beside, ratios in zip(
        ("the fastest peer", "randomized_svd"), zip(*gains, strict=True), strict=True
    ):
        mean = statistics.geometric_mean(ratios)
        print(f"Over {beside}: {mean:.1f} in the geometric mean, and {min(ratios):.1f} at least")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
