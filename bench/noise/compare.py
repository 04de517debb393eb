"""Measures `clean`: compare.py BIN_DIR DATA_DIR RESULTS_DIR [PART ...].

The parts are accuracy, speed, growth, footage and tables.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import peers
import real
import threadpoolctl
from kinds import KINDS, Array, Problem
from real import Row
from sklearn.utils.extmath import randomized_svd

THREADS = 2
CUT = 3.5
DRAWS = 3
REPEATS = 5


def clean(
    programs: Path, work: Path, problem: Problem, backend: str = "auto", runs: int = 1
) -> Row:
    """The median run. Each is a new process, so it pays for the first touch of its pages."""
    np.save(work / "input.npy", np.asfortranarray(problem.data))
    results = []
    for _ in range(runs):
        time.sleep(0.2)  # NumPy's idle threads spin for a moment.
        words = [programs / "bench_noise", backend, work / "input.npy", work]
        results.append([float(x) for x in subprocess.check_output(list(map(str, words))).split()])
    seconds, rank, passes, memory = sorted(results)[runs // 2]
    return {
        "seconds": seconds,
        "rank": rank,
        "passes": passes,
        "memory": memory / problem.data.nbytes,
    }


def accuracy(programs: Path, work: Path) -> Iterator[Row]:
    for name, kind in KINDS.items():
        for seed in range(DRAWS):
            problem = replace(kind, seed=seed)
            found = clean(programs, work, problem)
            flagged = np.abs(np.load(work / "scores.npy")) > CUT
            yield {
                "kind": name,
                "error": problem.error(np.load(work / "expected.npy")),
                "rank missed by": abs(found["rank"] - problem.rank),
                "% of good cells flagged": 100 * flagged[problem.outliers == 0].mean(),
                "passes": found["passes"],
            }


def until_best(problem: Problem, iterates: Iterator[Array]) -> Row:
    """Up to the first iterate within 1% of the best of 25, which only the truth can tell."""
    points, seconds, start = [], 0.0, time.perf_counter()
    for low_rank in islice(iterates, 25):
        seconds += time.perf_counter() - start
        points.append({"seconds": seconds, "error": problem.error(low_rank)})
        start = time.perf_counter()
    best = min(point["error"] for point in points)
    return next(point for point in points if point["error"] <= 1.01 * best)


def plain_pca(problem: Problem) -> Row:
    start = time.perf_counter()
    u, s, vt = randomized_svd(problem.data, problem.rank)
    return {"seconds": time.perf_counter() - start, "error": problem.error((u * s) @ vt)}


def peers_on(problem: Problem) -> dict[str, Callable[[], Row]]:
    data, rank, count = problem.data, problem.rank, int(np.count_nonzero(problem.outliers))
    return {
        "randomized_svd": lambda: plain_pca(problem),
        "GoDec": lambda: until_best(problem, peers.godec(data, rank, count)),
        "AccAltProj": lambda: until_best(
            problem, peers.accaltproj(data, rank, CUT * problem.noise)
        ),
    }


def speed(programs: Path, work: Path) -> Iterator[Row]:
    for problem in Problem((2000, 2000), 40), Problem((50000, 300), 10):
        rows = {}
        for backend in "auto", "blws", "lanczos":
            found = clean(programs, work, problem, backend, REPEATS)
            error = problem.error(np.load(work / "expected.npy"))
            rows[f"clean, {backend}"] = found | {"error": error}
        for name, peer in peers_on(problem).items():
            rows[name] = sorted((peer() for _ in range(3)), key=lambda row: row["seconds"])[1]
        for name, row in rows.items():
            ratio = row["seconds"] / rows["clean, auto"]["seconds"]
            yield {"shape": str(problem.shape), "solver": name, **row, "ratio": ratio}


def growth(programs: Path, work: Path) -> Iterator[Row]:
    for rows in 5000, 20000, 50000, 200000:
        found = clean(programs, work, Problem((rows, 300), 10), runs=REPEATS)
        yield {"shape": f"{rows} x 300", **found}


def main() -> None:
    programs, data, results = map(Path, sys.argv[1:4])
    os.environ["OMP_NUM_THREADS"] = str(THREADS)
    with tempfile.TemporaryDirectory() as folder, threadpoolctl.threadpool_limits(THREADS):
        work = Path(folder)
        parts = {
            "accuracy": accuracy(programs, work),
            "speed": speed(programs, work),
            "growth": growth(programs, work),
            "footage": real.footage(programs / "blws", data, work),
            "tables": real.tables(programs / "blws", data, work),
        }
        for part in sys.argv[4:] or parts:
            if part in ("footage", "tables") and not data.is_dir():
                print(f"{part}: skipped, for there is no data at {data}")
                continue
            rows = pd.DataFrame(parts[part])
            rows.to_csv(results / f"noise_{part}.csv", index=False)
            groups = rows.groupby(list(rows.select_dtypes(exclude="number")), sort=False)
            shown = groups.max() if part == "accuracy" else groups.mean()
            print(f"\n{part}\n{shown.round(3).to_string(na_rep='')}", flush=True)
            if part == "accuracy":
                print(f"Each is the worst of {DRAWS} draws. Mean error: {rows['error'].mean():.3f}")


if __name__ == "__main__":
    main()
